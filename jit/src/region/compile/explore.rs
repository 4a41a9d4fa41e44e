//! Walks a profile with expressions for values, and builds the fragments of a region.

use std::cell::RefCell;
use std::cmp::Reverse;

use forthwith_runtime::cpu::Reg;
use rustc_hash::FxHashMap;

use super::assumptions::Assumptions;
use super::plan::{Commit, Exit, Fragment, Guard, Plan, Tree};
use super::shape::{Role, Shape};
use super::symbolic::{Effect, Obstacle, Path, Symbolic};
use crate::region::expr::{Binary, Expr, Exprs, Op};
use crate::region::place::Holder;
use crate::region::profile::{NodeId, Profile};
use crate::region::target::Target;

/// A jump with more targets than this tests for these few, then looks its target up.
const MOST_TARGETS: usize = 16;
/// Bounds the depth of a tree, and how much a bail throws away.
const MOST_FACTS: usize = 48;
const MOST_INSTRUCTIONS: u32 = 1500;
const MOST_DEPTH: u16 = 200;
/// How many paths may run through a branch's arm before it gets a fragment of its own.
const MOST_COPIES: u8 = 2;

pub fn explore(target: &Target, profile: &Profile, shape: &Shape, assumptions: &mut Assumptions) -> Plan {
    let mut explorer = Explorer {
        target,
        profile,
        shape,
        assumptions,
        exprs: RefCell::new(Exprs::with_capacity(2 * shape.size)),
        fragments: Vec::new(),
        by_start: FxHashMap::default(),
        copies: vec![0; profile.len()],
        endless: Vec::new(),
        allowance: 2 * shape.size + 500,
    };
    explorer.entry(profile.root);
    let mut index = 0;
    while let Some(start) = explorer.fragments.get(index).map(|fragment| fragment.start) {
        let path = explorer.path_at(start);
        explorer.fragments[index].tree = explorer.walk(start, path, false);
        index += 1;
    }
    Plan { exprs: explorer.exprs.into_inner(), fragments: explorer.fragments }
}

pub(super) struct Explorer<'a> {
    target: &'a Target,
    profile: &'a Profile,
    pub shape: &'a Shape<'a>,
    assumptions: &'a mut Assumptions,
    pub exprs: RefCell<Exprs>,
    fragments: Vec<Fragment>,
    by_start: FxHashMap<NodeId, usize>,
    copies: Vec<u8>,
    /// How many more instructions may be walked before no path is duplicated any more.
    pub allowance: usize,
    /// The headers of loops that have proved too long to unroll.
    pub endless: Vec<NodeId>,
}

/// Where a path goes after an instruction.
pub(super) enum Next {
    Node(NodeId),
    Link(Exit),
    /// Somewhere that it was never seen to go.
    Unseen,
}

impl Explorer<'_> {
    /// The index of the fragment that starts at `node`, which is built in its turn.
    fn fragment(&mut self, node: NodeId) -> usize {
        *self.by_start.entry(node).or_insert_with(|| {
            let is_loop = self.shape.role(node) == Role::Loop;
            let stacks = self.target.stacks.into_iter().zip(self.profile[node].stacks.values());
            let mut expected: Vec<_> = stacks.filter_map(|(stack, value)| Some((stack, value?.into()))).collect();
            expected.sort_by_key(|(stack, _)| stack.0);
            expected.dedup();
            self.fragments.push(Fragment { start: node, is_entry: is_loop, is_loop, expected, tree: Tree::Bail });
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
        let mut m = Symbolic::new((self.target, &self.exprs, self.assumptions), &path, (self.profile, start));
        m.take_for_granted(self.profile[start].place);
        let effect = m.effect;
        path.apply(effect);
        path
    }

    /// The tree that runs the instruction at `node` and goes on from there. `is_arm` says that another path
    /// through this instruction goes on too.
    fn walk(&mut self, mut node: NodeId, mut path: Path, mut is_arm: bool) -> Tree {
        loop {
            let (effect, next) = self.run(node, &path);
            let exit = match (effect.obstacle, next) {
                (Some(Obstacle::Undecided(test)), _) => return self.fork(node, path, test, is_arm),
                (Some(Obstacle::NeedsInterpreter), _) => self.step(node),
                (None, Next::Unseen) => return Tree::Bail,
                _ if !path.memory.admits(&effect.touches) => match path.instructions {
                    0 => self.step(node),
                    _ => Exit::Goto(self.fragment(node)),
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
                        Next::Unseen => return Tree::Bail,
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
        let is_arm = is_arm || self.profile.successors(node).nth(1).is_some();
        let nonzero = self.walk(node, path, is_arm);
        let zero = self.walk(node, other, is_arm || !matches!(nonzero, Tree::Bail));
        match (nonzero, zero) {
            (Tree::Bail, Tree::Bail) => Tree::Bail,
            (nonzero, zero) => Tree::Fork { test, nonzero: Box::new(nonzero), zero: Box::new(zero) },
        }
    }

    /// Runs one instruction, then finds which of its successors it has reached.
    pub fn run(&mut self, id: NodeId, path: &Path) -> (Effect, Next) {
        let (profile, node) = (self.profile, &self.profile[id]);
        let mut m = Symbolic::new((self.target, &self.exprs, self.assumptions), path, (profile, id));
        if node.is_unusual {
            m.effect.obstacle = Some(Obstacle::NeedsInterpreter);
        } else {
            (self.target.step)(&mut m);
        }
        if m.effect.obstacle.is_some() {
            return (m.effect, Next::Unseen);
        }
        let mut successors = self::successors(profile, id, self.target);
        // A path that knows where it is going needs no test, however seldom others went there.
        let differs = |expr: Option<Expr>, number| expr.and_then(Expr::constant).is_some_and(|known| known != number);
        successors.retain(|&next| {
            let place = profile[next].place;
            !differs(Some(m.effect.pc), place.pc) && !place.pin.is_some_and(|pin| differs(m.ip(pin.holder), pin.ip))
        });
        let is_megamorphic = successors.len() > MOST_TARGETS;
        let next = match successors.iter().take(MOST_TARGETS).find(|&&next| m.is_at(profile[next].place)) {
            Some(&next) => Next::Node(next),
            None if is_megamorphic => {
                let holder = profile[successors[0]].place.pin.map(|pin| pin.holder);
                let ip = holder.and_then(|holder| m.ip(holder)).unwrap_or(Expr::ZERO);
                let tagged = self.exprs.borrow_mut().binary(Binary::Or, m.effect.pc, Expr::Const(Holder::tag(holder)));
                Next::Link(Exit::Link([tagged, m.effect.mode, ip]))
            }
            None => Next::Unseen,
        };
        (m.effect, next)
    }

    /// How a path that has reached `node` ends there, if it does.
    fn exit_at(&mut self, node: NodeId, path: &Path, is_branch_arm: bool) -> Option<Exit> {
        let role = self.shape.role(node);
        let copies = self.copies[node.index()].saturating_add(1);
        self.copies[node.index()] = copies;
        let is_copied_enough = is_branch_arm && copies > MOST_COPIES || role == Role::Join && self.allowance == 0;
        let is_long_enough = path.depth(self.exprs.get_mut()) > MOST_DEPTH
            || path.facts.len() >= MOST_FACTS
            || path.instructions >= MOST_INSTRUCTIONS;
        match role {
            Role::Cold => Some(Exit::Record(node)),
            Role::Foreign => Some(Exit::Link(self.profile[node].place.key().map(Expr::Const))),
            _ => {
                (self.shape.is_cut(node) || is_copied_enough || is_long_enough).then(|| Exit::Goto(self.fragment(node)))
            }
        }
    }

    /// Leaves an instruction to the interpreter, with ways back in after it.
    fn step(&mut self, node: NodeId) -> Exit {
        for next in successors(self.profile, node, self.target) {
            if !matches!(self.shape.role(next), Role::Cold | Role::Foreign) {
                self.entry(next);
            }
        }
        Exit::Step(node)
    }

    fn commit(&mut self, path: &Path, exit: Exit) -> Tree {
        // The header that it ran through may have been the only check of the fuel in an outer loop.
        if let (Exit::Goto(index), true) = (exit, path.has_unrolled) {
            (self.fragments[index].is_loop, self.fragments[index].is_entry) = (true, true);
        }
        let exprs = self.exprs.get_mut();
        let (mut guards, stores) = path.memory.commit(exprs, self.assumptions, self.target.machine.maps_devices());
        guards.extend((path.hazard != Expr::ZERO).then(|| Guard::Nonzero(exprs.is_zero(path.hazard))));
        let instructions = exprs.binary(Binary::Add, path.extra_instructions, Expr::Const(path.instructions));
        let registers = (0..self.target.model.registers.len() as u8).map(Reg).zip(path.registers);
        let registers =
            registers.filter(|&(register, value)| exprs.op(value) != Some(Op::Register(register))).collect();
        Tree::Commit(Box::new(Commit { guards, stores, registers, instructions, exit }))
    }
}

/// In the order to test for them: the hottest first, but one for any IP after those for a particular one.
fn successors(profile: &Profile, node: NodeId, target: &Target) -> Vec<NodeId> {
    let mut successors: Vec<_> =
        profile.successors(node).filter(|&next| Some(profile[next].place.pc) != target.breakpoint).collect();
    successors.sort_by_key(|&next| (profile[next].place.pin.is_none(), Reverse(profile[next].count)));
    successors
}
