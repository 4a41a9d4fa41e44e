//! Recognises counted loops. They end by themselves, so they need no poll, and their counters may have bounds.

use forthwith_runtime::cvm::Binary;

use crate::word::graph::flow::ControlFlow;
use crate::word::graph::uses::Homes;
use crate::word::graph::{BlockId, Condition, End, Graph, Node, Step, Value};

const UP: u16 = 1;
const DOWN: u16 = 1u16.wrapping_neg();

/// How a test ends a loop whose counter goes through all cells in turn.
#[derive(Clone, Copy)]
enum Ending {
    /// When the counter is this.
    At(u16),
    Eventually,
}

struct Loop<'a> {
    graph: &'a Graph,
    flow: &'a ControlFlow,
    homes: &'a Homes,
    header: BlockId,
    latches: Vec<BlockId>,
}

/// Lowers the bounds of counters. Returns the headers of all counted loops.
pub fn bound_counters(graph: &mut Graph, flow: &ControlFlow) -> Vec<BlockId> {
    let (mut counted, homes) = (Vec::new(), graph.homes(flow));
    for &header in flow.order.iter().filter(|&&block| flow.loop_around(block) == Some(block)) {
        for index in 0..graph.blocks[header].parameters.len() {
            let counter = graph.blocks[header].parameters[index];
            let found = Loop { graph, flow, homes: &homes, header, latches: flow.latches(header).collect() };
            if let Some(bound) = found.count(index) {
                counted.push(header);
                graph.values[counter].bound = bound;
            }
        }
    }
    counted
}

impl Loop<'_> {
    /// If this parameter counts the loop to its end, its largest value.
    fn count(&self, index: usize) -> Option<u16> {
        let counter = self.graph.blocks[self.header].parameters[index];
        let next = |&latch| self.graph.argument(latch, index).map(|argument| self.graph.without_offset(argument));
        let step = [UP, DOWN]
            .into_iter()
            .find(|&step| self.latches.iter().all(|latch| next(latch) == Some((counter, step))))?;
        let endings = self.tests().filter_map(|(test, stays_if_nonzero)| self.ending(counter, test, stays_if_nonzero));
        endings.map(|ending| self.bound(index, step, ending).unwrap_or(u16::MAX)).min()
    }

    /// The tests that every round passes, each with whether it is then nonzero.
    fn tests(&self) -> impl Iterator<Item = (Value, bool)> {
        let upward = std::iter::successors(Some(self.latches[0]), |&block| {
            (block != self.header).then(|| self.flow.dominator(block))
        });
        let unavoidable = upward.filter(|&block| self.latches.iter().all(|&latch| self.flow.dominates(block, latch)));
        unavoidable.flat_map(|block| {
            let guards = self.graph.blocks[block].steps.iter().filter_map(|step| match *step {
                Step::Guard(Condition::Nonzero(test), _) => Some((test, true)),
                _ => None,
            });
            let branch = match self.graph.blocks[self.flow.dominator(block)].end {
                End::Branch { test, nonzero, zero } if block == nonzero || block == zero => {
                    Some((test, block == nonzero))
                }
                _ => None,
            };
            guards.chain(branch)
        })
    }

    fn ending(&self, counter: Value, test: Value, stays_if_nonzero: bool) -> Option<Ending> {
        let lead =
            |value| Some(self.graph.without_offset(value)).filter(|&(rest, _)| rest == counter).map(|(_, lead)| lead);
        let is_invariant = |value| self.flow.depth(self.homes[value]) < self.flow.depth(self.header);
        let against_limit =
            |a, b| lead(a).zip(is_invariant(b).then_some(b)).or(lead(b).zip(is_invariant(a).then_some(a)));
        match (self.graph.values[test].node, stays_if_nonzero) {
            (Node::Binary(Binary::Equal, a, b), false) | (Node::Binary(Binary::Subtract | Binary::Xor, a, b), true) => {
                let (lead, limit) = against_limit(a, b)?;
                Some(self.graph.number(limit).map_or(Ending::Eventually, |limit| Ending::At(limit.wrapping_sub(lead))))
            }
            // No cell is below 0 or above the largest, and the counter passes both.
            (Node::Binary(Binary::Less, a, b), true) => against_limit(a, b).map(|_| Ending::Eventually),
            (_, true) => lead(test).map(|lead| Ending::At(lead.wrapping_neg())),
            (_, false) => None,
        }
    }

    /// The counter's largest value, if it cannot wrap on its way to the end.
    fn bound(&self, index: usize, step: u16, ending: Ending) -> Option<u16> {
        let Ending::At(last) = ending else { return None };
        let entries = self.flow.predecessors[self.header].iter().filter(|block| !self.latches.contains(block));
        let largest = |&block| {
            let start = self.graph.argument(block, index)?;
            let highest = self.graph.values[start].bound;
            match step {
                UP => (highest <= last).then_some(last),
                _ => (self.graph.number(start).unwrap_or(0) >= last).then_some(highest),
            }
        };
        entries.map(largest).try_fold(0, |all, one| Some(one?.max(all)))
    }
}
