//! Recognises counted loops. Their counters have bounds, and they end by themselves, so they need no poll.

use forthwith_runtime::cvm::Binary;

use super::flow::ControlFlow;
use super::graph::{BlockId, End, Graph, Node, Value};
use super::uses::Homes;

const UP: u16 = 1;
const DOWN: u16 = 1u16.wrapping_neg();

/// A loop that goes round again only while `parameter + lead` differs from `limit`, which stays the same.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Counter {
    /// Which of the header's parameters.
    index: usize,
    step: u16,
    lead: u16,
    /// `None` is zero.
    limit: Option<Value>,
}

/// Lowers the bounds of counters. Returns the headers of all counted loops.
pub fn bound_counters(graph: &mut Graph, flow: &ControlFlow) -> Vec<BlockId> {
    let (mut counted, homes) = (Vec::new(), graph.homes(flow));
    for &header in &flow.order {
        let counters: Vec<_> = flow.latches(header).map(|latch| counter(graph, flow, &homes, header, latch)).collect();
        if let Some(&Some(counter)) = counters.first()
            && counters.iter().all(|&other| other == Some(counter))
        {
            counted.push(header);
            if let Some(bound) = bound(graph, flow, header, counter) {
                let parameter = graph.blocks[header].parameters[counter.index];
                graph.values[parameter].bound = bound;
            }
        }
    }
    counted
}

fn counter(graph: &Graph, flow: &ControlFlow, homes: &Homes, header: BlockId, latch: BlockId) -> Option<Counter> {
    let &[trunk] = &flow.predecessors[latch][..] else { return None };
    let End::Branch { test, nonzero, .. } = graph.blocks[trunk].end else { return None };
    let (counted, limit) = match (graph.values[test].node, latch == nonzero) {
        (Node::Binary(Binary::Equal, a, b), false) | (Node::Binary(Binary::Subtract | Binary::Xor, a, b), true) => {
            (a, Some(b))
        }
        (_, true) => (test, None),
        (_, false) => return None,
    };
    let (parameter, lead) = graph.without_offset(counted);
    let index = graph.blocks[header].parameters.iter().position(|&other| other == parameter)?;
    let (stepped, step) = graph.without_offset(graph.argument(latch, index)?);
    let is_invariant = |limit| flow.depth(homes[limit]) < flow.depth(header);
    (stepped == parameter && matches!(step, UP | DOWN) && limit.is_none_or(is_invariant)).then_some(Counter {
        index,
        step,
        lead,
        limit,
    })
}

/// The counter's largest value, if it cannot wrap on its way to the limit.
fn bound(graph: &Graph, flow: &ControlFlow, header: BlockId, counter: Counter) -> Option<u16> {
    let last = counter.limit.map_or(Some(0), |limit| graph.number(limit))?.wrapping_sub(counter.lead);
    let entries = flow.predecessors[header].iter().filter(|&&block| flow.latches(header).all(|latch| latch != block));
    let largest = |&block| {
        let start = graph.argument(block, counter.index)?;
        match counter.step {
            UP => (graph.values[start].bound <= last).then_some(last),
            _ => graph.number(start).filter(|&start| start >= last),
        }
    };
    entries.map(largest).try_fold(0, |all, one| Some(one?.max(all)))
}
