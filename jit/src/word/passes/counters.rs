//! Recognises counted loops: those with a counter that goes through the cells in turn, and a test that it must fail.

use rustc_hash::FxHashMap;

use crate::word::ir::flow::ControlFlow;
use crate::word::ir::uses::Homes;
use crate::word::ir::{Binary, BlockId, Condition, Expression, Graph, Step, Terminator, Value};

const UP: i64 = 1;
const DOWN: i64 = -1;

/// By the loop's header.
pub type TripCounts = FxHashMap<BlockId, TripCount>;

/// Iterations are numbered from 0.
#[derive(Clone, Copy)]
pub struct TripCount {
    pub counter: Value,
    /// The counter in the iteration that its test ends, if that is always the same.
    pub last_value: Option<u64>,
    /// No later iteration starts.
    pub last_iteration: u64,
    /// The block whose branch leaves the loop in exactly that iteration, and in no other.
    pub exact_branch: Option<BlockId>,
}

/// What must be so for an iteration to be finished.
struct Test {
    value: Value,
    stays_if_nonzero: bool,
    /// The block that ends with it, unless it is a guard.
    branch: Option<BlockId>,
}

/// When a counter fails a test.
#[derive(Clone, Copy)]
enum Ending {
    At(u64),
    Eventually,
}

/// A loop ends in the first iteration in which these two are equal. The counter moves by one.
pub struct End {
    pub counter: Value,
    pub limit: Value,
    pub rises: bool,
}

pub struct Loop<'a> {
    pub graph: &'a Graph,
    pub flow: &'a ControlFlow,
    pub homes: &'a Homes,
    pub header: BlockId,
}

/// What every iteration adds to one of the parameters of a loop's header.
pub fn step_of(graph: &Graph, flow: &ControlFlow, header: BlockId, index: usize) -> Option<u64> {
    let mut steps = flow.latches(header).map(|latch| {
        let (rest, step) = graph.without_offset(graph.without_bound(graph.argument(latch, index)?));
        (rest == graph.blocks[header].parameters[index] && step != 0).then_some(step)
    });
    steps.next()?.filter(|&first| steps.all(|step| step == Some(first)))
}

impl Loop<'_> {
    /// The count that ends it soonest.
    pub fn count(&self) -> Option<TripCount> {
        let steps = (0..self.graph.blocks[self.header].parameters.len())
            .filter_map(|index| self.unit_step(index).zip(Some(index)));
        let counts =
            steps.flat_map(|(step, index)| self.tests().filter_map(move |test| self.count_by(index, step, test)));
        counts.min_by_key(|count| (count.last_iteration, count.last_value.is_none()))
    }

    /// How the branch that ends `block` ends the loop, if that is when a counter reaches a limit.
    pub fn end_at(&self, block: BlockId) -> Option<End> {
        let test = self.tests().find(|test| test.branch == Some(block))?;
        let (a, b) = match (self.graph.expression(test.value), test.stays_if_nonzero) {
            (Expression::Binary(Binary::Equal, a, b), false)
            | (Expression::Binary(Binary::Subtract | Binary::Xor, a, b), true) => (a, b),
            (_, true) => (test.value, Value::constant(0)),
            (_, false) => return None,
        };
        let parameters = &self.graph.blocks[self.header].parameters;
        [(a, b), (b, a)].into_iter().filter(|&(_, limit)| self.is_invariant(limit)).find_map(|(counter, limit)| {
            let index = parameters.iter().position(|&parameter| parameter == self.graph.without_offset(counter).0)?;
            let step = self.unit_step(index)?;
            Some(End { counter, limit, rises: step == UP })
        })
    }

    /// What each iteration adds to a parameter, if that is one or minus one.
    fn unit_step(&self, index: usize) -> Option<i64> {
        let step = self.graph.cell.signed(step_of(self.graph, self.flow, self.header, index)?);
        [UP, DOWN].contains(&step).then_some(step)
    }

    fn is_invariant(&self, value: Value) -> bool {
        self.flow.depth(self.homes[value]) < self.flow.depth(self.header)
    }

    fn count_by(&self, index: usize, step: i64, test: Test) -> Option<TripCount> {
        let (counter, cell) = (self.graph.blocks[self.header].parameters[index], self.graph.cell);
        let Ending::At(last) = self.ending(counter, test.value, test.stays_if_nonzero)? else {
            return Some(TripCount { counter, last_value: None, last_iteration: cell.largest(), exact_branch: None });
        };
        let starts = self.flow.entries(self.header).map(|from| self.graph.argument(from, index));
        let starts: Vec<_> = starts.collect::<Option<_>>()?;
        let last_iteration = |&start: &Value| match start.number() {
            Some(start) if step == UP => cell.subtract(last, start),
            Some(start) => cell.subtract(start, last),
            None if step == UP && self.graph.bound(start) <= last => last,
            None if step == DOWN && last == 0 => self.graph.bound(start),
            None => cell.largest(),
        };
        let is_exact = starts.iter().all(|start| start.number().is_some() && *start == starts[0]);
        Some(TripCount {
            counter,
            last_value: Some(last),
            last_iteration: starts.iter().map(last_iteration).max()?,
            exact_branch: test.branch.filter(|_| is_exact),
        })
    }

    /// The tests that every iteration passes.
    fn tests(&self) -> impl Iterator<Item = Test> {
        let upward = std::iter::successors(self.flow.latches(self.header).next(), |&block| {
            (block != self.header).then(|| self.flow.dominator(block))
        });
        let is_unavoidable = |&block: &_| self.flow.latches(self.header).all(|latch| self.flow.dominates(block, latch));
        upward.filter(is_unavoidable).flat_map(|block| {
            let guards = self.graph.blocks[block].steps.iter().filter_map(|step| match *step {
                Step::Guard(Condition::Nonzero(value), _) => Some(Test { value, stays_if_nonzero: true, branch: None }),
                _ => None,
            });
            let trunk = self.flow.dominator(block);
            let branch = match self.graph.blocks[trunk].terminator {
                Terminator::Branch { test, nonzero, zero } if block == nonzero || block == zero => {
                    Some(Test { value: test, stays_if_nonzero: block == nonzero, branch: Some(trunk) })
                }
                _ => None,
            };
            guards.chain(branch)
        })
    }

    fn ending(&self, counter: Value, test: Value, stays_if_nonzero: bool) -> Option<Ending> {
        let lead =
            |value| Some(self.graph.without_offset(value)).filter(|&(rest, _)| rest == counter).map(|(_, lead)| lead);
        let is_invariant = |value| self.is_invariant(value);
        let against_limit =
            |a, b| lead(a).zip(is_invariant(b).then_some(b)).or(lead(b).zip(is_invariant(a).then_some(a)));
        match (self.graph.expression(test), stays_if_nonzero) {
            (Expression::Binary(Binary::Equal, a, b), false)
            | (Expression::Binary(Binary::Subtract | Binary::Xor, a, b), true) => {
                let (lead, limit) = against_limit(a, b)?;
                Some(
                    limit
                        .number()
                        .map_or(Ending::Eventually, |limit| Ending::At(self.graph.cell.subtract(limit, lead))),
                )
            }
            // No cell is below 0 or above the largest, and the counter passes both.
            (Expression::Binary(Binary::Less, a, b), true) => against_limit(a, b).map(|_| Ending::Eventually),
            (_, true) => lead(test).map(|lead| Ending::At(self.graph.cell.subtract(0, lead))),
            (_, false) => None,
        }
    }
}
