//! Tells a Forth that has ended from one that has crashed. To the machine, both have halted.

use std::fmt;

use forthwith_runtime::Guest;

use super::Memory;
use crate::isa::{Isa, hex};

/// The instruction that has stopped a machine.
#[derive(Clone, Copy)]
pub(crate) struct Halt {
    pub address: u32,
    /// Whether it is a `BRK`, whose handler has done the stopping.
    pub is_break: bool,
}

/// What a [`Halt`] means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Bye,
    /// `(BYE)`, which leaves the exit status on the stack.
    ByeWithStatus,
    Crash,
    /// Nothing is known of how this Forth ends, so it may have crashed.
    Undescribed,
}

impl Halt {
    pub fn of(guest: &dyn Guest, isa: Isa) -> Self {
        const WDM: u32 = 0x42;
        let (memory, pc) = (Memory::of(guest), guest.pc().unwrap_or(0));
        let size = match isa {
            Isa::Bytecode(_) => 0,
            Isa::W65c816 if let Some(address) = handled_break(guest, pc) => return Self { address, is_break: true },
            Isa::W65c816 if memory.byte(pc.wrapping_sub(2)) == WDM => 2,
            _ => 1,
        };
        Self { address: pc.wrapping_sub(size) % memory.0.len() as u32, is_break: false }
    }
}

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let cause = if self.is_break { "BRK, as in empty memory," } else { "the machine halted" };
        write!(f, "the system crashed: {cause} at {}", hex(self.address))
    }
}

impl Ending {
    /// For a machine that has halted in the word of this name.
    pub(super) fn in_word(name: &[u8]) -> Self {
        match name {
            b"BYE" => Self::Bye,
            b"(BYE)" => Self::ByeWithStatus,
            _ => Self::Crash,
        }
    }

    pub(super) fn bye_if(is_bye: bool) -> Self {
        if is_bye { Self::Bye } else { Self::Crash }
    }
}

pub(super) fn register(guest: &dyn Guest, name: &str) -> Option<u32> {
    guest.named_registers().into_iter().find_map(|(other, value)| (other == name).then_some(value))
}

/// The address of the `BRK` whose handler a 65C816 in native mode has just entered.
fn handled_break(guest: &dyn Guest, pc: u32) -> Option<u32> {
    const VECTOR: u32 = 0xffe6;
    const LONGEST_HANDLER: u32 = 16;
    let memory = Memory::of(guest);
    // It has pushed the address after its two bytes, and then the status register.
    let address = memory.long(register(guest, "s")? + 2).checked_sub(2)?;
    let is_in_handler = pc.wrapping_sub(memory.cell(VECTOR)) <= LONGEST_HANDLER && register(guest, "e")? == 0;
    (is_in_handler && memory.byte(address) == 0).then_some(address)
}
