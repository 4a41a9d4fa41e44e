//! A counter of the host's milliseconds, low byte first.

use std::time::Instant;

use super::{Device, Host};
use crate::InvalidRegisters;

pub(super) struct Counter {
    /// When it had the count `start`.
    since: Instant,
    start: u32,
    /// The count when its low byte was last read, so that the bytes of one reading agree.
    latch: u32,
}

impl Default for Counter {
    fn default() -> Self {
        Self { since: Instant::now(), start: 0, latch: 0 }
    }
}

impl Device for Counter {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        host.events.read_clock = true;
        if register == 0 {
            self.latch = self.start.wrapping_add(self.since.elapsed().as_millis() as u32);
        }
        (self.latch >> (8 * register)) as u8
    }

    fn save(&self) -> Vec<u8> {
        self.latch.to_le_bytes().into()
    }

    fn has_only_scratch(&self) -> bool {
        true
    }

    /// It goes on from the last count that the guest has seen.
    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let count = u32::from_le_bytes(saved.try_into().or(Err(InvalidRegisters))?);
        *self = Self { start: count, latch: count, ..Self::default() };
        Ok(())
    }
}
