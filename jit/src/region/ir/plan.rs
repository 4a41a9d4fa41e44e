//! A region as the compiler's front end leaves it: fragments that test, then commit.

use std::ops::Range;
use std::sync::Arc;

use forthwith_runtime::Watch;
use forthwith_runtime::cpu::{Model, Reg};

use super::{BaseAddress, Expr, Exprs, Width};
use crate::region::trace::{NodeId, TraceGraph};

pub struct Plan {
    pub model: &'static Model,
    pub graph: Arc<TraceGraph>,
    pub exprs: Exprs,
    pub fragments: Vec<Fragment>,
    /// The bases of stack cells whose offsets are not to be wrapped, each with its index within its bank. Every commit
    /// that has used one is guarded on the plain sum.
    pub unwrapped: Vec<(BaseAddress, Expr)>,
}

/// Code with one start and no joins. It changes nothing until it reaches a [`Commit`], so it can give up at no cost.
pub struct Fragment {
    pub start: NodeId,
    /// The region can be entered here.
    pub is_entry: bool,
    /// Jumps to here check the fuel.
    pub is_loop: bool,
    /// It exits unless these registers have these values. For a stack pointer, that makes constants of the addresses of
    /// all its cells.
    pub expected: Vec<(Reg, u32)>,
    pub tree: Tree,
}

pub enum Tree {
    Fork {
        test: Expr,
        nonzero: Box<Tree>,
        zero: Box<Tree>,
    },
    /// Leaves the whole fragment to the interpreter.
    SideExit,
    Commit(Box<Commit>),
}

pub struct Commit {
    /// Unless all of these hold, the fragment exits.
    pub guards: Vec<Guard>,
    /// They do not overlap, so their order is free.
    pub stores: Vec<Store>,
    pub registers: Vec<(Reg, Expr)>,
    /// How many guest instructions it stands for.
    pub instructions: Expr,
    pub exit: Transfer,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guard {
    Nonzero(Expr),
    /// The address is one of so many, from `lowest` up.
    Within {
        address: Expr,
        lowest: u32,
        count: u32,
    },
    /// None of these bytes has any of these watches.
    Unwatched {
        first: Address,
        length: u32,
        watch: Watch,
    },
}

/// An address, as a distance from another that needs no wrapping.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Address {
    pub origin: Expr,
    pub displacement: u32,
}

pub struct Store {
    pub address: Address,
    pub value: Expr,
    pub width: Width,
}

#[derive(Clone, Copy)]
pub enum Transfer {
    /// To a fragment, by its index.
    Goto(usize),
    /// To whichever region has an entry for the place with this key.
    Link([Expr; 3]),
    /// To the recorder, at a node that is not compiled yet.
    Record(NodeId),
    /// To the interpreter, for one instruction.
    Step(NodeId),
}

impl Tree {
    pub fn visit<'a>(&'a self, on_test: &mut impl FnMut(Expr), on_commit: &mut impl FnMut(&'a Commit)) {
        match self {
            Tree::Fork { test, nonzero, zero } => {
                on_test(*test);
                nonzero.visit(on_test, on_commit);
                zero.visit(on_test, on_commit);
            }
            Tree::SideExit => {}
            Tree::Commit(commit) => on_commit(commit),
        }
    }
}

impl Fragment {
    /// The registers that it neither reads nor leaves as they were, one bit each.
    pub fn dead_registers(&self, exprs: &Exprs) -> u16 {
        let (mut tested, mut dead) = (0, u16::MAX);
        self.tree.visit(&mut |test| tested |= exprs.registers(test), &mut |commit| {
            let values = commit.registers.iter().map(|&(_, value)| value).chain(commit.operands());
            let read = values.fold(0, |read, value| read | exprs.registers(value));
            dead &= !read & commit.registers.iter().fold(0, |set, (register, _)| set | 1 << register.0);
        });
        dead & !tested
    }
}

impl Commit {
    /// Whether it leaves the registers as a fragment expects them.
    pub fn satisfies(&self, fragment: &Fragment) -> bool {
        fragment.expected.iter().all(|&(register, value)| self.registers.contains(&(register, Expr::Const(value))))
    }

    /// Its expressions, other than the new values of registers.
    pub fn operands(&self) -> impl Iterator<Item = Expr> {
        let guards = self.guards.iter().map(|guard| match *guard {
            Guard::Nonzero(test) => test,
            Guard::Within { address, .. } => address,
            Guard::Unwatched { first, .. } => first.origin,
        });
        let place = if let Transfer::Link(key) = self.exit { Some(key) } else { None };
        guards
            .chain(self.stores.iter().flat_map(|store| [store.address.origin, store.value]))
            .chain(place.into_iter().flatten())
            .chain([self.instructions])
    }
}

impl Plan {
    /// The offsets that may go unwrapped. With any index, they stay in the arena or its padding.
    pub const UNWRAPPED_OFFSETS: Range<i32> = -0x100..0x800;

    /// An address as an index and a constant, if it is not to be wrapped.
    pub fn as_plain_sum(&self, address: Expr) -> Option<(Expr, i32)> {
        let (base, offset) = self.exprs.split_address(address);
        let &(_, index) = self.unwrapped.iter().find(|(each, _)| *each == base)?;
        Self::UNWRAPPED_OFFSETS.contains(&offset).then_some((index, base.bank.constant()? as i32 + offset))
    }

    pub fn commits(&self) -> Vec<&Commit> {
        let mut commits = Vec::new();
        self.fragments.iter().for_each(|fragment| fragment.tree.visit(&mut |_| {}, &mut |commit| commits.push(commit)));
        commits
    }

    /// The registers worth keeping in host registers, one bit each: those that a test or an access depends on. The rest
    /// are only ever handed on, and cost least in memory.
    pub fn live_registers(&self) -> u16 {
        let (commits, mut live) = (self.commits(), 0);
        for fragment in &self.fragments {
            fragment.tree.visit(&mut |test| live |= self.exprs.registers(test), &mut |_| {});
        }
        live = commits
            .iter()
            .flat_map(|commit| commit.operands())
            .fold(live, |live, expr| live | self.exprs.registers(expr));
        loop {
            let assignments = commits.iter().flat_map(|commit| &commit.registers);
            let feeding = assignments.filter(|(register, _)| live >> register.0 & 1 == 1);
            match feeding.fold(live, |live, &(_, value)| live | self.exprs.registers(value)) {
                wider if wider == live => return live,
                wider => live = wider,
            }
        }
    }
}
