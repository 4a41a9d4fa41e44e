//! Numbers that a guest may keep in a register or in memory.

use super::{Reg, Registers};
use crate::Arena;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Register(Reg),
    /// Low byte first.
    Memory {
        address: u32,
        bytes: u32,
    },
}

impl Location {
    #[inline(always)]
    pub fn read(self, registers: &Registers, arena: &Arena) -> u32 {
        match self {
            Self::Register(register) => registers[register],
            Self::Memory { address, bytes } => read_cell(arena, address, bytes),
        }
    }

    pub(crate) fn write(self, registers: &mut Registers, arena: &mut Arena, value: u32) {
        match self {
            Self::Register(register) => registers[register] = value,
            Self::Memory { address, bytes } => arena.write_all(address, &value.to_le_bytes()[..bytes as usize]),
        }
    }
}

#[inline(always)]
fn read_cell(arena: &Arena, address: u32, bytes: u32) -> u32 {
    let memory = arena.bytes();
    let cell = match memory.get(address as usize..).and_then(<[u8]>::first_chunk) {
        Some(&cell) => cell,
        None => [0, 1, 2, 3].map(|byte| memory[(address as usize + byte) & (memory.len() - 1)]),
    };
    u32::from_le_bytes(cell) & !u32::MAX.unbounded_shl(8 * bytes)
}
