//! Runs instruction meanings on plain integers. This defines what every guest program does.

use super::bulk::{self, FEWEST_ROUNDS};
use super::flat::Flat;
use super::{Access, Bus, Core, Cpu, Direction, Int, Interrupt, Jump, Reg, Registers, Trace, Tracer, Trap, Watcher};
use crate::{AddressSpace, Arena, Watch};

/// A stretch of interpretation: what it runs on, and how far it may go.
pub struct Run<'a> {
    pub arena: &'a mut Arena,
    pub bus: &'a mut dyn Bus,
    /// How many more instructions may run. Each round of a block instruction is one.
    pub fuel: u32,
    /// How many of those that have run were rounds done at memory speed.
    pub rounds_in_bulk: u32,
    /// A jump to this address ends the run.
    pub breakpoint: Option<u32>,
}

/// Why a [`Run`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The fuel ran out, or an instruction used the bus.
    Yielded,
    Breakpoint,
    /// A [`Watcher`] or a [`Tracer`] asked for it.
    Observed,
}

/// Shows the tracer each instruction, but for one that has to be run again.
pub(super) fn trace<C: Cpu>(registers: &mut Registers, run: &mut Run, tracer: &mut dyn Tracer) -> Ending {
    Surroundings::<C>::with(registers, run, |around| {
        while around.reserve > 0 && around.ending.is_none() {
            let fuel = around.reserve;
            around.reserve -= 1;
            around.carefully(|m| C::step(m));
            if around.reserve < fuel && tracer.sees(&around.registers, around.memory.arena(), &around.trace) {
                around.ending = Some(Ending::Observed);
            }
            if around.trace.jump.is_some() && around.registers.pc == around.breakpoint {
                around.ending = Some(Ending::Breakpoint);
            }
        }
    })
}

pub(super) fn reset<C: Cpu>(registers: &mut Registers, run: &mut Run) {
    *registers = Registers::default();
    Surroundings::<C>::with(registers, run, |around| around.carefully(|m| C::reset(m)));
}

pub(super) fn interrupt<C: Cpu>(registers: &mut Registers, run: &mut Run, line: Interrupt) {
    Surroundings::<C>::with(registers, run, |around| around.carefully(|m| _ = C::interrupt(m, line)));
}

/// What stays in memory from one instruction to the next.
pub(super) struct Surroundings<'a, C> {
    pub registers: Registers,
    pub memory: Flat<'a, C>,
    bus: &'a mut dyn Bus,
    /// What the last careful instruction did.
    trace: Trace,
    rounds_in_bulk: u32,
    pub watcher: Option<Watcher<'a>>,
    /// Past the end of memory if there is none.
    pub breakpoint: u32,
    /// The fuel that no [`Interpreter`] holds.
    pub reserve: u32,
    pub ending: Option<Ending>,
}

impl<'a, C: Cpu> Surroundings<'a, C> {
    #[inline(always)]
    pub fn with(registers: &mut Registers, run: &'a mut Run, action: impl FnOnce(&mut Self)) -> Ending {
        let mut around = Self {
            registers: registers.clone(),
            memory: Flat::new(run.arena),
            bus: run.bus,
            trace: Trace::default(),
            rounds_in_bulk: 0,
            watcher: None,
            breakpoint: run.breakpoint.unwrap_or(u32::MAX),
            reserve: run.fuel,
            ending: None,
        };
        action(&mut around);
        (*registers, run.fuel) = (around.registers, around.reserve);
        run.rounds_in_bulk += around.rounds_in_bulk;
        around.ending.unwrap_or(Ending::Yielded)
    }

    #[inline(always)]
    fn carefully(&mut self, meaning: impl FnOnce(&mut Interpreter<C, true>)) {
        self.trace.accesses.clear();
        (self.trace.is_unusual, self.trace.is_bulk) = (false, false);
        let pc = self.registers.pc;
        let mut m = Interpreter::at(self, pc, 0);
        meaning(&mut m);
        let Interpreter { pc, jump, .. } = m;
        (self.registers.pc, self.trace.jump) = (pc, jump);
    }
}

/// One instruction under way. With `CAREFUL` it is small and keeps a trace. Without, it is fast.
pub(super) struct Interpreter<'s, 'a, C, const CAREFUL: bool> {
    around: &'s mut Surroundings<'a, C>,
    pub pc: u32,
    /// The address of the instruction.
    start: u32,
    pub jump: Option<Jump>,
    /// How many instructions may follow without a look at the surroundings.
    pub fuel: u32,
}

impl<'s, 'a, C: Cpu, const CAREFUL: bool> Interpreter<'s, 'a, C, CAREFUL> {
    #[inline(always)]
    pub fn at(around: &'s mut Surroundings<'a, C>, pc: u32, fuel: u32) -> Self {
        Self { around, pc, start: pc, jump: None, fuel }
    }

    #[inline(always)]
    fn note(&mut self, note: impl FnOnce(&mut Trace)) {
        if CAREFUL {
            note(&mut self.around.trace);
        }
    }

    #[inline(always)]
    fn yield_to_bus(&mut self) {
        self.note(|trace| trace.is_unusual = true);
        self.around.reserve += std::mem::take(&mut self.fuel);
        self.around.ending = Some(Ending::Yielded);
    }

    /// Backs up over an instruction whose port was not ready.
    #[inline(always)]
    fn after_port<T>(&mut self, outcome: Option<T>) -> Option<T> {
        self.yield_to_bus();
        if outcome.is_none() {
            self.pc = self.start;
            self.around.reserve += 1;
        }
        outcome
    }

    #[inline(always)]
    fn in_bulk(&mut self, limit: Int, rounds: impl FnOnce(&mut Arena, u32) -> u32) -> Int {
        let limit = limit.0.min(self.around.reserve);
        let rounds = if limit < FEWEST_ROUNDS { 0 } else { rounds(self.around.memory.arena(), limit) };
        self.note(|trace| trace.is_bulk |= rounds > 0);
        self.around.reserve -= rounds;
        self.around.rounds_in_bulk += rounds;
        Int(rounds)
    }
}

/// Tells whether the bus was used.
#[cold]
#[inline(never)]
fn store_watched(arena: &mut Arena, bus: &mut dyn Bus, address: u32, byte: u8) -> bool {
    let watch = arena.watch(address);
    if watch.contains(Watch::DEVICE) {
        bus.write(arena, address, byte);
    } else if !watch.contains(Watch::ROM) {
        arena.write(address, byte);
    }
    watch.contains(Watch::DEVICE)
}

#[cold]
#[inline(never)]
fn load_device(arena: &mut Arena, bus: &mut dyn Bus, address: u32) -> u8 {
    bus.read(arena, address)
}

impl<C: Cpu, const CAREFUL: bool> Core for Interpreter<'_, '_, C, CAREFUL> {
    type Value = Int;

    #[inline(always)]
    fn constant(&self, number: u32) -> Int {
        Int(number)
    }

    #[inline(always)]
    fn get(&self, register: Reg) -> Int {
        Int(self.around.registers[register])
    }

    #[inline(always)]
    fn set(&mut self, register: Reg, value: Int) {
        debug_assert!(!CAREFUL || u64::from(value.0) >> C::REGISTERS[usize::from(register.0)].bits == 0);
        self.around.registers[register] = value.0;
    }

    #[inline(always)]
    fn mode(&self) -> u32 {
        self.around.registers.mode
    }

    #[inline(always)]
    fn set_mode(&mut self, mode: Int) {
        self.around.registers.mode = mode.0;
    }

    #[inline(always)]
    fn pc(&self) -> u32 {
        self.pc
    }

    #[inline(always)]
    fn opcode(&mut self) -> u8 {
        let byte = self.around.memory.get(self.pc);
        let bank = if C::SPACE == AddressSpace::Bits24 { self.pc & !0xffff } else { 0 };
        self.pc = bank | self.pc.wrapping_add(1) & 0xffff;
        byte
    }

    #[inline(always)]
    fn operand(&mut self) -> Int {
        Int(self.opcode().into())
    }

    #[inline(always)]
    fn jump(&mut self, target: Int, kind: Jump) {
        (self.pc, self.jump) = (target.0, Some(kind));
    }

    #[inline(always)]
    fn load(&mut self, Int(address): Int) -> Int {
        self.note(|trace| trace.accesses.push(Access { address, is_store: false }));
        if self.around.memory.watch(address).contains(Watch::DEVICE) {
            self.yield_to_bus();
            return Int(load_device(self.around.memory.arena(), self.around.bus, address).into());
        }
        Int(self.around.memory.get(address).into())
    }

    #[inline(always)]
    fn store(&mut self, Int(address): Int, Int(byte): Int) {
        self.note(|trace| trace.accesses.push(Access { address, is_store: true }));
        let watch = self.around.memory.watch(address);
        if watch.difference(Watch::WRITTEN).is_empty() {
            return self.around.memory.set(address, byte as u8);
        }
        self.note(|trace| trace.is_unusual |= watch.contains(Watch::ROM));
        if store_watched(self.around.memory.arena(), self.around.bus, address, byte as u8) {
            self.yield_to_bus();
        }
    }

    #[inline(always)]
    fn decide(&mut self, condition: Int) -> bool {
        condition.0 != 0
    }

    #[inline(always)]
    fn input(&mut self, port: Int) -> Option<Int> {
        let byte = self.around.bus.input(self.around.memory.arena(), port.0 as u16);
        self.after_port(byte).map(|byte| Int(byte.into()))
    }

    #[inline(always)]
    fn output(&mut self, port: Int, byte: Int) -> Option<()> {
        let done = self.around.bus.output(self.around.memory.arena(), port.0 as u16, byte.0 as u8);
        self.after_port(done)
    }

    #[inline(always)]
    fn trap(&mut self, trap: Trap) {
        self.yield_to_bus();
        self.around.bus.trap(trap);
    }

    #[inline(always)]
    fn copy(&mut self, from: Int, to: Int, limit: Int, direction: Direction) -> Int {
        let pc = self.start;
        self.in_bulk(limit, |arena, limit| bulk::copy(arena, from.0, to.0, limit, direction, pc))
    }

    #[inline(always)]
    fn scan(&mut self, from: Int, byte: Int, limit: Int, direction: Direction) -> Int {
        self.in_bulk(limit, |arena, limit| bulk::scan(arena, from.0, byte.0 as u8, limit, direction))
    }
}
