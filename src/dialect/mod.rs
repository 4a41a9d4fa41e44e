//! What the host knows of each Forth system: its dictionary, its line editor, its prompt and how it reports errors.

mod collapse;
mod collapse2020;
mod dictionary;
mod headers;
mod liara;
mod memory;
mod of816;
mod own816;

pub(crate) use dictionary::{Dictionary, Entry};
use forthwith_runtime::{Dialect as Name, Guest};
pub(crate) use headers::IMAGE_SIZE;
pub(crate) use memory::Memory;

use crate::text::{Inside, LineEditor};
use crate::{Location, ProgramErrorKind};

pub(crate) trait Dialect: Sync {
    fn cell_bits(&self) -> u32 {
        16
    }

    fn editor(&self) -> LineEditor;

    /// Whether only CR ends a line, so that the host has to turn LF into it.
    fn ignores_line_feed(&self) -> bool {
        false
    }

    /// For such a guest, whether the key that a program waits for goes to the line editor.
    fn reads_line_for_program(&self, _guest: &dyn Guest) -> bool {
        false
    }

    /// What the guest prints for the keys of a line, unless its [`Silencer`]s stop that.
    fn echo(&self, _keys: &[u8]) -> Vec<u8> {
        Vec::new()
    }

    fn dictionary<'a>(&self, guest: &'a dyn Guest) -> Dictionary<'a>;

    /// Where the next byte of a definition will go.
    fn here(&self, guest: &dyn Guest) -> u32;

    /// Studies a guest that waits at its first prompt.
    fn learn_prompt(&self, guest: &dyn Guest) -> Option<Prompt>;

    /// Why the guest waits for a key. `printed` is its output since the last line was typed, less the echo, and loses
    /// whatever was not the program's own.
    fn wait(&self, guest: &dyn Guest, prompt: &Prompt, printed: &mut Vec<u8>) -> Wait;

    /// What a guest that waits for [`Wait::More`] is in the middle of.
    fn open(&self, guest: &dyn Guest) -> Open;

    /// Cuts from `printed` the message of the error that has just aborted the guest.
    fn abort_message(&self, guest: &dyn Guest, printed: &mut Vec<u8>) -> Complaint;

    /// Does what the guest's `ABORT` leaves undone.
    fn tidy_after_abort(&self, _guest: &mut dyn Guest) {}

    /// The words that were running at the guest's last error, innermost first.
    fn running_words(&self, guest: &dyn Guest) -> Vec<String> {
        self.dictionary(guest).chain(guest.error_trace(), &[], &[Dictionary::NAMELESS])
    }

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
    fn stage_ending(&self) -> Option<&'static str> {
        None
    }
}

pub(crate) fn of(guest: &dyn Guest) -> Option<&'static dyn Dialect> {
    Some(match guest.forth()?.dialect {
        Name::CollapseOs2020 => &collapse2020::CollapseOs2020,
        Name::CollapseOs2021 => &collapse::Y2021,
        Name::CollapseOs2022 => &collapse::Y2022,
        Name::CollapseOs2023 => &collapse::Y2023,
        Name::Of816 => &of816::Of816,
        Name::Liara => &liara::Liara,
        Name::Dtc816 => &own816::DTC816,
        Name::Stc816 => &own816::STC816,
    })
}

/// What was learnt of one image at its first prompt. Snapshots keep it, since that prompt does not come again.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Prompt {
    /// The call stack from the line reader outward.
    pub frames: Vec<u32>,
    /// How many cells the line reader has on top of the program's.
    pub working_cells: u32,
    pub silencers: Vec<Silencer>,
}

/// Two bytes that turn the prompt and echo off: a flag, or a call that can be swapped for one that prints nothing.
///
/// Filtering the text afterwards would not do: a program can redirect `EMIT`, and would then be handed its own source.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Silencer {
    pub address: u32,
    pub loud: u16,
    pub quiet: u16,
}

impl Prompt {
    pub fn set_silent(&self, guest: &mut dyn Guest, silent: bool) {
        for &Silencer { address, loud, quiet } in &self.silencers {
            let (from, to) = if silent { (loud, quiet) } else { (quiet, loud) };
            if Memory::of(guest).cell(address) == u32::from(from) {
                guest.arena_mut().write_all(address, &to.to_le_bytes());
            }
        }
    }
}

/// What a guest that waits for a key is waiting for.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Wait {
    /// A line, with nothing left open.
    Prompt,
    /// The rest of something that an earlier line began.
    More,
    /// Input for the program.
    Keys,
}

/// Something that a source can leave unfinished.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Open {
    pub inside: Inside,
    /// As in "the source ends inside …".
    pub what: String,
}

impl Open {
    fn code(what: impl Into<String>) -> Self {
        Self { inside: Inside::Code, what: what.into() }
    }

    fn definition(name: &[u8]) -> Self {
        Self::code(format!("the definition of {}", lossy(name)))
    }
}

/// An error as the guest reported it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Complaint {
    pub message: String,
    pub unknown_word: Option<String>,
}

impl Complaint {
    fn new(message: &[u8]) -> Self {
        Self { message: lossy(message), unknown_word: None }
    }

    /// The last bytes that were printed.
    fn cut(printed: &mut Vec<u8>, size: usize) -> Self {
        Self::new(&printed.split_off(printed.len().saturating_sub(size)))
    }

    pub fn kind(&self) -> ProgramErrorKind {
        if self.unknown_word.is_some() { ProgramErrorKind::UnknownWord } else { ProgramErrorKind::Aborted }
    }
}

/// The address at an offset from the guest's system variables.
fn address(guest: &dyn Guest, offset: i32) -> u32 {
    guest.forth().map_or(0, |forth| forth.variables).wrapping_add_signed(offset)
}

/// The 16 bits there.
fn variable(guest: &dyn Guest, offset: i32) -> u32 {
    Memory::of(guest).cell(address(guest, offset))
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
