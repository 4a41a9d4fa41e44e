//! The CPUs that boards can have. Each interpreter is instantiated here, once, and nothing above is generic.

use super::interpreter::{self, Ending, Run};
use super::{Cpu, Executed, Interrupt, Reg, RegisterInfo, Registers, Tracer, Watcher, threaded};
use crate::AddressSpace;
use crate::w65c816::W65C816;
use crate::z80::Z80;

/// Which [`Cpu`] a model is. Code that needs more of each than [`Model`] has matches on this, so none is forgotten.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CpuKind {
    Z80,
    W65c816,
}

/// A [`Cpu`] as a value.
#[derive(Debug)]
pub struct Model {
    pub name: &'static str,
    pub kind: CpuKind,
    pub space: AddressSpace,
    pub registers: &'static [RegisterInfo],
    pub stack: Reg,
    pub(crate) halt_opcode: u8,
    pub(crate) has_ports: bool,
    pub(crate) free_running: Option<Reg>,
    pub(crate) wakes: fn(&Registers) -> bool,
    pub(crate) cycles: fn(&Executed) -> u32,
    pub(crate) interrupt_cycles: fn(&Registers) -> u32,
    pub(crate) reset: fn(&mut Registers, &mut Run),
    pub(crate) interpret: fn(&mut Registers, &mut Run, Option<Watcher>) -> Ending,
    pub(crate) trace: fn(&mut Registers, &mut Run, &mut dyn Tracer) -> Ending,
    pub(crate) interrupt: fn(&mut Registers, &mut Run, Interrupt),
}

pub(crate) static MODELS: &[Model] = &[Model::of::<Z80>(), Model::of::<W65C816>()];

impl Model {
    const fn of<C: Cpu>() -> Self {
        Self {
            name: C::NAME,
            kind: C::KIND,
            space: C::SPACE,
            registers: C::REGISTERS,
            stack: C::STACK,
            halt_opcode: C::HALT_OPCODE,
            has_ports: C::HAS_PORTS,
            free_running: C::FREE_RUNNING,
            wakes: C::wakes,
            cycles: C::cycles,
            interrupt_cycles: C::interrupt_cycles,
            reset: interpreter::reset::<C>,
            interpret: threaded::interpret::<C>,
            trace: interpreter::trace::<C>,
            interrupt: interpreter::interrupt::<C>,
        }
    }

    pub fn register(&self, name: &str) -> Option<Reg> {
        self.registers.iter().position(|register| register.name == name).map(|slot| Reg(slot as u8))
    }

    /// The bits that a register can hold.
    pub fn mask(&self, register: Reg) -> u32 {
        self.registers.get(usize::from(register.0)).map_or(0, |register| u32::MAX >> (32 - register.bits))
    }
}
