//! Removes the check on a store whose address is known to lie in a range. The unit claims that whole range instead, as
//! it does a variable, and is dropped if other code ever relies on a byte of it.

use std::ops::Range;

use forthwith_runtime::cvm::{Binary, Layout};

use crate::code::unit::Footprint;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Condition, Expression, Graph, Step, Value};

pub fn claim_arrays(graph: &mut Graph, flow: &ControlFlow, layout: &Layout, footprint: &mut Footprint) {
    for &block in &flow.order {
        let mut steps = std::mem::take(&mut graph.blocks[block].steps);
        steps.retain(|step| {
            let Step::Guard(Condition::Unwatched { width, address, .. }, _) = *step else { return true };
            let range = lowest(graph, address).into()..u32::from(graph.bound(address)) + width as u32;
            // A value's floor is above its bound only in code that cannot run.
            let is_free = !range.is_empty() && range.end <= layout.variables().into() && !relies_on(footprint, &range);
            if is_free && !footprint.arrays.contains(&range) {
                footprint.arrays.push(range);
            }
            !is_free
        });
        graph.blocks[block].steps = steps;
    }
}

fn relies_on(footprint: &Footprint, range: &Range<u32>) -> bool {
    footprint.assumed_within(range) > 0 || footprint.cached.iter().any(|address| range.contains(address))
}

/// A number that the value is never below.
fn lowest(graph: &Graph, value: Value) -> u16 {
    let (rest, offset) = graph.exact_sum(value);
    let least = match graph.expression(rest) {
        Expression::Leaf => graph.floor(rest),
        Expression::Binary(function @ (Binary::Multiply | Binary::ShiftLeft), a, Value::Known(b))
            if graph.bound(rest) < u16::MAX =>
        {
            function.apply(lowest(graph, a), b.number)
        }
        Expression::Bounded(plain, _) => lowest(graph, plain),
        _ => 0,
    };
    u16::try_from(i32::from(least) + offset).unwrap_or(0)
}
