//! Tells a guest that waits for a key by calling `KEY?` from one that only looks for a key while it works.
//!
//! A guest is idle once it is in a state that it was in before, with no input or output between. A board finds that out
//! itself, but looks only at the first 64 KiB, which is not enough for a Forth with wide cells.

use forthwith_runtime::Guest;

use crate::snapshot::Memory;

#[derive(Default)]
pub(super) struct Idle {
    polls: u64,
    /// The registers and memory at an earlier poll.
    saved: Option<(Vec<u8>, Memory)>,
}

impl Idle {
    /// Notes a poll that finds no key, and returns whether the guest can only go on polling for ever.
    pub fn judge(&mut self, guest: &mut dyn Guest) -> bool {
        if std::mem::take(&mut guest.devices_mut().process.has_done_io) {
            self.saved = None;
        }
        // Memory may be large, so it is saved ever more rarely, and compared only once after that.
        let comparable = self.saved.take_if(|(registers, _)| *registers == guest.save_registers());
        if comparable.is_some_and(|(_, memory)| memory == Memory::of(guest)) {
            self.polls = 0;
            return true;
        }
        self.polls += 1;
        if self.polls > 1 && self.polls.is_power_of_two() {
            self.saved = Some((guest.save_registers(), Memory::of(guest)));
        }
        false
    }
}
