//! What lies around a CPU.

use super::Trap;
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
