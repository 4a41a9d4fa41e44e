//! Tells a guest that waits for a key from one that only looks for a key while it works.
//!
//! A guest is idle once it is in a state that it was in before, with nothing but empty polls between. It would go round
//! that cycle for ever, so stopping it loses nothing. Brent's method finds the cycle with one saved state.

use crate::Arena;
use crate::cpu::Registers;

/// Output polls the same status registers, so a few polls in a row mean nothing.
const FIRST_SAVE: u64 = 4;
/// A guest that counts while it waits may never repeat itself, so the host hears of it after this many polls.
const MANY_POLLS: u64 = 1 << 21;
/// The stacks and variables of all these CPUs are in the first bank.
const COMPARED: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Waits {
    No,
    /// It may as well be at work, and only look for a key that would stop it.
    Perhaps,
    Surely,
}

#[derive(Default)]
pub(super) struct Idle {
    polls: u64,
    saved: Option<Box<Saved>>,
}

struct Saved {
    registers: Registers,
    memory: Vec<u8>,
    /// Where memory differed last time, and so most likely does again.
    suspect: usize,
}

impl Idle {
    #[inline]
    pub fn reset(&mut self) {
        (self.polls, self.saved) = (0, None);
    }

    /// For a guest that has read the time, and so may act otherwise in the same state.
    pub fn forget_state(&mut self) {
        self.saved = None;
    }

    /// Notes the state after a poll that found no key.
    pub fn judge(&mut self, registers: Registers, arena: &Arena) -> Waits {
        let memory = &arena.bytes()[..COMPARED];
        self.polls += 1;
        if self.saved.as_mut().is_some_and(|saved| saved.equals(&registers, memory)) {
            self.reset();
            return Waits::Surely;
        }
        if self.polls >= FIRST_SAVE && self.polls.is_power_of_two() {
            self.saved = Some(Box::new(Saved { registers, memory: memory.into(), suspect: 0 }));
        }
        if self.polls.is_multiple_of(MANY_POLLS) { Waits::Perhaps } else { Waits::No }
    }
}

impl Saved {
    fn equals(&mut self, registers: &Registers, memory: &[u8]) -> bool {
        const CHUNK: usize = 64;
        let differs = |start: &usize| self.memory[*start..][..CHUNK] != memory[*start..][..CHUNK];
        if self.registers != *registers || differs(&self.suspect) {
            return false;
        }
        let difference = (0..COMPARED).step_by(CHUNK).find(differs);
        self.suspect = difference.unwrap_or(0);
        difference.is_none()
    }
}
