//! All that is known of each Forth system: how to tell its images, its dictionary, its prompt and its errors, and how to
//! decompile it.
//!
//! Each has a folder here, with an implementation of [`Dialect`] that is listed in [`ALL`]. The files beside the folders
//! are what they share.

// This makes it an error to leave a dialect off the list.
#![deny(dead_code)]

mod ans;
mod collapseos;
mod described;
mod liara;
mod of816;
mod own816;

mod console;
mod conventions;
mod dictionary;
mod halt;
mod headers;
mod identify;
mod prelude;
mod system;

use std::ops::Range;

pub(crate) use ans::Ans;
pub(crate) use collapseos::portable;
pub(crate) use console::{Complaint, Keys, Open, Prompt, Silencer, Slip, Wait};
pub(crate) use conventions::{Aim, Conventions, Follows, Head};
pub(crate) use dictionary::{Dictionary, Entry};
use forthwith_runtime::Guest;
use forthwith_runtime::board::{Hints, Quirks, Segment};
pub(crate) use halt::{Ending, Halt};
pub(crate) use identify::{board_for, identify, in_board, introduce_to};
pub use prelude::Prelude;
pub(crate) use system::System;

use crate::memory::Memory;
use crate::text::{Inside, LineEditor};
use crate::{Error, Location, ProgramError};

/// Snapshots store a position in this list, so it only grows at the end.
pub(crate) static ALL: &[&dyn Dialect] = &[
    &collapseos::Y2020,
    &collapseos::Y2021,
    &collapseos::Y2022,
    &collapseos::Y2023,
    &of816::Of816,
    &liara::Liara,
    &own816::DTC816,
    &own816::STC816,
    &Ans,
    &collapseos::Y2021_AUG,
    &collapseos::Y2021_OCT,
    &collapseos::UNKNOWN,
    &described::Described,
];

/// An image that is part of Forthwith.
pub(crate) struct BuiltinImage {
    pub name: &'static str,
    pub machine: &'static str,
    pub bytes: &'static [u8],
}

/// One Forth system. A method has a default only where doing nothing is right for most.
pub(crate) trait Dialect: Sync {
    // Its images.

    /// What a machine file calls it.
    fn name(&self) -> &str;

    /// A name by which a machine file leaves it to [`recognise`](Self::recognise) to choose among revisions.
    fn family(&self) -> Option<&str> {
        None
    }

    fn builtin_images(&self) -> &[BuiltinImage] {
        &[]
    }

    /// The built-in board that an image is for, if it is certainly of this Forth.
    fn board_for(&self, image: &[u8]) -> Option<&'static str>;

    /// Claims an image whose machine file has named a family or a like Forth, and says where its state lies.
    fn recognise(&self, _named: &str, _image: &Segment, _hints: Hints) -> Option<Hints> {
        None
    }

    /// Adds to the hints of a machine file that has named this Forth.
    fn complete(&self, _image: &Segment, hints: Hints) -> Hints {
        hints
    }

    fn quirks(&self) -> Quirks {
        Quirks::default()
    }

    /// Whether all that is known of it is what its machine file says.
    fn is_described(&self) -> bool {
        false
    }

    // Its words.

    /// Fails if its machine file would have to say more for the dictionary to be read.
    fn check_dictionary(&self, _guest: &dyn Guest) -> Result<(), Error> {
        Ok(())
    }

    fn cell_bits(&self, _guest: &dyn Guest) -> u32;

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a>;

    /// Where the next byte of a definition will go.
    fn here(&self, guest: &dyn Guest) -> u32;

    /// How to decompile it. Helpers are found from its own words, so that a rebuilt image serves as well as the usual one.
    fn conventions(&self, system: &System) -> Conventions;

    /// A word as source, where that can be told from its code. Any other gets a listing.
    fn decompile(&self, _system: &System, _word: &Entry) -> Option<String> {
        None
    }

    /// What makes the built-in benchmarks run on it. The first that has the word it needs is used.
    fn preludes(&self) -> &[Prelude];

    // Its prompt. A dialect can answer from the guest's stacks, its variables, or whatever it has told the host.

    /// For a Forth that reads its source by host calls. Nothing is typed at it, and nothing is cut from its output.
    fn script_reader(&self) -> Option<&dyn ScriptReader> {
        None
    }

    fn editor(&self, _guest: &dyn Guest) -> LineEditor;

    /// Whether only CR ends a line, so that the host has to turn LF into it.
    fn ignores_line_feed(&self) -> bool {
        false
    }

    /// Whether the key that the guest waits for goes to `ACCEPT`.
    fn reads_line_for_program(&self, _guest: &dyn Guest) -> bool {
        false
    }

    /// Readies such a guest for that key. Returns the source that its `ACCEPT` is about to lose, to be typed again.
    fn prepare_for_line_key(&self, _guest: &mut dyn Guest, _key: u8) -> Vec<u8> {
        Vec::new()
    }

    /// Gives `KEY?` its answer, in a guest that has waited for [`Wait::AnyKeys`].
    fn tell_keys(&self, _guest: &mut dyn Guest, _keys: Keys) {}

    /// Makes the next line that is typed mean "there is none", to a guest that waits for [`Wait::Refill`].
    fn end_source(&self, _guest: &mut dyn Guest) {}

    /// What the guest prints for the keys of a line, unless its [`Silencer`]s stop that.
    fn echo(&self, _guest: &dyn Guest, _keys: &[u8]) -> Vec<u8> {
        Vec::new()
    }

    /// Studies a guest that waits at its first prompt.
    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt>;

    /// Why the guest waits for a key. `printed` is its output since the last line was typed, less the echo, and loses
    /// whatever was not the program's own.
    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, printed: &mut Vec<u8>) -> Wait;

    /// What a guest that waits for [`Wait::More`] is in the middle of.
    fn open(&self, guest: &dyn Guest) -> Open;

    /// For a guest at its prompt, bytes that any line may change and that no later line depends on. A service does not
    /// store a change to these alone, so nothing that a program can rely on may be among them.
    fn scratch(&self, _guest: &dyn Guest) -> Vec<Range<u32>> {
        Vec::new()
    }

    // Its errors.

    /// Whether the guest has halted because the program asked for that.
    fn ending(&self, guest: &dyn Guest, halt: Halt) -> Ending;

    /// For a guest that has been interrupted, whether the end of its output may be the start of an error message or of
    /// a prompt. `None` if that cannot be told.
    fn may_be_reporting(&self, _guest: &dyn Guest) -> Option<bool> {
        None
    }

    /// The likely mistakes in some lines, in order. They go on from what the guest has open, if anything.
    fn slips(&self, _text: &[u8], _open: &mut dyn FnMut() -> Option<Inside>) -> Vec<Slip> {
        Vec::new()
    }

    /// Whether a slip is one, now that the guest has read its line.
    fn confirms(&self, _guest: &dyn Guest, _slip: &Slip) -> bool {
        true
    }

    /// For a guest that waits for a key, an error that the machine has not stopped it at. Its message is cut from `printed`.
    fn unnoticed_error(&self, _guest: &dyn Guest, _printed: &mut Vec<u8>) -> Option<Complaint> {
        None
    }

    /// Cuts from `printed` the message of the error that has just aborted the guest.
    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint;

    /// Does what the guest's `ABORT` leaves undone.
    fn tidy_after_abort(&self, _guest: &mut dyn Guest) {}

    /// The words that are running in a trace of the guest, innermost first.
    fn running_words(&self, guest: &dyn Guest, trace: &[u32]) -> Vec<String> {
        self.dictionary(guest).chain(trace, &[], &[Dictionary::NAMELESS])
    }

    /// The words that run what the source says, if the system has other uses for `EXECUTE` between two lines.
    fn interpreter_words(&self) -> Option<&[&str]> {
        None
    }

    // Its blocks.

    /// The line of a block that the guest is interpreting.
    fn block_location(&self, _guest: &dyn Guest) -> Option<Location> {
        None
    }

    /// A definition above `since` that the guest has given up without a word, because its block ended.
    fn abandoned_definition(&self, _guest: &dyn Guest, _since: u32) -> Option<Open> {
        None
    }

    /// Whether the block that the guest has just failed to read was to be loaded.
    fn reads_to_load(&self, _guest: &dyn Guest) -> bool {
        false
    }

    /// The block whose changes are still only in the guest's buffer.
    fn unsaved_block(&self, _guest: &dyn Guest) -> Option<u16> {
        None
    }

    /// The line that makes a cross-compiler leave the start and end of its work, and halt.
    fn stage_ending(&self, _guest: &dyn Guest) -> Option<&'static str> {
        None
    }
}

/// What the host asks of a Forth that reads its source by host calls.
pub(crate) trait ScriptReader {
    /// For a guest at its prompt, the error that it would be for its source to end there.
    fn unfinished(&self, guest: &dyn Guest) -> Option<ProgramError>;

    /// The place in the source that the guest has got to.
    fn location(&self, guest: &dyn Guest) -> Option<Location>;

    /// The exception that has just aborted the guest.
    fn uncaught(&self, guest: &mut dyn Guest) -> ProgramError;
}

/// The address at an offset from the guest's system variables.
fn address(guest: &dyn Guest, offset: i32) -> u32 {
    guest.system_variables().wrapping_add_signed(offset)
}

/// The 16 bits there.
fn variable(guest: &dyn Guest, offset: i32) -> u32 {
    Memory::of(guest).cell(address(guest, offset))
}

/// The first place in an image that has these bytes.
fn position_of(bytes: &[u8], image: &[u8]) -> Option<usize> {
    image.windows(bytes.len()).position(|window| window == bytes)
}

/// Returns whether the suffix was there.
fn cut_suffix(text: &mut Vec<u8>, suffix: &[u8]) -> bool {
    let is_there = text.ends_with(suffix);
    text.truncate(text.len() - if is_there { suffix.len() } else { 0 });
    is_there
}

pub(crate) fn lossy(text: &[u8]) -> String {
    crate::text::characters(text).map(|(character, _)| character).collect()
}

/// A name as it is shown. That of a damaged word must not reach a terminal as control codes.
pub(crate) fn printable(name: &[u8]) -> String {
    lossy(name).replace(char::is_control, "\u{fffd}")
}
