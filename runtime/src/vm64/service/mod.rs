//! The instructions that work on many bytes or reach the host. Both tiers run them here.

mod cost;
mod files;
mod floats;
mod host;
mod routines;

use std::ops::Range;

pub use self::files::FileCall;
pub use self::host::HostCall;
pub use self::routines::{Routine, hash};
use super::dispatch::Break;
use super::{Exception, FIRST_ADDRESS, Pause};
use crate::devices::Devices;
use crate::{Arena, Stop, Watch};

pub(super) type Arguments = [u64; Service::MOST_ARGUMENTS];
pub(super) type Results = [u64; Service::MOST_RESULTS];
/// An `Err` has had no effect.
type Served = Result<Results, Break>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Service {
    /// Depends on nothing but its arguments and memory.
    Routine(Routine),
    Host(HostCall),
    File(FileCall),
}

impl Service {
    pub const MOST_ARGUMENTS: usize = 5;
    pub const MOST_RESULTS: usize = 3;

    /// How many cells it takes, and how many it gives.
    #[inline(always)]
    pub const fn signature(self) -> (usize, usize) {
        match self {
            Self::Routine(routine) => routine.signature(),
            Self::Host(call) => call.signature(),
            Self::File(call) => call.signature(),
        }
    }

    #[inline(always)]
    pub(super) fn perform(self, arena: &mut Arena, devices: &mut Devices, arguments: Arguments) -> Served {
        // One service can take as long as thousands of other instructions, so each polls.
        if arena.take_interrupt() {
            return Err(Stop::Interrupted.into());
        }
        self.perform_in(Memory { arena, is_for_compiled_code: false }, devices, arguments)
    }

    #[inline(always)]
    pub(super) fn perform_on_plain_memory(
        self,
        arena: &mut Arena,
        devices: &mut Devices,
        arguments: Arguments,
    ) -> Option<Results> {
        if arena.is_metered() && self.most_extra_steps(arguments) > arena.steps_left() {
            return None;
        }
        self.perform_in(Memory { arena, is_for_compiled_code: true }, devices, arguments).ok()
    }

    #[inline(always)]
    fn perform_in(self, mut memory: Memory, devices: &mut Devices, arguments: Arguments) -> Served {
        let results = match self {
            Self::Routine(routine) => routine.perform(&mut memory, arguments),
            Self::Host(call) => call.perform(&mut memory, devices, arguments),
            Self::File(call) => call.perform(&mut memory, devices, arguments),
        }?;
        if memory.arena.is_metered() {
            memory.arena.take_steps(self.extra_steps(arguments, results));
        }
        Ok(results)
    }
}

/// Declares services with the number of cells that each takes and gives.
macro_rules! services {
    ($(#[$doc:meta])* $name:ident { $($(#[$effect:meta])* $variant:ident($takes:literal, $gives:literal),)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($(#[$effect])* $variant),*
        }

        impl $name {
            #[inline(always)]
            pub(super) const fn signature(self) -> (usize, usize) {
                match self {
                    $(Self::$variant => ($takes, $gives)),*
                }
            }
        }
    };
}
use services;

#[inline(always)]
fn give<const N: usize>(cells: [u64; N]) -> Served {
    let mut results = [0; _];
    results[..N].copy_from_slice(&cells);
    Ok(results)
}

fn flag(is_true: bool) -> u64 {
    if is_true { u64::MAX } else { 0 }
}

/// Guest memory, in the ranges that a guest names.
struct Memory<'a> {
    arena: &'a mut Arena,
    is_for_compiled_code: bool,
}

impl Memory<'_> {
    /// An empty range may be anywhere.
    #[inline]
    fn range(&self, address: u64, length: u64) -> Result<Range<usize>, Exception> {
        match address.checked_add(length) {
            _ if length == 0 => Ok(0..0),
            Some(end) if address >= FIRST_ADDRESS.into() && end <= self.arena.bytes().len() as u64 => {
                Ok(address as usize..end as usize)
            }
            _ => Err(Exception::InvalidAddress),
        }
    }

    #[inline]
    fn text(&self, address: u64, length: u64) -> Result<&[u8], Exception> {
        Ok(&self.arena.bytes()[self.range(address, length)?])
    }

    /// Lets `change` change one range of all memory, and notes what that does to assumed bytes.
    #[inline]
    fn edit<T>(&mut self, range: Range<usize>, change: impl FnOnce(&mut [u8]) -> T) -> Result<T, Break> {
        if !self.arena.watches(range.start as u32..range.end as u32).contains(Watch::ASSUMED) {
            return Ok(change(self.arena.split().0));
        }
        if self.is_for_compiled_code {
            return Err(Break::Pause(Pause::Observed));
        }
        let mut other = self.arena.bytes()[range.clone()].to_vec();
        let result = change(self.arena.split().0);
        self.arena.split().0[range.clone()].swap_with_slice(&mut other);
        self.arena.write_all(range.start as u32, &other);
        Ok(result)
    }

    #[inline]
    fn fill<T>(&mut self, address: u64, length: u64, fill: impl FnOnce(&mut [u8]) -> T) -> Result<T, Break> {
        let range = self.range(address, length)?;
        self.edit(range.clone(), |memory| fill(&mut memory[range]))
    }

    /// Copies as much of a text as fits a buffer, and gives its whole length, or -1 for none.
    fn give_text(&mut self, address: u64, size: u64, text: Option<&[u8]>) -> Served {
        let Some(text) = text else { return give([u64::MAX]) };
        let fitting = &text[..(text.len() as u64).min(size) as usize];
        self.fill(address, fitting.len() as u64, |buffer| buffer.copy_from_slice(fitting))?;
        give([text.len() as u64])
    }
}
