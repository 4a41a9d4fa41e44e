//! Bounds the parameters of labels. A bound removes guards, and the masking of a small cell.

use super::counters::{Loop, TripCount, TripCounts, step_of};
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{BlockId, Expression, Graph, Terminator, Value, ValueMap};

/// Goes through the labels in order, since each loop's count depends on the bounds before it. Returns those counts.
pub fn infer(graph: &mut Graph, flow: &ControlFlow) -> TripCounts {
    let (mut counts, mut refreshed, homes) = (TripCounts::default(), ValueMap::default(), graph.homes(flow));
    for &label in &flow.order {
        let parameters = graph.blocks[label].parameters.clone();
        for (index, &parameter) in parameters.iter().enumerate() {
            for argument in flow.entries(label).filter_map(|from| graph.argument(from, index)).collect::<Vec<_>>() {
                refresh(graph, &mut refreshed, argument);
            }
            let arguments = flow.predecessors[label].iter().filter_map(|&from| graph.argument(from, index));
            let largest = arguments.filter(|&argument| argument != parameter).map(|argument| graph.bound(argument));
            graph.limit(parameter, 0..=largest.max().unwrap_or(u64::MAX));
        }
        if let Some(count) = (Loop { graph, flow, homes: &homes, header: label }).count() {
            (0..parameters.len()).for_each(|index| _ = bound_stepping(graph, flow, label, index, count));
            counts.insert(label, count);
        }
    }
    counts
}

/// Passes on to an expression what has been learnt of its leaves.
fn refresh(graph: &mut Graph, refreshed: &mut ValueMap<bool>, value: Value) {
    let expression = graph.expression(value);
    if expression != Expression::Leaf && refreshed.insert(value) {
        expression.operands().for_each(|operand| refresh(graph, refreshed, operand));
        graph.limit(value, 0..=graph.bound_of(expression));
    }
}

/// Bounds a parameter that moves by a constant in each iteration of a counted loop, if it cannot wrap before the end.
fn bound_stepping(
    graph: &mut Graph,
    flow: &ControlFlow,
    header: BlockId,
    index: usize,
    count: TripCount,
) -> Option<()> {
    let parameter = graph.blocks[header].parameters[index];
    let step = graph.cell.signed(step_of(graph, flow, header, index)?);
    let travel = step.unsigned_abs().checked_mul(count.last_iteration);
    let span = |from| {
        let start = graph.argument(from, index)?;
        let (lowest, highest) = (graph.floor(start), graph.bound(start));
        match count.last_value.filter(|_| count.counter == parameter) {
            Some(last) if step > 0 => (highest <= last).then_some((lowest, last)),
            Some(last) => (lowest >= last).then_some((last, highest)),
            None if step > 0 => {
                Some((lowest, highest.checked_add(travel?).filter(|&last| last <= graph.cell.largest())?))
            }
            None => Some((lowest.checked_sub(travel?)?, highest)),
        }
    };
    let union = |all: (u64, u64), one: Option<(u64, u64)>| Some((all.0.min(one?.0), all.1.max(one?.1)));
    let (floor, bound) = flow.entries(header).map(span).try_fold((u64::MAX, 0), union)?;
    graph.limit(parameter, floor..=bound);
    for latch in flow.latches(header) {
        let next = graph.argument(latch, index)?;
        let next = graph.bounded(next, bound);
        if let Terminator::Goto { arguments, .. } = &mut graph.blocks[latch].terminator {
            arguments[index] = next;
        }
    }
    Some(())
}
