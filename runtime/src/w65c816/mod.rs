//! The WDC 65C816, in its native and emulation modes.

mod addressing;
mod alu;
mod control;
mod cycles;
mod opcodes;
pub(crate) mod registers;
pub mod spelling;
mod stack;
mod transfer;

pub(crate) use control::undo_break;
pub use registers::State;

use crate::AddressSpace;
use crate::cpu::{Core, Cpu, CpuKind, Executed, Interrupt, Reg, RegisterInfo, Registers};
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
    const HALT_OPCODE: u8 = 0xdb;

    fn reset<M: Core>(m: &mut M) {
        Instruction::begin(m).reset();
    }

    #[inline(always)]
    fn execute<M: Core>(m: &mut M, opcode: u8) {
        Instruction::begin(m).execute(opcode);
    }

    fn cycles(executed: &Executed) -> u32 {
        cycles::of_instruction(executed)
    }

    fn interrupt_cycles(registers: &Registers) -> u32 {
        cycles::of_interrupt(registers)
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
