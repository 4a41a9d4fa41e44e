//! Liara Forth. Each of its errors prints a message and jumps to `abort`, where the machine stops it.

use forthwith_runtime::Guest;
use forthwith_runtime::board::{Hints, Parked, Quirks, Segment};

use super::halt::register;
use super::headers::{Flags, read_separate};
use super::{Aim, Conventions, Follows, Head, Prelude, System, cut_suffix, lossy, position_of, variable};
use super::{Complaint, Dialect, Dictionary, Ending, Halt, Memory, Open, Prompt, Wait, address};
use crate::text::{LineEditor, LongStrings, Syntax};

pub(super) struct Liara;

/// Offsets in the direct page.
const HERE: i32 = 0x00;
const NEWEST_HEADER: i32 = 0x02;
const OPEN_HEADER: i32 = 0x04;
const LINE: i32 = 0x08;
const LINE_LENGTH: i32 = 0x0a;
const LINE_POSITION: i32 = 0x0c;
const STATE: i32 = 0x14;
/// The buffer that `accept` was given.
const ACCEPT_BUFFER: i32 = 0x1c;
/// What `type` last printed.
const TYPED_SIZE: i32 = 0x1e;
/// Holds the stack pointer while it waits for a key.
const SAVED_STACK_POINTER: u32 = 0x22;

const FLAGS: Flags = Flags { immediate: 0x04, smudged: 0 };
const UNKNOWN_WORD: &str = "Undefined word";
/// The calls of `accept`, of `refill`, and of that by `quit`.
const READER_FRAMES: usize = 3;

/// The size of the message that `printed` ends in: one of the image's zero-terminated strings, and a newline.
fn own_message_size(memory: Memory, printed: &[u8]) -> Option<usize> {
    const SHORTEST: usize = 8;
    let line = printed.strip_suffix(b"\n")?;
    let strings = memory.text(0, 1 << 16).split(|&byte| byte == 0);
    let messages = strings.filter(|text| text.len() >= SHORTEST && line.ends_with(text));
    messages.map(|text| text.len() + 1).max()
}

impl Dialect for Liara {
    fn name(&self) -> &str {
        "liara"
    }

    /// An image names itself and its board in its banner.
    fn board_for(&self, image: &[u8]) -> Option<&'static str> {
        let says = |text: &str| position_of(text.as_bytes(), image).is_some();
        (says("Liara Forth") && says("for the W65C265SXB")).then_some("w65c265sxb")
    }

    fn complete(&self, image: &Segment, hints: Hints) -> Hints {
        let find_abort = || {
            image.bytes.array_windows().find_map(|header| match *header {
                [5, _, _, _, low, high, _, _, b'a', b'b', b'o', b'r', b't'] => Some(u16::from_le_bytes([low, high])),
                _ => None,
            })
        };
        Hints { abort: hints.abort.or_else(|| find_abort().map(u32::from)), ..hints }
    }

    fn quirks(&self) -> Quirks {
        Quirks { parked_stack_pointer: Some(Parked::Variable(SAVED_STACK_POINTER)), abort_needs_native_mode: true }
    }

    fn cell_bits(&self, _guest: &dyn Guest) -> u32 {
        16
    }

    /// A word that compiles a call of a helper pushes its address with `pea`.
    fn conventions(&self, system: &System) -> Conventions {
        let mut conventions = Conventions::new(Head::Subroutine, 2);
        let helpers = [
            ("literal", 0, "literal", Follows::Number(2)),
            ("sliteral", 0, "string", Follows::TextReference),
            ("branch", 0, "branch", Follows::Jump(Aim::Address)),
            ("0branch", 0, "0branch", Follows::Branch(Aim::Address)),
            ("does>", 0, "(does>)", Follows::Rest),
            ("does>", 1, "does", Follows::Rest),
        ];
        for (compiler, index, name, follows) in helpers {
            let code = system.token(compiler).map(|token| system.start_of_routine(token)).unwrap_or_default();
            let mut pushes = code.iter().filter(|(_, instruction)| instruction.mnemonic() == "pea");
            conventions.add(pushes.nth(index).and_then(|(_, instruction)| instruction.operand), name, follows);
        }
        conventions
    }

    fn preludes(&self) -> &[Prelude] {
        const PRELUDE: Prelude = Prelude {
            for_applications: Some(include_str!("applications.fs")),
            adapt: |source| source.to_lowercase(),
            holds_large_programs: false,
            ..Prelude::new("liara", include_str!("prelude.fs"))
        };
        &[PRELUDE]
    }

    fn editor(&self, _guest: &dyn Guest) -> LineEditor {
        let (syntax, long_strings) = (Syntax::Standard, LongStrings::Impossible);
        LineEditor { syntax, width: 128, runs_when_full: true, enter: b'\r', takes_tabs: false, long_strings }
    }

    fn reads_line_for_program(&self, guest: &dyn Guest) -> bool {
        let frames = guest.call_stack();
        let is_near = |body: &std::ops::Range<u32>| frames.iter().take(READER_FRAMES).any(|frame| body.contains(frame));
        self.dictionary(guest).original("accept").is_some_and(|accept| is_near(&accept.body))
    }

    /// Its `accept` ignores the buffer that it is given, and overwrites the line that is being interpreted. The
    /// interpreter would then run on past the end of that line.
    fn prepare_for_line_key(&self, guest: &mut dyn Guest, key: u8) -> Vec<u8> {
        let count = register(guest, "y").unwrap_or(0);
        let (position, length) = (variable(guest, LINE_POSITION), variable(guest, LINE_LENGTH));
        let rest = if count == 0 { length.saturating_sub(position) } else { 0 };
        let rest = Memory::of(guest).text(variable(guest, LINE) + position, rest).to_vec();
        let is_stored = key != self.editor(guest).enter;
        if is_stored {
            let place = (variable(guest, ACCEPT_BUFFER) + count) & 0xffff;
            guest.arena_mut().write(place, key);
        }
        let end = (count as u16).wrapping_add(is_stored.into()).to_le_bytes();
        for place in [LINE_POSITION, LINE_LENGTH].map(|offset| address(guest, offset)) {
            guest.arena_mut().write_all(place, &end);
        }
        rest
    }

    fn echo(&self, _guest: &dyn Guest, keys: &[u8]) -> Vec<u8> {
        [keys.strip_suffix(b"\r").unwrap_or(keys), b" "].concat()
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        read_separate(Memory::of(guest), [variable(guest, NEWEST_HEADER)], self.here(guest), &FLAGS, false)
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        variable(guest, HERE)
    }

    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt> {
        let frames = guest.call_stack().last_chunk::<READER_FRAMES>()?.to_vec();
        let is_in_reader = self.dictionary(guest).original("accept")?.body.contains(&frames[0]);
        is_in_reader.then(|| Prompt { frames, working_cells: guest.stack().len() as u32, silencers: Vec::new() })
    }

    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, printed: &mut Vec<u8>) -> Wait {
        let frames = guest.call_stack();
        if frames.ends_with(&prompt.frames) {
            _ = cut_suffix(printed, b" ok\n") || cut_suffix(printed, b" compiled\n");
            if variable(guest, STATE) == 0 { Wait::Prompt } else { Wait::More }
        } else if frames.windows(2).any(|pair| prompt.frames.starts_with(pair)) {
            Wait::More
        } else {
            Wait::Keys
        }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        let (memory, header) = (Memory::of(guest), variable(guest, OPEN_HEADER));
        match variable(guest, STATE) {
            0 => Open::code("a word that reads lines"),
            _ => Open::definition(memory.text(header + 8, memory.byte(header))),
        }
    }

    /// `bye` jumps through the reset vector in emulation mode.
    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending {
        const RESET_VECTOR: u32 = 0xfffc;
        Ending::bye_if(halt.address == Memory::of(guest).cell(RESET_VECTOR) && register(guest, "e") == Some(1))
    }

    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint {
        let (memory, dictionary) = (Memory::of(guest), self.dictionary(guest));
        let callee = guest.error_trace().get(1).map(|&frame| (dictionary.callee)(memory, frame));
        if dictionary.original("abort\"").zip(callee).is_some_and(|(word, callee)| word.body.contains(&callee)) {
            return Complaint::cut(printed, variable(guest, TYPED_SIZE) as usize);
        }
        let complaint = Complaint::cut(printed, own_message_size(memory, printed).unwrap_or(0));
        if complaint.message.trim() != UNKNOWN_WORD {
            return complaint;
        }
        let read = memory.text(variable(guest, LINE), variable(guest, LINE_POSITION)).trim_ascii_end();
        let word = lossy(read.rsplit(|&byte| byte == b' ').next().unwrap_or(read));
        Complaint { message: format!("{UNKNOWN_WORD} {word}"), unknown_word: Some(word) }
    }
}
