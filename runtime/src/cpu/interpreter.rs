//! Runs instruction meanings on plain integers. This defines what every guest program does.

use super::bulk::{self, FEWEST_ROUNDS};
use super::flat::Flat;
use super::{
    Access, Bus, Core, Cpu, Direction, Int, Interrupt, Jump, JumpFilter, Lookout, Reg, Registers, Trace, Trap,
};
use crate::{Arena, Watch};

/// A stretch of interpretation: what it runs on, and how far it may go.
pub struct Run<'a> {
    pub arena: &'a mut Arena,
    pub bus: &'a mut dyn Bus,
    /// How many more instructions may run. Each round of a block instruction is one.
    pub fuel: u32,
    /// A jump to this address ends the run.
    pub breakpoint: Option<u32>,
}

/// Why a [`Run`] ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The fuel ran out, or an instruction used the bus.
    Yielded,
    Breakpoint,
    /// The [`Lookout`] asked for it.
    Sighted,
}

/// A [`Lookout`], with the filter that it sees through.
pub type Watcher<'a> = (&'a mut dyn Lookout, &'a mut JumpFilter);

#[inline(never)]
pub(super) fn interpret<C: Cpu>(registers: &mut Registers, run: &mut Run, mut watcher: Option<Watcher>) -> Ending {
    let breakpoint = run.breakpoint.unwrap_or(u32::MAX);
    let mut m = Interpreter::<C, false>::new(registers, run, None);
    let mut ending = Ending::Yielded;
    while m.fuel > 0 {
        m.begin();
        C::step(&mut m);
        let Some(jump) = m.jump else { continue };
        if m.pc == breakpoint {
            ending = Ending::Breakpoint;
            break;
        }
        if let Some((lookout, filter)) = &mut watcher
            && filter.passes(jump)
        {
            m.registers.pc = m.pc;
            if lookout.sees(m.registers, m.memory.arena(), jump) {
                ending = Ending::Sighted;
                break;
            }
        }
    }
    run.fuel = m.finish();
    ending
}

/// Runs one instruction, and says what it did.
pub(super) fn trace<C: Cpu>(registers: &mut Registers, run: &mut Run, trace: &mut Trace) -> Ending {
    trace.accesses.clear();
    trace.is_unusual = false;
    let mut m = Interpreter::<C, true>::new(registers, run, Some(trace));
    m.begin();
    C::step(&mut m);
    (trace.jump, run.fuel) = (m.jump, m.finish());
    if trace.jump.is_some() && run.breakpoint == Some(registers.pc) { Ending::Breakpoint } else { Ending::Yielded }
}

pub(super) fn reset<C: Cpu>(registers: &mut Registers, run: &mut Run) {
    *registers = Registers::default();
    let mut m = Interpreter::<C, true>::new(registers, run, None);
    C::reset(&mut m);
    m.finish();
}

pub(super) fn interrupt<C: Cpu>(registers: &mut Registers, run: &mut Run, line: Interrupt) -> bool {
    let mut m = Interpreter::<C, true>::new(registers, run, None);
    let taken = C::interrupt(&mut m, line);
    m.finish();
    taken
}

/// With `CAREFUL` it is small and can keep a trace. Without, it is fast.
struct Interpreter<'a, C, const CAREFUL: bool> {
    registers: &'a mut Registers,
    memory: Flat<'a, C>,
    bus: &'a mut dyn Bus,
    trace: Option<&'a mut Trace>,
    pc: u32,
    /// The address of the instruction under way.
    start: u32,
    jump: Option<Jump>,
    fuel: u32,
    /// Fuel set aside to end the run early, so that the loop has only one thing to test.
    unspent: u32,
}

impl<'a, C: Cpu, const CAREFUL: bool> Interpreter<'a, C, CAREFUL> {
    #[inline(always)]
    fn new(registers: &'a mut Registers, run: &'a mut Run, trace: Option<&'a mut Trace>) -> Self {
        let (pc, memory) = (registers.pc, Flat::new(run.arena));
        Self { registers, memory, bus: run.bus, trace, pc, start: pc, jump: None, fuel: run.fuel, unspent: 0 }
    }

    #[inline(always)]
    fn begin(&mut self) {
        (self.start, self.jump) = (self.pc, None);
        self.fuel -= 1;
    }

    /// Gives the fuel that is left.
    #[inline(always)]
    fn finish(self) -> u32 {
        self.registers.pc = self.pc;
        self.fuel + self.unspent
    }

    #[inline(always)]
    fn note(&mut self, note: impl FnOnce(&mut Trace)) {
        if CAREFUL && let Some(trace) = &mut self.trace {
            note(trace);
        }
    }

    #[inline(always)]
    fn yield_to_bus(&mut self) {
        self.note(|trace| trace.is_unusual = true);
        self.unspent += std::mem::take(&mut self.fuel);
    }

    /// Backs up over an instruction whose port was not ready.
    #[inline(always)]
    fn after_port<T>(&mut self, outcome: Option<T>) -> Option<T> {
        self.yield_to_bus();
        if outcome.is_none() {
            self.pc = self.start;
            self.unspent += 1;
        }
        outcome
    }

    #[inline(always)]
    fn in_bulk(&mut self, limit: Int, rounds: impl FnOnce(&mut Arena, u32) -> u32) -> Int {
        let limit = limit.0.min(self.fuel);
        let rounds = if limit < FEWEST_ROUNDS { 0 } else { rounds(self.memory.arena(), limit) };
        self.note(|trace| trace.is_unusual |= rounds > 0);
        self.fuel -= rounds;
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

impl<C: Cpu, const CAREFUL: bool> Core for Interpreter<'_, C, CAREFUL> {
    type Value = Int;
    const SPECIALIZED: bool = !CAREFUL;

    #[inline(always)]
    fn constant(&self, number: u32) -> Int {
        Int(number)
    }

    #[inline(always)]
    fn get(&self, register: Reg) -> Int {
        Int(self.registers[register])
    }

    #[inline(always)]
    fn set(&mut self, register: Reg, value: Int) {
        debug_assert!(!CAREFUL || u64::from(value.0) >> C::REGISTERS[usize::from(register.0)].bits == 0);
        self.registers[register] = value.0;
    }

    #[inline(always)]
    fn mode(&self) -> u32 {
        self.registers.mode
    }

    #[inline(always)]
    fn set_mode(&mut self, mode: Int) {
        self.registers.mode = mode.0;
    }

    #[inline(always)]
    fn pc(&self) -> u32 {
        self.pc
    }

    #[inline(always)]
    fn opcode(&mut self) -> u8 {
        let byte = self.memory.get(self.pc);
        let bank = if C::ADDRESS_BITS > 16 { self.pc & !0xffff } else { 0 };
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
        if self.memory.watch(address).contains(Watch::DEVICE) {
            self.yield_to_bus();
            return Int(load_device(self.memory.arena(), self.bus, address).into());
        }
        Int(self.memory.get(address).into())
    }

    #[inline(always)]
    fn store(&mut self, Int(address): Int, Int(byte): Int) {
        self.note(|trace| trace.accesses.push(Access { address, is_store: true }));
        let watch = self.memory.watch(address);
        if watch.difference(Watch::WRITTEN).is_empty() {
            return self.memory.set(address, byte as u8);
        }
        self.note(|trace| trace.is_unusual |= watch.contains(Watch::ROM));
        if store_watched(self.memory.arena(), self.bus, address, byte as u8) {
            self.yield_to_bus();
        }
    }

    #[inline(always)]
    fn decide(&mut self, condition: Int) -> bool {
        condition.0 != 0
    }

    #[inline(always)]
    fn input(&mut self, port: Int) -> Option<Int> {
        let byte = self.bus.input(self.memory.arena(), port.0 as u16);
        self.after_port(byte).map(|byte| Int(byte.into()))
    }

    #[inline(always)]
    fn output(&mut self, port: Int, byte: Int) -> Option<()> {
        let done = self.bus.output(self.memory.arena(), port.0 as u16, byte.0 as u8);
        self.after_port(done)
    }

    #[inline(always)]
    fn trap(&mut self, trap: Trap) {
        self.yield_to_bus();
        self.bus.trap(trap);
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
