//! What lies around a CPU: its devices, and whoever watches it run.

use super::{Jump, Registers, Trap};
use crate::Arena;

/// Everything that a CPU reaches besides plain memory. The interpreter pauses after any instruction that uses it.
pub trait Bus {
    /// Reads a byte with [`Watch::DEVICE`](crate::Watch::DEVICE).
    fn read(&mut self, arena: &mut Arena, address: u32) -> u8;

    /// Writes a byte with [`Watch::DEVICE`](crate::Watch::DEVICE).
    fn write(&mut self, arena: &mut Arena, address: u32, byte: u8);

    /// `None` makes the instruction wait, to be run again.
    fn input(&mut self, arena: &mut Arena, port: u16) -> Option<u8>;

    /// `None` makes the instruction wait, to be run again.
    fn output(&mut self, arena: &mut Arena, port: u16, byte: u8) -> Option<()>;

    fn trap(&mut self, trap: Trap);
}

/// Looks for places where compiled code can take over from the interpreter.
pub trait Lookout {
    /// Called after a jump. `true` pauses the interpreter.
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool;
}

/// Picks the jumps that are worth showing to a [`Lookout`].
///
/// In a threaded Forth, that is the indirect jump of NEXT. The direct jumps are the same few whatever the program is
/// doing, until so many come in a row that they must be a loop in machine code.
#[derive(Clone, Copy, Debug, Default)]
pub struct JumpFilter {
    patience: u32,
    direct_jumps: u32,
}

impl JumpFilter {
    pub fn new(threaded: bool) -> Self {
        Self { patience: if threaded { 48 } else { 0 }, direct_jumps: 0 }
    }

    #[inline(always)]
    pub fn passes(&mut self, jump: Jump) -> bool {
        if jump == Jump::Indirect {
            self.direct_jumps = 0;
            return true;
        }
        self.direct_jumps = self.direct_jumps.saturating_add(1);
        self.direct_jumps > self.patience
    }
}

/// What one instruction did.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// Its loads and stores in order, without the fetches.
    pub accesses: Vec<Access>,
    pub jump: Option<Jump>,
    /// It used the bus, stored into ROM, or moved a block at memory speed.
    pub is_unusual: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub address: u32,
    pub is_store: bool,
}
