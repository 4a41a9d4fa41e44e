//! Everything outside guest memory that a region's code depends on.

use std::hash::BuildHasher;
use std::sync::Arc;

use forthwith_runtime::Arena;
use forthwith_runtime::board::{Board, Growth, Machine, Stack};
use forthwith_runtime::cpu::{Cpu, CpuKind, Location, Model, Reg, Registers};
use forthwith_runtime::w65c816::W65C816;
use forthwith_runtime::z80::Z80;
use rustc_hash::FxBuildHasher;

use super::frontend::Symbolic;
use super::place::{Holder, Pin, Place};
use super::trace::Stacks;
use crate::debug::{DebugOptions, Pass};

#[derive(Clone)]
pub struct Target {
    pub machine: Arc<Machine>,
    pub model: &'static Model,
    pub step: fn(&mut Symbolic),
    pub ip: Option<Location>,
    return_stack: Option<Stack>,
    /// The pointers of the CPU's stack, Forth's data stack and its return stack. Some may be the same.
    pub stacks: [Reg; 3],
    /// The board stops at a jump to here, so that jump is left to the interpreter.
    pub breakpoint: Option<u32>,
    /// Equal for targets that can share code.
    pub fingerprint: u64,
}

impl Target {
    pub fn of(board: &Board, options: &DebugOptions) -> Self {
        let (machine, hints) = (Arc::clone(board.machine()), board.hints());
        let step: fn(&mut Symbolic) = match machine.model().kind {
            CpuKind::Z80 => |m| Z80::step(m),
            CpuKind::W65c816 => |m| W65C816::step(m),
        };
        Self {
            model: machine.model(),
            step,
            ip: hints.ip.filter(|_| !options.disabled.contains(Pass::FoldThreads)),
            return_stack: hints.return_stack.filter(|stack| stack.register().is_some()),
            stacks: [None, hints.stack, hints.return_stack]
                .map(|stack| stack.and_then(|stack| stack.register()).unwrap_or(machine.model().stack)),
            breakpoint: hints.abort,
            fingerprint: FxBuildHasher.hash_one((machine.text(), hints.abort)),
            machine,
        }
    }

    pub fn location(&self, holder: Holder) -> Option<Location> {
        match holder {
            Holder::Home => self.ip,
            Holder::Register(register) => Some(Location::Register(register)),
        }
    }

    #[inline]
    pub fn stack_pointers(&self, registers: &Registers) -> Stacks {
        let [native, data, returns] = self.stacks;
        [registers[native] as u16, registers[data] as u16, registers[returns] as u16]
    }

    /// How many bytes the CPU's stack and Forth's return stack have grown.
    pub fn growth(&self, before: Stacks, now: Stacks) -> [i16; 2] {
        let fall = |stack: usize| before[stack].wrapping_sub(now[stack]) as i16;
        let forth = self.return_stack.map_or(0, |stack| match stack.growth {
            Growth::Down => fall(2),
            Growth::Up => fall(2).wrapping_neg(),
        });
        [fall(0), forth]
    }

    /// Whether the guest is at `place`, whatever else is true of it.
    #[inline(always)]
    pub fn is_at(&self, registers: &Registers, arena: &Arena, place: &Place) -> bool {
        let holds = |Pin { holder, ip }| self.location(holder).is_some_and(|at| at.read(registers, arena) == ip);
        (registers.pc, registers.mode) == (place.pc, place.mode) && place.pin.is_none_or(holds)
    }

    /// Where the guest is, pinned to the IP if there is one in `holder`.
    #[inline(always)]
    pub fn place(&self, registers: &Registers, arena: &Arena, holder: Option<Holder>) -> Place {
        let pin = holder.and_then(|holder| Some(Pin { holder, ip: self.location(holder)?.read(registers, arena) }));
        Place { pc: registers.pc, mode: registers.mode, pin }
    }
}
