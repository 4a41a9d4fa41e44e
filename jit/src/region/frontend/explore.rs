//! Walks a trace graph with expressions for values, and builds the fragments of a region.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::sync::Arc;

use forthwith_runtime::cpu::{Location, Reg};
use rustc_hash::FxHashMap;

use super::assumptions::Assumptions;
use super::guards::Guards;
use super::memory::ByteAddress;
use super::partition::{Partition, Role};
use super::symbolic::{Effect, Path, Stall, Symbolic};
use crate::region::ir::{Binary, Expr, Exprs, Op};
use crate::region::ir::{Commit, Fragment, Guard, Plan, Transfer, Tree};
use crate::region::place::{Holder, THREAD_REACH};
use crate::region::target::Target;
use crate::region::trace::{Departure, NodeId, Stacks, TraceGraph};

/// Bounds the depth of a tree, and how much a side exit throws away.
const MOST_FACTS: usize = 48;
const MOST_INSTRUCTIONS: u32 = 1500;
const MOST_DEPTH: u16 = 200;
/// How many paths may run through a branch's arm before it gets a fragment of its own.
const MOST_COPIES: u8 = 2;

#[derive(Clone, Copy)]
pub struct Optimisations {
    pub unrolls: bool,
    pub fixes_stacks: bool,
}

pub fn explore(
    target: &Target,
    graph: &Arc<TraceGraph>,
    partition: &Partition,
    assumptions: &mut Assumptions,
    depths: Stacks,
    optimisations: Optimisations,
) -> Plan {
    let mut exprs = Exprs::with_capacity(2 * partition.size);
    let mut explorer = Explorer {
        guards: Guards::new(target, depths, &mut exprs),
        target,
        graph,
        partition,
        assumptions,
        optimisations,
        exprs: RefCell::new(exprs),
        fragments: Vec::new(),
        by_start: FxHashMap::default(),
        copies: vec![0; graph.len()],
        endless: Vec::new(),
        allowance: 2 * partition.size + 500,
        fixed_stacks: if optimisations.fixes_stacks { fixed_stacks(target, graph) } else { [None; 3] },
    };
    explorer.build(&partition.entries);
    if explorer.copies[0] == 0 && partition.role(TraceGraph::ROOT) != Role::Cold {
        explorer.build(&[TraceGraph::ROOT]);
    }
    Plan {
        unwrapped: explorer.guards.unwrapped(explorer.exprs.get_mut()),
        model: target.model,
        graph: Arc::clone(graph),
        exprs: explorer.exprs.into_inner(),
        fragments: explorer.fragments,
    }
}

pub(super) struct Explorer<'a> {
    target: &'a Target,
    graph: &'a TraceGraph,
    pub partition: &'a Partition<'a>,
    assumptions: &'a mut Assumptions,
    pub optimisations: Optimisations,
    pub exprs: RefCell<Exprs>,
    guards: Guards<'a>,
    fragments: Vec<Fragment>,
    by_start: FxHashMap<NodeId, usize>,
    copies: Vec<u8>,
    fixed_stacks: [Option<Reg>; 3],
    /// How many more instructions may be walked before no path is duplicated any more.
    pub allowance: usize,
    /// The headers of loops that have proved too long to unroll.
    pub endless: Vec<NodeId>,
}

/// Where a path goes after an instruction.
pub(super) enum Next {
    Node(NodeId),
    Link(Transfer),
    /// Somewhere that it was never seen to go.
    Unseen,
}

impl Explorer<'_> {
    /// Builds the fragments of these entries, and all that they lead to.
    fn build(&mut self, entries: &[NodeId]) {
        let mut index = self.fragments.len();
        entries.iter().for_each(|&node| self.entry(node));
        while let Some(start) = self.fragments.get(index).map(|fragment| fragment.start) {
            let path = self.path_at(start);
            self.fragments[index].tree = self.walk(start, path, false);
            index += 1;
        }
    }

    /// The index of the fragment that starts at `node`, which is built in its turn.
    fn fragment(&mut self, node: NodeId) -> usize {
        *self.by_start.entry(node).or_insert_with(|| {
            let is_loop = self.partition.role(node) == Role::Loop;
            let is_entry = is_loop || self.graph[node].is_home && self.graph[node].is_jump_target;
            let stacks = self.fixed_stacks.into_iter().zip(self.graph[node].stacks.values());
            let mut expected: Vec<_> = stacks.filter_map(|(stack, value)| Some((stack?, value?.into()))).collect();
            expected.sort_by_key(|(stack, _)| stack.0);
            expected.dedup();
            self.fragments.push(Fragment { start: node, is_entry, is_loop, expected, tree: Tree::SideExit });
            self.fragments.len() - 1
        })
    }

    fn entry(&mut self, node: NodeId) {
        let index = self.fragment(node);
        self.fragments[index].is_entry = true;
    }

    fn path_at(&mut self, start: NodeId) -> Path {
        let registers = std::array::from_fn(|slot| {
            let bits = self.target.model.registers.get(slot).map_or(0, |register| register.bits);
            self.exprs.get_mut().register(Reg(slot as u8), bits)
        });
        let mut path = Path::new(registers);
        for &(stack, value) in &self.fragments[self.by_start[&start]].expected {
            path.registers[usize::from(stack.0)] = Expr::Const(value);
        }
        let mut m = Symbolic::new((self.target, &self.exprs, self.assumptions), &path, (self.graph, start));
        m.pin_ip(self.graph[start].place);
        let effect = m.effect;
        path.apply(effect);
        if let Some((register, value)) = self.thread_index(start, &path) {
            self.fragments[self.by_start[&start]].expected.push((register, value));
            path.registers[usize::from(register.0)] = Expr::Const(value);
        }
        path
    }

    /// The register that NEXT has set up to index the thread with, and its value, if a fragment starts after that.
    fn thread_index(&mut self, start: NodeId, path: &Path) -> Option<(Reg, u32)> {
        self.graph[start].place.pin.filter(|_| !self.graph[start].is_jump_target)?;
        let mut m = Symbolic::new((self.target, &self.exprs, self.assumptions), path, (self.graph, start));
        (self.target.step)(&mut m);
        let exprs = self.exprs.borrow();
        m.effect.memory_ops.iter().map(|operation| operation.byte_address).find_map(
            |ByteAddress { base, offset, range, .. }| {
                let Op::Register(register) = exprs.op(base.index)? else { return None };
                let value = range.low.wrapping_sub(base.bank.constant()?).wrapping_sub(offset as u32) & base.wrap_mask;
                let is_in_thread =
                    range.low == range.high && range.low.abs_diff(self.graph[start].place.address()) < THREAD_REACH;
                (is_in_thread && value <= self.target.model.mask(register)).then_some((register, value))
            },
        )
    }

    /// The tree that runs the instruction at `node` and goes on from there. `is_arm` says that another path
    /// through this instruction goes on too.
    fn walk(&mut self, mut node: NodeId, mut path: Path, mut is_arm: bool) -> Tree {
        loop {
            let (effect, next) = self.run(node, &path);
            let exit = match (effect.stall, next) {
                (Some(Stall::Undecided(test)), _) => return self.fork(node, path, test, is_arm),
                (Some(Stall::NeedsInterpreter), _) => self.step(node),
                (None, Next::Unseen) => return Tree::SideExit,
                _ if !path.memory.admits(&effect.memory_ops) => match path.instructions {
                    0 => self.step(node),
                    _ => Transfer::Goto(self.fragment(node)),
                },
                (None, next) => {
                    path.apply(effect);
                    path.instructions += 1;
                    self.allowance = self.allowance.saturating_sub(1);
                    match next {
                        Next::Link(exit) => exit,
                        Next::Node(next) => {
                            node = self.unroll(next, &mut path).unwrap_or(next);
                            let Some(exit) = self.exit_at(node, &path, std::mem::take(&mut is_arm)) else { continue };
                            exit
                        }
                        Next::Unseen => return Tree::SideExit,
                    }
                }
            };
            return self.commit(&path, exit);
        }
    }

    fn fork(&mut self, node: NodeId, mut path: Path, test: Expr, is_arm: bool) -> Tree {
        let mut other = path.clone();
        path.facts.push((test, true));
        other.facts.push((test, false));
        let is_arm = is_arm || self.graph.successors(node).nth(1).is_some();
        let nonzero = self.walk(node, path, is_arm);
        let zero = self.walk(node, other, is_arm || !matches!(nonzero, Tree::SideExit));
        match (nonzero, zero) {
            (Tree::SideExit, Tree::SideExit) => Tree::SideExit,
            (nonzero, zero) => Tree::Fork { test, nonzero: Box::new(nonzero), zero: Box::new(zero) },
        }
    }

    /// Runs one instruction, then finds which of its successors it has reached.
    pub fn run(&mut self, id: NodeId, path: &Path) -> (Effect, Next) {
        let (graph, node) = (self.graph, &self.graph[id]);
        let mut m = Symbolic::new((self.target, &self.exprs, self.assumptions), path, (graph, id));
        if node.is_unusual {
            m.effect.stall = Some(Stall::NeedsInterpreter);
        } else {
            (self.target.step)(&mut m);
        }
        if m.effect.stall.is_some() {
            return (m.effect, Next::Unseen);
        }
        let mut successors = self::successors(graph, id, self.target);
        // A path that knows where it is going needs no test, however seldom others went there.
        let differs = |expr: Option<Expr>, number| expr.and_then(Expr::constant).is_some_and(|known| known != number);
        successors.retain(|&next| {
            let place = graph[next].place;
            !differs(Some(m.effect.pc), place.pc) && !place.pin.is_some_and(|pin| differs(m.ip(pin.holder), pin.ip))
        });
        let next = match (successors.into_iter().find(|&next| m.is_at(graph[next].place)), node.departure) {
            (Some(next), _) => Next::Node(next),
            // Running into the breakpoint is no jump to it.
            (None, Some(Departure { holder, .. })) if Some(m.effect.pc) != self.target.breakpoint.map(Expr::Const) => {
                let ip = holder.and_then(|holder| m.ip(holder)).unwrap_or(Expr::ZERO);
                let tagged = self.exprs.borrow_mut().binary(Binary::Or, m.effect.pc, Expr::Const(Holder::tag(holder)));
                Next::Link(Transfer::Link([tagged, m.effect.mode, ip]))
            }
            (None, _) => Next::Unseen,
        };
        (m.effect, next)
    }

    /// How a path that has reached `node` ends there, if it does.
    fn exit_at(&mut self, node: NodeId, path: &Path, is_branch_arm: bool) -> Option<Transfer> {
        let role = self.partition.role(node);
        let copies = self.copies[node.index()].saturating_add(1);
        self.copies[node.index()] = copies;
        let is_copied_enough = is_branch_arm && copies > MOST_COPIES || role == Role::Join && self.allowance == 0;
        let is_long_enough = path.depth(self.exprs.get_mut()) > MOST_DEPTH
            || path.facts.len() >= MOST_FACTS
            || path.instructions >= MOST_INSTRUCTIONS;
        match role {
            Role::Cold => Some(Transfer::Record(node)),
            _ => (self.partition.is_cut(node) || is_copied_enough || is_long_enough)
                .then(|| Transfer::Goto(self.fragment(node))),
        }
    }

    /// Leaves an instruction to the interpreter, with entries after it.
    fn step(&mut self, node: NodeId) -> Transfer {
        for next in successors(self.graph, node, self.target) {
            if self.partition.role(next) != Role::Cold {
                self.entry(next);
            }
        }
        Transfer::Step(node)
    }

    fn commit(&mut self, path: &Path, exit: Transfer) -> Tree {
        // The header that it ran through may have been the only check of the fuel in an outer loop.
        if let (Transfer::Goto(index), true) = (exit, path.has_unrolled) {
            (self.fragments[index].is_loop, self.fragments[index].is_entry) = (true, true);
        }
        let exprs = self.exprs.get_mut();
        let (mut guards, stores) = self.guards.commit(&path.memory, exprs, self.assumptions);
        guards.extend((path.hazard != Expr::ZERO).then(|| Guard::Nonzero(exprs.is_zero(path.hazard))));
        let instructions = exprs.binary(Binary::Add, path.extra_instructions, Expr::Const(path.instructions));
        let registers = (0..self.target.model.registers.len() as u8).map(Reg).zip(path.registers);
        let registers =
            registers.filter(|&(register, value)| exprs.op(value) != Some(Op::Register(register))).collect();
        Tree::Commit(Box::new(Commit { guards, stores, registers, instructions, exit }))
    }
}

/// The stack pointers that may be taken for constants. One that varies at an entry will vary wherever that leads,
/// though no recording may have shown it yet.
fn fixed_stacks(target: &Target, graph: &TraceGraph) -> [Option<Reg>; 3] {
    let entries = || graph.nodes().filter(|(_, node)| node.is_entry && node.count > 0);
    std::array::from_fn(|stack| match target.stacks[stack] {
        Location::Register(pointer) if entries().all(|(_, node)| node.stacks.values()[stack].is_some()) => {
            Some(pointer)
        }
        _ => None,
    })
}

/// In the order to test for them: the hottest first, but one for any IP after those for a particular one.
fn successors(graph: &TraceGraph, node: NodeId, target: &Target) -> Vec<NodeId> {
    let mut successors: Vec<_> =
        graph.successors(node).filter(|&next| Some(graph[next].place.pc) != target.breakpoint).collect();
    successors.sort_by_key(|&next| (graph[next].place.pin.is_none(), Reverse(graph[next].count)));
    successors
}
