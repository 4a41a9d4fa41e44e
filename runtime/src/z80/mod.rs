//! The NMOS Z80, with its undocumented instructions and flags.

mod alu;
mod bits;
mod block;
mod cycles;
mod extended;
mod interrupt;
mod main_table;
mod operands;
pub mod registers;
pub mod spelling;

use crate::AddressSpace;
use crate::cpu::{Core, Cpu, CpuKind, Executed, Interrupt, Jump, Reg, RegisterInfo, Registers};
use registers::{A, CONTROL, F, IX, IY, LAST, REFRESH, SP, control};

/// The Z80 as a [`Cpu`].
#[derive(Clone, Copy, Debug)]
pub struct Z80;

impl Cpu for Z80 {
    const NAME: &'static str = "z80";
    const KIND: CpuKind = CpuKind::Z80;
    const SPACE: AddressSpace = AddressSpace::Bits16;
    const REGISTERS: &'static [RegisterInfo] = registers::NAMES;
    const STACK: Reg = SP;
    const HALT_OPCODE: u8 = 0x76;
    const HAS_PORTS: bool = true;
    const FREE_RUNNING: Option<Reg> = Some(REFRESH);

    fn reset<M: Core>(m: &mut M) {
        m.set(A, m.constant(0xff));
        m.set(F, m.constant(0xff));
        m.set(SP, m.constant(0xffff));
        m.jump(m.constant(0), Jump::Direct);
    }

    #[inline(always)]
    fn execute<M: Core>(m: &mut M, opcode: u8) {
        let mut instruction = Instruction::begin(m);
        instruction.count_fetches(instruction.m.constant(1));
        instruction.unprefixed(opcode);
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

    fn wakes(registers: &Registers) -> bool {
        registers[CONTROL] & control::IFF1 != 0
    }
}

/// An instruction under way.
struct Instruction<'m, M: Core> {
    m: &'m mut M,
    /// The register that a DD or FD prefix put in the place of HL.
    index: Option<Reg>,
    /// [`LAST`] as the previous instruction left it.
    previous: M::Value,
    /// [`REFRESH`] as the previous instruction left it.
    refresh: M::Value,
}

impl<'m, M: Core> Instruction<'m, M> {
    #[inline(always)]
    fn begin(m: &'m mut M) -> Self {
        let (previous, refresh) = (m.get(LAST), m.get(REFRESH));
        m.set(LAST, m.constant(0));
        Instruction { m, index: None, previous, refresh }
    }

    #[inline(always)]
    fn opcode(&mut self) -> u8 {
        self.count_fetches(self.m.constant(1));
        self.m.opcode()
    }

    #[inline(always)]
    fn count_fetches(&mut self, fetches: M::Value) {
        self.m.set(REFRESH, (self.m.get(REFRESH) + fetches) & 0x7f);
    }

    #[inline(always)]
    fn unprefixed(&mut self, opcode: u8) {
        match opcode {
            0xcb => {
                let opcode = self.opcode();
                self.bit_table(opcode);
            }
            0xed => {
                let opcode = self.opcode();
                self.extended_table(opcode);
            }
            0xdd | 0xfd => self.indexed(if opcode == 0xdd { IX } else { IY }),
            _ => self.main_table(opcode),
        }
    }

    #[inline(always)]
    fn indexed(&mut self, index: Reg) {
        self.index = Some(index);
        let after_prefix = self.m.pc();
        let opcode = self.opcode();
        match opcode {
            0xcb => self.indexed_bit_table(),
            // A prefix before a prefix is an instruction by itself, so that no chain of them outlasts a time slice.
            0xdd | 0xed | 0xfd => {
                self.m.set(REFRESH, (self.refresh + 1) & 0x7f);
                self.m.jump(self.m.constant(after_prefix), Jump::Direct);
            }
            _ => self.main_table(opcode),
        }
    }

    #[inline(always)]
    fn input(&mut self, port: M::Value) -> Option<M::Value> {
        let byte = self.m.input(port);
        self.after_port(byte)
    }

    #[inline(always)]
    fn output(&mut self, port: M::Value, byte: M::Value) -> Option<()> {
        let done = self.m.output(port, byte);
        self.after_port(done)
    }

    /// Takes back the fetches of an instruction that has to be run again later.
    #[inline(always)]
    fn after_port<T>(&mut self, outcome: Option<T>) -> Option<T> {
        if outcome.is_none() {
            self.m.set(LAST, self.previous);
            self.m.set(REFRESH, self.refresh);
        }
        outcome
    }
}
