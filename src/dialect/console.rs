//! What a guest is doing at its console, in terms that are the same for every Forth.

use forthwith_runtime::Guest;

use super::lossy;
use crate::ProgramErrorKind;
use crate::memory::Memory;
use crate::text::Inside;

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
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wait {
    /// A line, with nothing left open.
    Prompt,
    /// The rest of something that an earlier line began.
    More,
    /// The next line of the source as it stands, or word that there is none.
    Refill,
    /// Input for the program.
    Keys,
    /// To be told whether there is any. It drops the key that wakes it.
    AnyKeys,
}

/// What the host tells `KEY?`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keys {
    Waiting,
    None,
    /// It is to ask again.
    Unknown,
}

/// Source that runs without an error, but most likely not as its author meant.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Slip {
    /// From 0.
    pub line: u32,
    pub message: String,
    /// A word and the name after it. It is a slip only if the word waits to be run, and the name is that of a value.
    pub assignment: Option<(String, String)>,
}

/// Something that a source can leave unfinished.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Open {
    pub inside: Inside,
    /// As in "the source ends inside …".
    pub what: String,
}

impl Open {
    pub(super) fn code(what: impl Into<String>) -> Self {
        Self { inside: Inside::Code, what: what.into() }
    }

    pub(super) fn definition(name: &[u8]) -> Self {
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
    pub(super) fn new(message: &[u8]) -> Self {
        Self { message: lossy(message), unknown_word: None }
    }

    /// The last bytes that were printed.
    pub(super) fn cut(printed: &mut Vec<u8>, size: usize) -> Self {
        Self::new(&printed.split_off(printed.len().saturating_sub(size)))
    }

    pub fn kind(&self) -> ProgramErrorKind {
        if self.unknown_word.is_some() { ProgramErrorKind::UnknownWord } else { ProgramErrorKind::Aborted }
    }
}
