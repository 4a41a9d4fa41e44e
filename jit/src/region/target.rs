//! Everything outside guest memory that a region's code depends on.

use std::hash::BuildHasher;
use std::sync::Arc;

use forthwith_runtime::Arena;
use forthwith_runtime::board::{Board, Growth, Machine};
use forthwith_runtime::cpu::{Cpu, CpuKind, Location, Model, Registers};
use forthwith_runtime::w65c816::W65C816;
use forthwith_runtime::z80::Z80;
use rustc_hash::FxBuildHasher;

use super::frontend::Symbolic;
use super::place::{Holder, Pin, Place};
use super::trace::Stacks;
use crate::debug::{DebugOptions, Pass};

/// A register that gets further than this from its stack's base has been borrowed.
pub const LARGEST_STACK: u32 = 4096;

/// What recordings have shown of a threaded Forth that has no hints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Inferred {
    pub ip: Location,
    pub return_stack: Option<(Location, Growth)>,
}

#[derive(Clone)]
pub struct Target {
    pub machine: Arc<Machine>,
    pub model: &'static Model,
    pub step: fn(&mut Symbolic),
    pub ip: Option<Location>,
    /// No hint names an IP, and none has been found yet.
    pub seeks_ip: bool,
    /// The way that Forth's return stack grows, if it is known.
    return_growth: Option<Growth>,
    /// The pointer of each stack when it is empty, and the way that it grows, if a hint says.
    pub bases: [Option<(u32, Growth)>; 3],
    /// The pointers of the CPU's stack, Forth's data stack and its return stack. Some may be the same.
    pub stacks: [Location; 3],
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
        let folds_threads = !options.disabled.contains(Pass::FoldThreads);
        let native = Location::Register(machine.model().stack);
        let stacks = [None, hints.stack, hints.return_stack].map(|stack| stack.map_or(native, |stack| stack.pointer));
        let bases = stacks.map(|pointer| {
            let hint = [hints.stack, hints.return_stack].into_iter().flatten().find(|hint| hint.pointer == pointer)?;
            Some((hint.base?, hint.growth))
        });
        Self {
            model: machine.model(),
            step,
            ip: hints.ip.filter(|_| folds_threads),
            seeks_ip: hints.ip.is_none() && folds_threads,
            return_growth: hints.return_stack.map(|stack| stack.growth),
            bases,
            stacks,
            breakpoint: hints.abort,
            fingerprint: FxBuildHasher.hash_one((machine.text(), hints.abort)),
            machine,
        }
    }

    /// The same, with what the hints did not say.
    pub fn with(&self, Inferred { ip, return_stack }: Inferred) -> Self {
        let mut target = Self { ip: Some(ip), seeks_ip: false, ..self.clone() };
        if let Some((pointer, growth)) = return_stack.filter(|_| self.return_growth.is_none()) {
            (target.stacks[2], target.bases[2], target.return_growth) = (pointer, None, Some(growth));
        }
        Self { fingerprint: FxBuildHasher.hash_one((self.fingerprint, ip, target.stacks)), ..target }
    }

    pub fn location(&self, holder: Holder) -> Option<Location> {
        match holder {
            Holder::Home => self.ip,
            Holder::Register(register) => Some(Location::Register(register)),
        }
    }

    #[inline]
    pub fn stack_pointers(&self, registers: &Registers, arena: &Arena) -> Stacks {
        let [native, data, returns] = self.stacks;
        [
            native.read(registers, arena) as u16,
            data.read(registers, arena) as u16,
            returns.read(registers, arena) as u16,
        ]
    }

    /// How many bytes are on each stack whose base is known.
    pub fn depths(&self, pointers: Stacks) -> [Option<u16>; 3] {
        std::array::from_fn(|stack| {
            let (base, growth) = self.bases[stack]?;
            let depth = pointers[stack].wrapping_sub(base as u16);
            Some(if growth == Growth::Up { depth } else { depth.wrapping_neg() })
                .filter(|&depth| u32::from(depth) <= LARGEST_STACK)
        })
    }

    /// How many bytes the CPU's stack and Forth's return stack have grown.
    pub fn growth(&self, before: Stacks, now: Stacks) -> [i16; 2] {
        let fall = |stack: usize| before[stack].wrapping_sub(now[stack]) as i16;
        let forth = self.return_growth.map_or(0, |growth| match growth {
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
