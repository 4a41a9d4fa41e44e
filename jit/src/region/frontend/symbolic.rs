//! Runs an instruction's meaning on expressions.

use std::cell::RefCell;

use forthwith_runtime::cpu::{Core, Direction, Jump, Location, Reg, Registers, Trap};

use super::assumptions::{Assumptions, Use};
use super::memory::{ByteAddress, Memory, MemoryOp};
use crate::region::ir::Symbol;
use crate::region::ir::{Expr, Exprs, Width};
use crate::region::place::{Holder, Place, THREAD_REACH};
use crate::region::target::Target;
use crate::region::trace::{AddressRange, NodeId, TraceGraph};

/// So many rounds of a block instruction take as long as leaving compiled code and coming back.
const LONG_BLOCK: u32 = 32;

/// The guest's state part of the way through a fragment.
#[derive(Clone)]
pub struct Path {
    pub registers: [Expr; Registers::SLOTS],
    pub memory: Memory,
    /// The tests made on the way here, and whether each was nonzero.
    pub facts: Vec<(Expr, bool)>,
    /// How many instructions it has run, and what [merged](super::unroll) branches add to that.
    pub instructions: u32,
    pub extra_instructions: Expr,
    /// Not zero if a merged branch took an arm that has no code.
    pub hazard: Expr,
    pub has_unrolled: bool,
}

impl Path {
    pub fn new(registers: [Expr; Registers::SLOTS]) -> Self {
        Self {
            registers,
            memory: Memory::default(),
            facts: Vec::new(),
            instructions: 0,
            extra_instructions: Expr::ZERO,
            hazard: Expr::ZERO,
            has_unrolled: false,
        }
    }

    pub fn apply(&mut self, effect: Effect) {
        self.registers = effect.registers;
        effect.memory_ops.into_iter().for_each(|operation| self.memory.apply(operation));
    }

    /// The depth of its deepest register. Expressions are lowered by recursion, so this must be bounded.
    pub fn depth(&self, exprs: &Exprs) -> u16 {
        self.registers.iter().fold(0, |deepest, &value| exprs.depth(value).max(deepest))
    }
}

/// What one instruction would do to a [`Path`].
pub struct Effect {
    pub registers: [Expr; Registers::SLOTS],
    pub pc: Expr,
    pub mode: Expr,
    pub memory_ops: Vec<MemoryOp>,
    /// If there is one, the rest is meaningless.
    pub stall: Option<Stall>,
}

#[derive(Clone, Copy)]
pub enum Stall {
    /// The path has to fork on this test first.
    Undecided(Expr),
    NeedsInterpreter,
}

pub struct Symbolic<'a> {
    target: &'a Target,
    exprs: &'a RefCell<Exprs>,
    assumptions: &'a mut Assumptions,
    path: &'a Path,
    graph: &'a TraceGraph,
    node: NodeId,
    /// How many loads and stores the meaning has made.
    accesses: usize,
    pub effect: Effect,
}

impl<'a> Symbolic<'a> {
    pub fn new(
        (target, exprs, assumptions): (&'a Target, &'a RefCell<Exprs>, &'a mut Assumptions),
        path: &'a Path,
        (graph, node): (&'a TraceGraph, NodeId),
    ) -> Self {
        let (pc, mode) = (Expr::Const(graph[node].place.pc), Expr::Const(graph[node].place.mode));
        let effect = Effect { registers: path.registers, pc, mode, memory_ops: Vec::new(), stall: None };
        Self { target, exprs, assumptions, path, graph, node, accesses: 0, effect }
    }

    /// Decides whether the guest is now at `place`.
    pub fn is_at(&mut self, place: Place) -> bool {
        // What one candidate has settled must stay settled for the next, or their tests would multiply.
        if !self.equals(self.effect.pc, place.pc) {
            return false;
        }
        self.effect.pc = Expr::Const(place.pc);
        if !self.equals(self.effect.mode, place.mode) {
            return false;
        }
        self.effect.mode = Expr::Const(place.mode);
        let is_there = place.pin.is_none_or(|pin| self.ip(pin.holder).is_some_and(|ip| self.equals(ip, pin.ip)));
        if is_there {
            self.pin_ip(place);
        }
        is_there
    }

    /// Replaces the IP, whatever it was computed from, by the constant that `place` is pinned to.
    pub fn pin_ip(&mut self, place: Place) {
        match place.pin.and_then(|pin| Some((self.target.location(pin.holder)?, pin.ip))) {
            Some((Location::Register(register), ip)) => self.set(register, self.constant(ip)),
            Some((Location::Memory { address, bytes }, ip)) => {
                for (address, byte) in (address..address + bytes).zip(ip.to_le_bytes()) {
                    let byte_address = self.locate(Expr::Const(address), AddressRange::ANYWHERE);
                    self.effect.memory_ops.push(MemoryOp {
                        byte_address,
                        value: Expr::Const(byte.into()),
                        is_store: false,
                    });
                }
            }
            None => {}
        }
    }

    pub fn ip(&mut self, holder: Holder) -> Option<Expr> {
        Some(match self.target.location(holder)? {
            Location::Register(register) => self.get(register).expr,
            Location::Memory { address, bytes } => {
                let zero = self.constant(0);
                (0..bytes)
                    .fold(zero, |ip, byte| {
                        ip | self.read(Expr::Const(address + byte), AddressRange::ANYWHERE) << (8 * byte)
                    })
                    .expr
            }
        })
    }

    fn equals(&mut self, expr: Expr, number: u32) -> bool {
        !self.decide(self.symbol(expr) ^ number)
    }

    fn symbol(&self, expr: Expr) -> Symbol<'a> {
        Symbol { expr, exprs: self.exprs }
    }

    fn refuse(&mut self) {
        self.effect.stall.get_or_insert(Stall::NeedsInterpreter);
    }

    /// Compiled code does none. A short block becomes a loop, and a long one is left to the interpreter.
    fn rounds_in_bulk(&mut self, limit: Symbol<'a>) -> Symbol<'a> {
        if self.graph[self.node].is_bulk && self.decide(limit >> LONG_BLOCK.ilog2()) {
            self.refuse();
        }
        self.constant(0)
    }

    fn next_range(&mut self) -> AddressRange {
        self.accesses += 1;
        self.graph.ranges(self.node).get(self.accesses - 1).copied().unwrap_or(AddressRange::ANYWHERE)
    }

    fn locate(&self, address: Expr, range: AddressRange) -> ByteAddress {
        let exprs = &mut *self.exprs.borrow_mut();
        let (base, offset) = exprs.split_address(address);
        let byte_address =
            ByteAddress { address, base, offset, range: address.constant().map_or(range, AddressRange::of) };
        if address.constant().is_some() {
            return byte_address;
        }
        // The second byte of a word may wrap otherwise than the first. A run is guarded not to wrap at all.
        let mut others =
            self.effect.memory_ops.iter().map(|operation| operation.byte_address).filter(|other| other.base != base);
        let second = others.find_map(|first| {
            let address = exprs.successor_with_same_base(first.address, address)?;
            Some(ByteAddress { address, offset: first.offset + 1, range, ..first })
        });
        second.unwrap_or(byte_address)
    }

    fn read(&mut self, address: Expr, range: AddressRange) -> Symbol<'a> {
        let byte_address = self.locate(address, range);
        let latest = self
            .effect
            .memory_ops
            .iter()
            .rev()
            .find(|operation| operation.byte_address.is(&byte_address))
            .map(|operation| operation.value);
        let known = latest.or_else(|| self.path.memory.value(&byte_address));
        if let (None, Expr::Const(address)) = (known, address) {
            if self.target.machine.is_device(address) {
                self.refuse();
            } else if self.is_part_of_program(address)
                && let Some(byte) = self.assumptions.assume(address, Use::Data)
            {
                return self.constant(byte.into());
            }
        }
        let value = known.unwrap_or_else(|| self.exprs.borrow_mut().load(byte_address.address, Width::Byte));
        self.effect.memory_ops.push(MemoryOp { byte_address, value, is_store: false });
        self.symbol(value)
    }

    /// Any other byte may well be a variable, and is assumed only if a decision hangs on it.
    fn is_part_of_program(&self, address: u32) -> bool {
        let context = self.graph[self.node].context;
        let inline_data =
            if self.target.ip.is_some() { Some(context.thread) } else { self.graph.frames.call_site(context) };
        inline_data.is_some_and(|start| address.wrapping_sub(start) < THREAD_REACH)
            || self.assumptions.is_assumed(address)
            || self.target.machine.is_rom(address)
    }

    /// Gives the address of the byte fetched.
    fn advance(&mut self) -> u32 {
        let pc = self.pc();
        self.effect.pc = Expr::Const(pc & !0xffff | pc.wrapping_add(1) & 0xffff);
        pc
    }

    /// The value of a test that depends only on bytes that may be assumed, which then are.
    fn resolve(&mut self, test: Expr) -> Option<u32> {
        let mut needed = Vec::new();
        let value = self.exprs.borrow().evaluate(test, &mut |address| {
            needed.push(address);
            self.assumptions.peek(address, Use::Data).map(u32::from)
        })?;
        needed.into_iter().for_each(|address| _ = self.assumptions.assume(address, Use::Data));
        Some(value)
    }
}

impl<'a> Core for Symbolic<'a> {
    type Value = Symbol<'a>;

    fn constant(&self, number: u32) -> Symbol<'a> {
        self.symbol(Expr::Const(number))
    }

    fn get(&self, register: Reg) -> Symbol<'a> {
        self.symbol(self.effect.registers[usize::from(register.0)])
    }

    fn set(&mut self, register: Reg, value: Symbol<'a>) {
        self.effect.registers[usize::from(register.0)] = (value & self.target.model.mask(register)).expr;
    }

    fn mode(&self) -> u32 {
        self.graph[self.node].place.mode
    }

    fn set_mode(&mut self, mode: Symbol<'a>) {
        self.effect.mode = mode.expr;
    }

    fn pc(&self) -> u32 {
        self.effect.pc.constant().expect("no meaning fetches after it jumps")
    }

    fn opcode(&mut self) -> u8 {
        let address = self.advance();
        self.assumptions.assume(address, Use::Opcode).unwrap_or_else(|| {
            self.refuse();
            0
        })
    }

    fn operand(&mut self) -> Symbol<'a> {
        let address = self.advance();
        match self.assumptions.assume(address, Use::Data) {
            Some(byte) => self.constant(byte.into()),
            None => self.read(Expr::Const(address), AddressRange::ANYWHERE),
        }
    }

    fn jump(&mut self, target: Symbol<'a>, _: Jump) {
        self.effect.pc = target.expr;
    }

    fn load(&mut self, address: Symbol<'a>) -> Symbol<'a> {
        let range = self.next_range();
        self.read(address.expr, range)
    }

    fn store(&mut self, address: Symbol<'a>, byte: Symbol<'a>) {
        let (range, machine) = (self.next_range(), &self.target.machine);
        if address.expr.constant().is_some_and(|address| machine.is_device(address) || machine.is_rom(address)) {
            self.refuse();
        }
        let byte_address = self.locate(address.expr, range);
        self.effect.memory_ops.push(MemoryOp { byte_address, value: (byte & 0xff).expr, is_store: true });
    }

    fn decide(&mut self, condition: Symbol<'a>) -> bool {
        let (test, nonzero) = self.exprs.borrow_mut().condition(condition.expr);
        let fact = self.path.facts.iter().find(|fact| fact.0 == test).map(|fact| fact.1);
        let is_nonzero = fact.or_else(|| self.resolve(test).map(|value| value != 0)).unwrap_or_else(|| {
            self.effect.stall.get_or_insert(Stall::Undecided(test));
            false
        });
        is_nonzero == nonzero
    }

    fn input(&mut self, _: Symbol<'a>) -> Option<Symbol<'a>> {
        self.refuse();
        None
    }

    fn output(&mut self, _: Symbol<'a>, _: Symbol<'a>) -> Option<()> {
        self.refuse();
        None
    }

    fn trap(&mut self, _: Trap) {
        self.refuse();
    }

    fn copy(&mut self, _: Symbol<'a>, _: Symbol<'a>, limit: Symbol<'a>, _: Direction) -> Symbol<'a> {
        self.rounds_in_bulk(limit)
    }

    fn scan(&mut self, _: Symbol<'a>, _: Symbol<'a>, limit: Symbol<'a>, _: Direction) -> Symbol<'a> {
        self.rounds_in_bulk(limit)
    }
}
