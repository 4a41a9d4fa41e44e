//! What a board's devices can ask of the host.

use crate::devices::{BlockDrive, Devices};
use crate::{Arena, Fault, Stop};

/// What an instruction's use of the bus calls for, once that instruction is over.
#[derive(Default)]
pub(super) struct Events {
    pub stop: Option<Stop>,
    /// It looked for a key and found none.
    pub polled: bool,
    /// Its port was not ready, so it is to be run again after the stop.
    pub retries: bool,
    /// It had an effect outside the board, so the guest is not idle.
    pub progressed: bool,
    /// It sleeps until an interrupt.
    pub slept: bool,
    /// The next instruction has to wait for a key.
    pub held: bool,
    pub read_clock: bool,
    /// It is a `BRK` that ends the run.
    pub broke: bool,
}

pub(super) struct Host<'a> {
    pub(super) devices: &'a mut Devices,
    pub(super) arena: &'a mut Arena,
    pub(super) events: &'a mut Events,
    pub(super) exit_status: &'a mut u8,
    /// An access to a port can be taken back. One to memory cannot.
    pub(super) can_retry: bool,
}

impl Host<'_> {
    /// Stops the guest over an access that has had no effect.
    pub fn refuse(&mut self, stop: Stop) {
        (self.events.stop, self.events.retries) = (Some(stop), self.can_retry);
    }

    /// Whether a key is waiting.
    pub fn poll_key(&mut self) -> bool {
        let is_waiting = self.devices.console.pending_input() > 0;
        self.events.polled |= !is_waiting;
        is_waiting
    }

    pub fn take_key(&mut self) -> Option<u8> {
        let key = self.devices.console.read().ok();
        self.events.progressed |= key.is_some();
        self.events.polled |= key.is_none();
        key
    }

    /// The next key. Without one, a read of a port waits and is run again, and a read of memory gives 0.
    pub fn await_key(&mut self) -> u8 {
        let key = self.take_key();
        if key.is_none() && self.can_retry {
            self.refuse(Stop::NeedsInput);
        }
        key.unwrap_or(0)
    }

    /// Lets the guest go on only when there is a key.
    pub fn hold_for_key(&mut self) {
        self.events.held = self.devices.console.pending_input() == 0;
    }

    pub fn print(&mut self, byte: u8) {
        self.print_all(&[byte]);
    }

    /// A full console stops the guest, and takes this text more if the access cannot be run again.
    pub fn print_all(&mut self, text: &[u8]) {
        self.note_progress();
        let Err(stop) = self.devices.console.write_all(text) else { return };
        self.refuse(stop);
        if !self.can_retry {
            self.devices.console.write_anyway(text);
        }
    }

    /// Prints for an access that has had other effects, and so must not be run again.
    pub fn echo(&mut self, text: &[u8]) {
        self.devices.console.write_anyway(text);
    }

    pub fn exit(&mut self) {
        self.events.stop = Some(Stop::Halted);
    }

    pub fn set_exit_status(&mut self, status: u8) {
        *self.exit_status = status;
    }

    /// Tells the host that the guest is at work, though its memory may not show it.
    pub fn note_progress(&mut self) {
        self.events.progressed = true;
    }

    pub fn write_block_port(&mut self, byte: u8) {
        self.note_progress();
        let Devices { block_port, blocks, .. } = self.devices;
        if let Err(fault) = block_port.write(byte, blocks, self.arena) {
            self.refuse(Stop::Fault(fault));
        }
    }

    /// A failure stops the guest with its fault.
    pub fn use_blocks<T>(&mut self, action: impl FnOnce(&mut BlockDrive) -> Result<T, Fault>) -> Option<T> {
        action(&mut self.devices.blocks).inspect_err(|&fault| self.events.stop = Some(Stop::Fault(fault))).ok()
    }
}
