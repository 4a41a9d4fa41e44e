//! Recognises loops that fill or copy memory, and has the host do most of their iterations before they start.
//!
//! The loop stays as it is, and starts further on. It always has a whole iteration left, which sets its variables.

use super::body::Body;
use super::counters::{Loop, TripCounts};
use super::frequency::Loops;
use crate::word::ir::anchors::Anchors;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::liveness::Liveness;
use crate::word::ir::{Binary, BlockId, Condition, Expression, Graph, Reason, Step, Storage, Terminator, Value};

/// With fewer elements than this, the loop is quicker than a call.
pub const SHORTEST_BLOCK_MOVE: u8 = 48;

/// What each iteration does to memory, in the values of the loop.
struct Transfer {
    target: Value,
    /// The address of a load, or else a value that stays the same.
    source: Value,
    is_copy: bool,
    stride: i16,
    steps_each: i64,
}

pub fn convert_loops(graph: &mut Graph, flow: &ControlFlow, anchors: &Anchors, counts: &mut TripCounts, loops: &Loops) {
    for header in flow.headers().filter(|&header| loops[header].iterations >= f32::from(SHORTEST_BLOCK_MOVE) / 8.0) {
        if counts.get(&header).is_some_and(|count| count.last_iteration > SHORTEST_BLOCK_MOVE.into())
            && convert(graph, flow, anchors, header).is_some()
        {
            // Its first iteration is no longer the one that the count starts from.
            counts.remove(&header);
        }
    }
}

fn convert(graph: &mut Graph, flow: &ControlFlow, anchors: &Anchors, header: BlockId) -> Option<()> {
    let body = Body::of(graph, flow, anchors, header)?;
    let (&[preheader], liveness) = (&Vec::from_iter(flow.entries(header))[..], Liveness::of(graph, flow)) else {
        return None;
    };
    let Transfer { target, source, is_copy, stride, steps_each } = transfer(graph, &body, &liveness)?;
    let parameters = graph.blocks[header].parameters.clone();
    let strides = parameters.iter().map(|&each| body.stride(each).or((!liveness.is_live(each)).then_some(0)));
    let strides: Vec<_> = strides.collect::<Option<_>>()?;
    let mut branches =
        body.blocks.iter().filter(|&&block| matches!(graph.blocks[block].terminator, Terminator::Branch { .. }));
    let branch = branches.next().filter(|_| branches.next().is_none())?;
    let end = Loop { graph, flow, homes: &body.homes, header }.end_at(*branch)?;

    let starts: Vec<_> = (0..parameters.len()).map(|index| graph.argument(preheader, index)).collect::<Option<_>>()?;
    let mut first = |value| at_start(graph, &body, &parameters, &starts, value);
    let (target, source, counter, limit) = (first(target)?, first(source)?, first(end.counter)?, first(end.limit)?);
    let (from, to) = if end.rises { (counter, limit) } else { (limit, counter) };
    let whole_iterations = graph.apply(Binary::Subtract, to, from);
    let all_but_one = graph.with(Binary::Subtract, whole_iterations, 1);
    let count = graph.select(whole_iterations, all_but_one, Value::constant(0));

    let result = graph.unknown();
    let advanced = Vec::from_iter(starts.into_iter().zip(strides).map(|(start, stride)| {
        let distance = graph.with(Binary::Multiply, result, stride);
        graph.apply(Binary::Add, start, distance)
    }));
    let preheader = &mut graph.blocks[preheader];
    preheader.steps.push(Step::BlockMove { is_copy, target, source, count, stride, steps_each, result });
    if let Terminator::Goto { arguments, .. } = &mut preheader.terminator {
        *arguments = advanced;
    }
    Some(())
}

/// `None` if the loop has any other effect than this and setting variables.
fn transfer(graph: &Graph, body: &Body, liveness: &Liveness) -> Option<Transfer> {
    let steps =
        || body.blocks.iter().flat_map(|&block| &graph.blocks[block].steps).filter(|&&step| liveness.is_needed(step));
    let (mut load, mut store, mut steps_each) = (None, None, 0);
    for &step in steps() {
        match step {
            Step::Store(Storage::Memory(_, Value::Known(_)), _) | Step::CountWork(_) => {}
            Step::Charge(charge) => steps_each += charge.number()?,
            Step::Store(Storage::Memory(width, address), value) if store.is_none() => {
                store = Some((width, address, value))
            }
            Step::Load(value, Storage::Memory(width, address)) if load.is_none() => {
                load = Some((width, address, value))
            }
            Step::Guard(Condition::NotInterrupted | Condition::Unwatched { may_be_stacked: false, .. }, _) => {}
            Step::Guard(Condition::Nonzero(_), exit)
                if matches!(
                    graph.exits[exit].reason,
                    Reason::StackFetch { .. } | Reason::Address | Reason::WatchedStore { .. }
                ) => {}
            _ => return None,
        }
    }
    let (width, target, value) = store?;
    let stride = i16::try_from(graph.cell.signed(body.stride(target)?)).ok()?;
    let source = match load {
        None if !body.defines(value) => value,
        Some((same, source, loaded))
            if (same, loaded) == (width, value) && body.stride(source) == body.stride(target) =>
        {
            source
        }
        _ => return None,
    };
    // The host checks the next elements, so a guard on those very addresses will pass before the variables are set.
    let is_checked = |step: &Step| match *step {
        Step::Guard(Condition::Nonzero(test), _) => {
            matches!(graph.with_constant(test), Some((Binary::Less, at, _)) if load.is_some() && at == graph.without_bound(source))
        }
        Step::Guard(Condition::Unwatched { address, .. }, _) => address == target,
        _ => true,
    };
    let sets_variables = steps().any(|step| matches!(step, Step::Store(Storage::Memory(_, Value::Known(_)), _)));
    (stride.unsigned_abs() == width as u16 && (!sets_variables || steps().all(is_checked))).then_some(Transfer {
        target,
        source,
        is_copy: load.is_some(),
        stride,
        steps_each,
    })
}

/// What a value is in the first iteration, in terms of values from before the loop.
fn at_start(graph: &mut Graph, body: &Body, parameters: &[Value], starts: &[Value], value: Value) -> Option<Value> {
    if !body.defines(value) {
        return Some(value);
    }
    match graph.expression(value) {
        Expression::Leaf => parameters.iter().position(|&parameter| parameter == value).map(|index| starts[index]),
        // The bound may rest on a guard within the loop.
        Expression::Bounded(plain, _) => at_start(graph, body, parameters, starts, plain),
        Expression::Binary(function, a, b) => {
            let [a, b] = [a, b].map(|operand| at_start(graph, body, parameters, starts, operand));
            Some(graph.apply(function, a?, b?))
        }
        Expression::Select(..) | Expression::Float(..) => None,
    }
}
