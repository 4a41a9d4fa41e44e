//! Collapse OS as it was in March 2020: relative links, zero-terminated strings, and no blocks.

use forthwith_runtime::Guest;
use forthwith_runtime::board::{Hints, Segment};

use super::{FAMILY, HERE, describe_open, ending_near, frames_after_abort, read_dictionary, z80};
use crate::dialect::{Aim, Complaint, Conventions, Dialect, Dictionary, Follows, Head, Memory, Open, Prelude, Prompt};
use crate::dialect::{Ending, Halt, System, Wait, address, cut_suffix, lossy, variable};
use crate::text::{LineEditor, LongStrings, Syntax};

pub(in crate::dialect) struct Y2020;

/// It has no `\` comments.
const PRELUDE: Prelude = Prelude {
    adapt: |source| source.split_inclusive('\n').filter(|line| !line.starts_with('\\')).collect(),
    ..Prelude::new("collapseos-2020", include_str!("prelude-2020.fs"))
};

/// Offsets from the system variables. Bit 0 of the flags is set while the interpreter runs a word.
const FLAGS: i32 = 0x08;
const LAST_WORD: i32 = 0x0e;
const LONGEST_WORD: u32 = 32;

/// The call that comes before an inline string.
const STRING_CALL: [u8; 2] = [0x22, 0x00];
const PROMPT: &[u8] = b"\n> ";
const UNKNOWN_WORD: &[u8] = b"unknown word! ";
const UNDERFLOW: &[u8] = b"stack-underflow";
/// The words that run what the source says, and those that only pass an error on.
const INTERPRETER: [&str; 2] = ["INTERPRET", ":"];
const REPORTERS: [&str; 3] = ["ABORT", "(resSP)", "(uflw)"];

impl Dialect for Y2020 {
    fn name(&self) -> &str {
        "collapseos-2020"
    }

    fn family(&self) -> Option<&str> {
        Some(FAMILY)
    }

    fn board_for(&self, image: &[u8]) -> Option<&'static str> {
        z80::early_board(image)
    }

    fn recognise(&self, named: &str, image: &Segment, hints: Hints) -> Option<Hints> {
        z80::early_hints(z80::candidate(named, image)?, hints)
    }

    fn cell_bits(&self, _guest: &dyn Guest) -> u32 {
        16
    }

    fn conventions(&self, system: &System) -> Conventions {
        let mut conventions = Conventions::new(Head::CodePointer, 2);
        let aim = Aim::Distance(2);
        conventions.add_words(system, &[("EXIT", Follows::Nothing), ("(br)", Follows::Jump(aim))]);
        conventions.add_words(system, &[("(?br)", Follows::Branch(aim))]);
        // Its two literals have no names, but fixed addresses.
        conventions.add(0x20, "(number)", Follows::Number(2));
        conventions.add(0x22, "(string)", Follows::ZeroEndedText);
        // A code pointer is to a table of jumps, or to where they lead.
        let kinds = [
            (0x0b, "cell", Follows::Data),
            (0x0e, "colon", Follows::Thread),
            (0x17, "native", Follows::Code),
            (0x3f, "does", Follows::Data),
        ];
        for (jump, name, follows) in kinds {
            conventions.add(jump, name, follows);
            conventions.add(system.instruction(jump).flow.target(), name, follows);
        }
        conventions
    }

    fn preludes(&self) -> &[Prelude] {
        &[PRELUDE]
    }

    fn editor(&self, _guest: &dyn Guest) -> LineEditor {
        // The buffer holds 64 bytes, but the line's end and a zero cell go into it too.
        let (syntax, long_strings) = (Syntax::CollapseOs, LongStrings::Impossible);
        LineEditor { syntax, width: 61, runs_when_full: false, enter: b'\n', takes_tabs: true, long_strings }
    }

    fn echo(&self, _guest: &dyn Guest, keys: &[u8]) -> Vec<u8> {
        keys.to_vec()
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        read_dictionary(guest, |link, distance| if distance == 0 { 0 } else { link.wrapping_sub(distance) })
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        variable(guest, HERE)
    }

    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt> {
        let reader = self.dictionary(guest).original("(rdlnc)")?.body.clone();
        let frames = guest.call_stack().into_iter().skip_while(|frame| !reader.contains(frame)).take(2).collect();
        let prompt = Prompt { frames, working_cells: guest.stack().len() as u32, silencers: Vec::new() };
        (!prompt.frames.is_empty()).then_some(prompt)
    }

    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, printed: &mut Vec<u8>) -> Wait {
        if !guest.call_stack().windows(2).any(|pair| pair == prompt.frames) {
            Wait::Keys
        } else if variable(guest, FLAGS) & 1 != 0 {
            Wait::More
        } else {
            cut_suffix(printed, PROMPT);
            Wait::Prompt
        }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        describe_open(&self.dictionary(guest), &guest.call_stack())
    }

    /// The machine's exit byte counts as `BYE` too.
    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending {
        const HALT: u32 = 0x76;
        if Memory::of(guest).byte(halt.address) == HALT { ending_near(guest, halt) } else { Ending::Bye }
    }

    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint {
        let memory = Memory::of(guest);
        if cut_suffix(printed, UNKNOWN_WORD) {
            let word = memory.text(address(guest, LAST_WORD), LONGEST_WORD).split(|&byte| byte == 0).next();
            let word = lossy(word.unwrap_or_default());
            return Complaint { message: format!("{word} unknown word!"), unknown_word: Some(word) };
        }
        // Printing this message can underflow again.
        if std::iter::from_fn(|| cut_suffix(printed, UNDERFLOW).then_some(())).count() > 0 {
            return Complaint::new(b"stack underflow");
        }
        // `ABORT"` is a string, its zero, and two calls.
        let is_message = |frame: u32, size: usize| {
            let text = [&STRING_CALL, &printed[printed.len() - size..]].concat();
            memory.text(frame.saturating_sub(5 + text.len() as u32), text.len() as u32) == text
        };
        let frames = frames_after_abort(&self.dictionary(guest), guest);
        let size = (1..=printed.len().min(64)).rfind(|&size| frames.iter().any(|&frame| is_message(frame, size)));
        Complaint::cut(printed, size.unwrap_or(0))
    }

    /// `ABORT` does not drop the rest of the line.
    fn tidy_after_abort(&self, guest: &mut dyn Guest) {
        let memory = Memory::of(guest);
        let position = self.dictionary(guest).original("IN>").map(|word| memory.cell(memory.cell(word.token + 2)));
        if let Some(position) = position {
            guest.arena_mut().write(position, 0);
        }
    }

    fn running_words(&self, guest: &dyn Guest, trace: &[u32]) -> Vec<String> {
        self.dictionary(guest).chain(trace, &INTERPRETER, &REPORTERS)
    }
}
