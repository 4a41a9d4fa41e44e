//! Collapse OS from 2021 on, on any machine, and our own `cos`, which keeps the layout of 2021.

use std::ops::Range;

use forthwith_guest_images as images;
use forthwith_runtime::Guest;
use forthwith_runtime::board::{Hints, Segment};
use forthwith_runtime::cvm::header;

use super::w6502;
use super::z80::{self, Words};
use super::{
    CURRENT, FAMILY, HERE, describe_open, ending_near, frames_after_abort, read_dictionary, slips, words_named,
};
use crate::Location;
use crate::blocks::{BLOCK_SIZE, LINE_SIZE};
use crate::dialect::halt::register;
use crate::dialect::{Aim, BuiltinImage, Complaint, Conventions, Dialect, Dictionary, Entry, Follows, Head, Memory};
use crate::dialect::{Ending, Halt, Open, Prelude, Prompt, Silencer, Slip, System, Wait, address, lossy, variable};
use crate::isa::Isa;
use crate::text::{Inside, LineEditor, LongStrings, Syntax};

/// One revision. Addresses are offsets from the system variables.
pub(in crate::dialect) struct CollapseOs {
    name: &'static str,
    words: Words,
    /// Words that it has and lacks, which tell it from other snapshots with such words.
    has: &'static [&'static [u8]],
    lacks: &'static [&'static [u8]],
    builtin_images: &'static [BuiltinImage],
    line_start: i32,
    block_buffer: i32,
    buffered_block: i32,
    buffer_is_dirty: i32,
    /// What the byte before an inline string adds to its length.
    string_bias: usize,
    long_strings: LongStrings,
    takes_tabs: bool,
    /// Whether `LOAD` returns at the end of its block, whatever is open.
    load_drops_rest: bool,
}

pub(in crate::dialect) static Y2021: CollapseOs = CollapseOs {
    name: "collapseos-2021",
    words: Words::Typed,
    has: &[],
    lacks: &[b"C<", b"(c)"],
    builtin_images: &[
        BuiltinImage { name: "cos", machine: "cvm-2021", bytes: images::COS },
        BuiltinImage { name: "cos-z80", machine: "z80", bytes: images::COS_Z80 },
    ],
    line_start: 0x2e,
    block_buffer: -0x400,
    buffered_block: 0x38,
    buffer_is_dirty: 0x3a,
    string_bias: 0,
    long_strings: LongStrings::AfterFullLine,
    takes_tabs: true,
    load_drops_rest: true,
};

pub(in crate::dialect) static Y2021_AUG: CollapseOs = CollapseOs {
    name: "collapseos-2021-08-13",
    words: Words::TypedWithTopInRegister,
    has: &[b"(c)", b"CARRY?"],
    lacks: &[],
    builtin_images: &[],
    string_bias: 1,
    ..Y2021
};

/// Until November.
pub(in crate::dialect) static Y2021_OCT: CollapseOs = CollapseOs {
    name: "collapseos-2021-10-30",
    words: Words::CodeAfterHeader,
    has: &[b"(next)"],
    lacks: &[HAS_INPUT_BUFFER],
    takes_tabs: false,
    ..Y2021_AUG
};

/// The word that came in December 2021, with a new way to read lines and blocks.
pub(super) const HAS_INPUT_BUFFER: &[u8] = b"INBUF";

pub(in crate::dialect) static Y2022: CollapseOs = CollapseOs {
    name: "collapseos-2022",
    has: &[HAS_INPUT_BUFFER, b"INLINE"],
    lacks: &[],
    block_buffer: -0x403,
    long_strings: LongStrings::WithSpace,
    load_drops_rest: false,
    ..Y2021_OCT
};

pub(in crate::dialect) static Y2023: CollapseOs = CollapseOs {
    name: "collapseos-2023",
    words: Words::CodeWithoutHeader,
    has: &[],
    line_start: 0x1c,
    block_buffer: -0x409,
    buffered_block: -6,
    buffer_is_dirty: -4,
    ..Y2022
};

/// Any other snapshot. It is a Forth whose errors cannot be seen, so it runs only when it is asked to run raw.
pub(in crate::dialect) static UNKNOWN: CollapseOs =
    CollapseOs { name: "collapseos-other", words: Words::Unknown, has: &[b"(?br)", b"RDLN"], ..Y2023 };

const PRELUDES: [Prelude; 2] = [
    Prelude {
        also_for: Some("cos and cos-z80"),
        needs: Some("DO"),
        for_applications: Some(include_str!("applications.fs")),
        ..Prelude::new("collapseos-2021", include_str!("prelude.fs"))
    },
    Prelude {
        also_for: Some("later revisions"),
        for_applications: Some(include_str!("applications.fs")),
        ..Prelude::new("collapseos-2022", concat!(include_str!("prelude.fs"), include_str!("counted-loops.fs")))
    },
];

/// A length byte, then an address.
const LAST_WORD: i32 = 0x12;
const NO_BLOCK: u32 = 0xffff;

/// What only `cos` has.
mod own {
    /// A word that tells it from upstream's images.
    pub const MARK: &str = "(fail)";
    /// The address of a cell in the header.
    pub const IMAGE_SIZE: u32 = 0x08;
    /// A byte that is set between `CODE` and its end.
    pub const CODE_IS_OPEN: i32 = 0x28;
    pub const MESSAGE_SIZE: i32 = 0x32;
    pub const LOADING_BLOCK: i32 = 0x3c;
    pub const LOAD_BUFFER: i32 = -0x800;
    /// The types of the words that `TO` changes.
    pub const VALUE_TYPES: [u32; 4] = [0x04, 0x08, 0x84, 0x88];
}

/// The words that print for the line reader.
const LINE_READER: [&str; 3] = ["RDLN", "LNTYPE", "(echo)"];
/// A word that prints, and one that takes the same cells in silence.
const SILENT_TWINS: [(&str, &str); 3] = [("STYPE", "2DROP"), ("EMIT", "DROP"), ("NL>", "NOOP")];
/// In `cos`, the word that prints error messages, what it calls for that, and the same without the vector of `EMIT`.
const DIRECT_MESSAGES: [&str; 3] = ["(say)", "STYPE", "(type)"];
/// The calls between a string and the end of its `ABORT"` take no more bytes than this.
const LONGEST_GAP: u32 = 12;
/// The words that run what the source says. A chain of words ends at the first.
const INTERPRETER: [&str; 5] = ["RUN1", "(compile1)", ":", "]", "XTCOMP"];
/// The words that only pass an error on.
const REPORTERS: [&str; 3] = ["ABORT", "(wnf)", "STACK?"];

impl CollapseOs {
    fn is_2021(&self) -> bool {
        self.words == Words::Typed
    }

    fn has_type_bytes(&self) -> bool {
        matches!(self.words, Words::Typed | Words::TypedWithTopInRegister)
    }

    /// `None` unless an image for a real CPU is of this revision.
    fn z80_hints(&self, image: &[u8], hints: Hints) -> Option<Hints> {
        let has = |name: &&[u8]| words_named(image, name).next().is_some();
        let hints = z80::later_hints(self.words, image, hints)?;
        (self.has.iter().all(has) && !self.lacks.iter().any(has)).then_some(hints)
    }

    fn is_own(&self, guest: &dyn Guest) -> bool {
        self.is_2021() && self.dictionary(guest).has(own::MARK)
    }

    /// From 2022 on, a block that leaves something open makes `LOAD` run on through whatever lies after the buffer.
    fn has_left_block(&self, guest: &dyn Guest) -> bool {
        let offset = variable(guest, self.line_start).wrapping_sub(address(guest, self.block_buffer)) as usize;
        !self.load_drops_rest && (BLOCK_SIZE..2 * BLOCK_SIZE).contains(&offset) && offset.is_multiple_of(LINE_SIZE)
    }

    fn has_open_code_word(&self, guest: &dyn Guest) -> bool {
        Memory::of(guest).byte(address(guest, own::CODE_IS_OPEN)) != 0 && self.is_own(guest)
    }

    /// The length of the inline string that `ABORT"` has just printed, from the thread that called `ABORT`.
    fn inline_message_size(&self, guest: &dyn Guest, printed: &[u8]) -> Option<usize> {
        let (memory, frames) = (Memory::of(guest), frames_after_abort(&self.dictionary(guest), guest));
        let ends = frames.into_iter().flat_map(|frame| frame.saturating_sub(LONGEST_GAP)..frame);
        let sizes = ends.flat_map(|end| (1..=printed.len().min(255).min(end as usize)).map(move |size| (end, size)));
        let was_printed = |&(end, size): &(u32, usize)| {
            let start = end - size as u32;
            memory.byte(start.wrapping_sub(1)) as usize == size + self.string_bias
                && printed.ends_with(memory.text(start, size as u32))
        };
        sizes.filter(was_printed).map(|(_, size)| size).max()
    }
}

impl Dialect for CollapseOs {
    fn name(&self) -> &str {
        self.name
    }

    fn family(&self) -> Option<&str> {
        Some(FAMILY)
    }

    fn builtin_images(&self) -> &[BuiltinImage] {
        self.builtin_images
    }

    fn board_for(&self, image: &[u8]) -> Option<&'static str> {
        let z80 = self.z80_hints(image, Hints::default()).and_then(|_| z80::later_board(image));
        z80.or_else(|| (self.words == Words::CodeWithoutHeader).then(|| w6502::board(image)).flatten())
    }

    fn complete(&self, image: &Segment, hints: Hints) -> Hints {
        Hints { abort: hints.abort.or_else(|| w6502::abort(image)), ..hints }
    }

    fn recognise(&self, named: &str, image: &Segment, hints: Hints) -> Option<Hints> {
        self.z80_hints(z80::candidate(named, image)?, hints)
    }

    fn cell_bits(&self, _guest: &dyn Guest) -> u32 {
        16
    }

    fn conventions(&self, system: &System) -> Conventions {
        let mut conventions = Conventions::new(if self.has_type_bytes() { Head::TypeByte } else { Head::Code }, 2);
        let aim = Aim::Distance(1);
        conventions.add_words(system, &[("EXIT", Follows::Nothing), ("(br)", Follows::Jump(aim))]);
        conventions.add_words(system, &["(?br)", "(loop)", "(next)"].map(|name| (name, Follows::Branch(aim))));
        conventions.add_words(system, &[("(b)", Follows::Number(1)), ("(n)", Follows::Number(2))]);
        conventions.add_words(system, &[("(s)", Follows::CountedText(1))]);
        if conventions.head == Head::Code {
            conventions.add_nest(system);
            // `DOES>` starts with a call, `(n)` and the word that it compiles, which code follows.
            let literal = system.token("DOES>").map(|token| token + system.instruction(token).size + 2);
            conventions.add(literal.map(|address| system.memory.cell(address)), "(does>)", Follows::Code);
        }
        if let Isa::Bytecode(revision) = system.isa {
            for (offset, name) in [(0, "next"), (2, "does"), (3, "value")] {
                conventions.add(revision.next_address().map(|next| u32::from(next) + offset), name, Follows::Data);
            }
        }
        conventions
    }

    fn preludes(&self) -> &[Prelude] {
        &PRELUDES
    }

    fn editor(&self, _guest: &dyn Guest) -> LineEditor {
        let Self { long_strings, takes_tabs, .. } = *self;
        LineEditor {
            syntax: Syntax::CollapseOs,
            width: LINE_SIZE,
            runs_when_full: true,
            enter: b'\r',
            takes_tabs,
            long_strings,
        }
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        read_dictionary(guest, |_, word| word)
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        variable(guest, HERE)
    }

    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt> {
        if self.words == Words::Unknown {
            return None;
        }
        let (dictionary, memory) = (self.dictionary(guest), Memory::of(guest));
        let token = |name| dictionary.original(name).map(|entry| entry.token);
        let reader = &dictionary.original("RDLN")?.body;
        let key = token("KEY")?;
        let mut frames = guest.call_stack();
        frames.drain(..frames.iter().position(|&frame| reader.contains(&frame) && memory.cell(frame - 2) == key)?);

        let mut silencers = Vec::new();
        let mut swap_calls = |callers: &[&str], loud, quiet| {
            let (loud, quiet) = (token(loud)?, token(quiet)?);
            let threads = callers.iter().filter_map(|name| dictionary.original(name));
            // Threads are not aligned, so a match is only a call if another call follows it.
            let is_call = |&address: &u32| {
                memory.cell(address) == loud && dictionary.entries.iter().any(|e| e.token == memory.cell(address + 2))
            };
            let calls = threads.flat_map(|entry| entry.body.clone()).filter(is_call);
            silencers.extend(calls.map(|address| Silencer { address, loud: loud as u16, quiet: quiet as u16 }));
            Some(())
        };
        SILENT_TWINS.into_iter().try_for_each(|(loud, quiet)| swap_calls(&LINE_READER, loud, quiet))?;
        let [speaker, vectored, direct] = DIRECT_MESSAGES;
        swap_calls(&[speaker], vectored, direct);
        Some(Prompt { frames, working_cells: guest.stack().len() as u32, silencers })
    }

    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, _: &mut Vec<u8>) -> Wait {
        let frames = guest.call_stack();
        // The line reader and its caller. A program that calls the reader itself wants its user's line.
        let fetching = &prompt.frames[..prompt.frames.len().min(2)];
        // The outermost cell is whatever the IP was when `QUIT` ran.
        let inner = |frames: &[u32]| frames.len().saturating_sub(1);
        if frames[..inner(&frames)].ends_with(&prompt.frames[..inner(&prompt.frames)])
            && !self.has_open_code_word(guest)
        {
            Wait::Prompt
        } else if frames.windows(2).any(|pair| pair == fetching) {
            Wait::More
        } else {
            Wait::Keys
        }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        let dictionary = self.dictionary(guest);
        match describe_open(&dictionary, &guest.call_stack()) {
            Open { inside: Inside::Code, .. } if self.has_open_code_word(guest) => dictionary.newest_definition(),
            open => open,
        }
    }

    fn scratch(&self, guest: &dyn Guest) -> Vec<Range<u32>> {
        let between_stacks = guest.stack_pointers().map(|[parameters, returns]| returns + 2..parameters);
        // A program can have its lines read elsewhere, into memory of its own.
        let line = Some(variable(guest, self.line_start)).filter(|line| line.wrapping_sub(address(guest, 0)) < 0x100);
        let last_word = address(guest, LAST_WORD)..address(guest, LAST_WORD + 3);
        between_stacks.into_iter().chain(line.map(|line| line..line + LINE_SIZE as u32)).chain([last_word]).collect()
    }

    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending {
        // A Z80 enters a native word by `JP (HL)`. With anything else there, it has slid in from the bytes before.
        let has_slid = self.is_2021() && register(guest, "hl").is_some_and(|hl| hl != halt.address);
        if has_slid { Ending::Crash } else { ending_near(guest, halt) }
    }

    fn may_be_reporting(&self, guest: &dyn Guest) -> Option<bool> {
        if self.is_own(guest) {
            return Some(variable(guest, own::MESSAGE_SIZE) != 0);
        }
        let (dictionary, memory) = (self.dictionary(guest), Memory::of(guest));
        let (abort, not_found) = (dictionary.original("ABORT")?.token, &dictionary.original("(wnf)")?.body);
        let leads_to_abort =
            |frame: u32| (frame.saturating_sub(2)..frame + LONGEST_GAP).any(|at| memory.cell(at) == abort);
        Some(guest.call_stack().into_iter().any(|frame| not_found.contains(&frame) || leads_to_abort(frame)))
    }

    fn slips(&self, text: &[u8], open: &mut dyn FnMut() -> Option<Inside>) -> Vec<Slip> {
        if self.is_2021() { slips::find(text, open) } else { Vec::new() }
    }

    fn confirms(&self, guest: &dyn Guest, slip: &Slip) -> bool {
        let dictionary = self.dictionary(guest);
        let is_value = |entry: &Entry| own::VALUE_TYPES.contains(&dictionary.memory.byte(entry.token));
        // A program may have its own `TO`, which does read the name at once.
        let misses = |(to, name): &(String, String)| {
            dictionary.find(name).is_some_and(is_value) && dictionary.find(to).is_some_and(|to| !to.is_immediate)
        };
        dictionary.has(own::MARK) && slip.assignment.as_ref().is_none_or(misses)
    }

    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint {
        let memory = Memory::of(guest);
        let word = memory.text(variable(guest, LAST_WORD + 1), memory.byte(address(guest, LAST_WORD)));
        let not_found = [word, b" word not found"].concat();
        let is_unknown = printed.ends_with(&not_found);
        let size = if self.is_own(guest) {
            variable(guest, own::MESSAGE_SIZE) as usize
        } else if is_unknown {
            not_found.len()
        } else {
            self.inline_message_size(guest, printed).unwrap_or(0)
        };
        let complaint = Complaint::cut(printed, size);
        if is_unknown && self.has_left_block(guest) {
            return Complaint::new(b"the block ends inside a definition, string or comment");
        }
        Complaint { unknown_word: is_unknown.then(|| lossy(word)), ..complaint }
    }

    fn running_words(&self, guest: &dyn Guest, trace: &[u32]) -> Vec<String> {
        let mut dictionary = self.dictionary(guest);
        let memory = Memory::of(guest);
        let own_words = if self.is_own(guest) { memory.cell(own::IMAGE_SIZE) } else { 0 };
        for entry in &mut dictionary.entries {
            let is_helper = entry.token < own_words && matches!(*entry.name, [b'(', .., b')']);
            entry.is_inner = is_helper || (self.is_2021() && entry.token == memory.cell(header::UNDERFLOW.into()));
        }
        let mut words = dictionary.chain(trace, &INTERPRETER, &REPORTERS);
        // The block driver's own words say nothing of why a transfer failed.
        words.drain(..words.iter().position(|word| word == "BLK@" || word == "BLK!").unwrap_or(0));
        words
    }

    fn interpreter_words(&self) -> Option<&[&str]> {
        Some(&INTERPRETER)
    }

    fn block_location(&self, guest: &dyn Guest) -> Option<Location> {
        let (buffer, block) = match self.is_own(guest) {
            true => (own::LOAD_BUFFER, own::LOADING_BLOCK),
            false => (self.block_buffer, self.buffered_block),
        };
        let offset = variable(guest, self.line_start).checked_sub(address(guest, buffer))? as usize;
        let offset = if self.has_left_block(guest) { BLOCK_SIZE - 1 } else { offset };
        let block = variable(guest, block);
        (offset < BLOCK_SIZE && block != NO_BLOCK)
            .then_some(Location::Block { block: block as u16, line: (offset / LINE_SIZE + 1) as u8 })
    }

    /// Upstream's `LOAD` of 2021 returns at the end of its block, whatever is open. A thread with no `EXIT` gives that away.
    fn abandoned_definition(&self, guest: &dyn Guest, since: u32) -> Option<Open> {
        if !self.load_drops_rest || variable(guest, CURRENT) < since || variable(guest, self.buffered_block) == NO_BLOCK
        {
            return None;
        }
        let (dictionary, memory) = (self.dictionary(guest), Memory::of(guest));
        let exit = dictionary.original("EXIT").filter(|_| !dictionary.has(own::MARK))?.token;
        // A type byte, a Z80's `RST`, or a call in bytecode.
        let head_size = if self.has_type_bytes() || guest.dialect_number().is_some() { 1 } else { 3 };
        let colon = memory.text(dictionary.original(":")?.token, head_size);
        let is_abandoned = |word: &&Entry| {
            memory.text(word.token, head_size) == colon
                && !word.body.clone().any(|address| memory.cell(address) == exit)
        };
        let new = dictionary.entries.iter().take_while(|word| word.token >= since);
        new.filter(is_abandoned).last().map(|word| Open::definition(&word.name))
    }

    fn reads_to_load(&self, guest: &dyn Guest) -> bool {
        let callers = self.dictionary(guest).callers(&guest.call_stack());
        callers.iter().find(|caller| ["LOAD", "RUN1"].contains(&caller.as_str())).is_some_and(|caller| caller == "LOAD")
    }

    fn unsaved_block(&self, guest: &dyn Guest) -> Option<u16> {
        let block = variable(guest, self.buffered_block);
        // Without the block words those variables are never set.
        let is_dirty = variable(guest, self.buffer_is_dirty) != 0 && self.dictionary(guest).has("BLKDTY");
        (is_dirty && block != NO_BLOCK).then_some(block as u16)
    }

    /// The cross-compiler's `ORG` became `XORG` in February 2022.
    fn stage_ending(&self, guest: &dyn Guest) -> Option<&'static str> {
        let is_renamed = self.words == Words::CodeWithoutHeader || self.dictionary(guest).has("XORG");
        Some(if is_renamed { "XORG HERE BYE\r" } else { "ORG HERE BYE\r" })
    }
}
