//! The WDC 65C816, in its native and emulation modes. It counts no cycles.

mod addressing;
mod alu;
mod control;
mod opcodes;
pub(crate) mod registers;
pub mod spelling;
mod stack;
mod transfer;

pub use registers::State;

use crate::AddressSpace;
use crate::cpu::{Core, Cpu, CpuKind, Interrupt, Reg, RegisterInfo};
use registers::Mode;

/// The 65C816 as a [`Cpu`].
#[derive(Clone, Copy, Debug)]
pub struct W65C816;

impl Cpu for W65C816 {
    const NAME: &'static str = "65c816";
    const KIND: CpuKind = CpuKind::W65c816;
    const SPACE: AddressSpace = AddressSpace::Bits24;
    const REGISTERS: &'static [RegisterInfo] = registers::NAMES;
    const STACK: Reg = registers::S;

    fn reset<M: Core>(m: &mut M) {
        Instruction::begin(m).reset();
    }

    #[inline(always)]
    fn execute<M: Core>(m: &mut M, opcode: u8) {
        Instruction::begin(m).execute(opcode);
    }

    fn interrupt<M: Core>(m: &mut M, line: Interrupt) -> bool {
        Instruction::begin(m).interrupt(line)
    }
}

/// An instruction under way.
struct Instruction<'m, M: Core> {
    m: &'m mut M,
    /// As the previous instruction left it.
    mode: Mode,
}

impl<'m, M: Core> Instruction<'m, M> {
    #[inline(always)]
    fn begin(m: &'m mut M) -> Self {
        let mode = Mode(m.mode());
        Instruction { m, mode }
    }
}

/// How much of a register or of memory an instruction works on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Width {
    Byte,
    Word,
}

impl Width {
    #[inline(always)]
    fn bits(self) -> u32 {
        match self {
            Self::Byte => 8,
            Self::Word => 16,
        }
    }

    #[inline(always)]
    fn mask(self) -> u32 {
        (1 << self.bits()) - 1
    }
}

#[cfg(test)]
mod tests;
