//! OF816. The machine stops it where `THROW` finds no `CATCH`, before it has printed why.

mod helpers;

use forthwith_runtime::Guest;
use forthwith_runtime::board::{Hints, Parked, Quirks, Segment};

use super::halt::register;
use super::headers::read_joined;
use super::{Complaint, Dialect, Dictionary, Ending, Halt, Memory, Open, Prompt, Wait};
use super::{Conventions, Prelude, System, address, cut_suffix, lossy, position_of};
use crate::text::{LineEditor, LongStrings, Syntax};

pub(super) struct Of816;

/// Offsets in the direct page.
const THROWN: i32 = 0x04;
/// The stack pointer of the code that has called the Forth.
const CALLERS_STACK: i32 = 0x1a;
const HERE: i32 = 0x1c;
const VARIABLES_POINTER: i32 = 0x28;
const OPEN_CATCHES: i32 = 0x2e;

/// The numbers of system variables. The Forth word list is itself one of them.
const STATE: u32 = 0;
const CURRENT_LIST: u32 = 3;
const FORTH_LIST: u32 = 20;

/// The codes that it throws.
const ABORT: i32 = -1;
const ABORT_WITH_TEXT: i32 = -2;
const UNDERFLOW: i32 = -4;
const DIVISION_BY_ZERO: i32 = -10;
const UNKNOWN_WORD: i32 = -13;

/// Where an exception that nothing catches ends up, if the image has the code that is expected there.
fn find_abort(image: &Segment) -> Option<u32> {
    /// `THROW` starts on an uncaught exception by comparing its high half with $ffff.
    const UNCAUGHT: [u8; 5] = [0xa9, 0xff, 0xff, 0xc5, 0x06];
    const LONGEST_THROW: usize = 64;
    let throw = position_of(b"\x85THROW", &image.bytes)?;
    let offset = position_of(&UNCAUGHT, &image.bytes[throw..]).filter(|&offset| offset < LONGEST_THROW)?;
    Some(image.address + (throw + offset) as u32)
}

fn variable_address(guest: &dyn Guest, number: u32) -> u32 {
    Memory::of(guest).long(address(guest, VARIABLES_POINTER)) + 4 * number
}

/// The length of the text that `ABORT"` has just printed. In the thread it lies between its length and the next call.
fn abort_text_size(guest: &dyn Guest, printed: &[u8]) -> Option<usize> {
    let memory = Memory::of(guest);
    let ends_printed = |size: u32, frame: u32| {
        let start = frame.saturating_sub(3 + size);
        memory.long(start.wrapping_sub(4)) == size && printed.ends_with(memory.text(start, size))
    };
    let is_in_thread =
        |&size: &usize| guest.error_trace().iter().take(4).any(|&frame| ends_printed(size as u32, frame));
    (1..=printed.len().min(128)).rfind(is_in_thread)
}

impl Dialect for Of816 {
    fn name(&self) -> &str {
        "of816"
    }

    /// An image names itself and its board in its banner.
    fn board_for(&self, image: &[u8]) -> Option<&'static str> {
        let says = |text: &str| position_of(text.as_bytes(), image).is_some();
        let boards = [("for GoSXB", "gosxb"), ("for W65C816SXB", "w65c816sxb"), ("for Neon816", "neon816")];
        says("OF816 v").then(|| boards.into_iter().find_map(|(text, board)| says(text).then_some(board)))?
    }

    fn complete(&self, image: &Segment, hints: Hints) -> Hints {
        Hints { abort: hints.abort.or_else(|| find_abort(image)), ..hints }
    }

    fn quirks(&self) -> Quirks {
        // The stack pointer is pushed under the status register.
        Quirks { parked_stack_pointer: Some(Parked::Pushed(2)), abort_needs_native_mode: true }
    }

    fn cell_bits(&self, _guest: &dyn Guest) -> u32 {
        32
    }

    fn conventions(&self, system: &System) -> Conventions {
        helpers::learn(system)
    }

    fn preludes(&self) -> &[Prelude] {
        const PRELUDE: Prelude = Prelude {
            for_applications: Some(include_str!("applications.fs")),
            enter: b'\r',
            ..Prelude::new("of816", include_str!("prelude.fs"))
        };
        &[PRELUDE]
    }

    fn editor(&self, _guest: &dyn Guest) -> LineEditor {
        let (syntax, long_strings) = (Syntax::Standard, LongStrings::Impossible);
        LineEditor { syntax, width: 128, runs_when_full: false, enter: b'\r', takes_tabs: false, long_strings }
    }

    fn ignores_line_feed(&self) -> bool {
        true
    }

    fn reads_line_for_program(&self, guest: &dyn Guest) -> bool {
        // `ACCEPT` is machine code, so its return address is two bytes somewhere near the top of the stack.
        let near: Vec<u8> = guest.call_stack().iter().skip(1).take(4).flat_map(|cell| cell.to_le_bytes()).collect();
        let Some(accept) = self.dictionary(guest).original("ACCEPT").map(|entry| entry.body.clone()) else {
            return false;
        };
        let bank = accept.start & !0xffff;
        near.array_windows().any(|&bytes| accept.contains(&(bank | u32::from(u16::from_le_bytes(bytes)))))
    }

    fn echo(&self, _guest: &dyn Guest, keys: &[u8]) -> Vec<u8> {
        [keys, b"\n"].concat()
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a> {
        let memory = Memory::of(guest);
        let mut lists = vec![memory.long(variable_address(guest, CURRENT_LIST)), variable_address(guest, FORTH_LIST)];
        lists.dedup();
        read_joined(memory, lists.into_iter().map(|list| memory.long(list)), self.here(guest))
    }

    fn here(&self, guest: &dyn Guest) -> u32 {
        Memory::of(guest).long(address(guest, HERE))
    }

    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt> {
        let frames = guest.call_stack();
        let reader = self.dictionary(guest).original("REFILL")?.body.clone();
        let is_in_reader = reader.contains(frames.first()?);
        is_in_reader.then(|| Prompt { frames, working_cells: guest.stack().len() as u32, silencers: Vec::new() })
    }

    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, printed: &mut Vec<u8>) -> Wait {
        let frames = guest.call_stack();
        if frames.first() != prompt.frames.first() {
            return Wait::Keys;
        } else if frames.len() != prompt.frames.len() {
            return Wait::More;
        }
        // The last is all that `QUIT` prints.
        _ = [&b" OK\r\n"[..], b" [OK]\r\n", b"\r\n"].iter().any(|status| cut_suffix(printed, status));
        if Memory::of(guest).long(variable_address(guest, STATE)) == 0 { Wait::Prompt } else { Wait::More }
    }

    fn open(&self, guest: &dyn Guest) -> Open {
        match Memory::of(guest).long(variable_address(guest, STATE)) {
            0 => Open::code("[IF], or another word that reads lines"),
            _ => self.dictionary(guest).smudged_definition(),
        }
    }

    /// `BYE` returns to the board's start-up code, where the instruction after the call stops the machine.
    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending {
        const JSL: u32 = 0x22;
        let memory = Memory::of(guest);
        let stack = register(guest, "s").unwrap_or(0) + if halt.is_break { 4 } else { 0 };
        let has_returned = stack == memory.cell(address(guest, CALLERS_STACK)) + 3;
        Ending::bye_if(has_returned && memory.byte(halt.address.wrapping_sub(4)) == JSL)
    }

    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint {
        let thrown = Memory::of(guest).text(address(guest, THROWN), 4).try_into().map_or(ABORT, i32::from_le_bytes);
        let blank = printed.iter().rposition(|&byte| byte == b' ').filter(|_| printed.ends_with(b"?"));
        match (thrown, blank) {
            (ABORT, _) => Complaint::new(b""),
            (ABORT_WITH_TEXT, _) => Complaint::cut(printed, abort_text_size(guest, printed).unwrap_or(0)),
            (UNKNOWN_WORD, Some(blank)) => {
                let word = lossy(&printed[blank + 1..printed.len() - 1]);
                printed.truncate(blank);
                Complaint { message: format!("{word}? Def not found"), unknown_word: Some(word) }
            }
            (UNKNOWN_WORD, None) => Complaint::new(b"Def not found"),
            (UNDERFLOW, _) => Complaint::new(b"Stack u/f (stack underflow)"),
            (DIVISION_BY_ZERO, _) => Complaint::new(b"Div by 0 (division by zero)"),
            (code, _) => Complaint::new(format!("Exception #{code}").as_bytes()),
        }
    }

    /// Makes the exception a plain `ABORT` that nothing catches, which alone empties the stack.
    fn tidy_after_abort(&self, guest: &mut dyn Guest) {
        let (thrown, open_catches) = (address(guest, THROWN), address(guest, OPEN_CATCHES));
        guest.arena_mut().write_all(thrown, &ABORT.to_le_bytes());
        guest.arena_mut().write_all(open_catches, &[0; 2]);
    }
}
