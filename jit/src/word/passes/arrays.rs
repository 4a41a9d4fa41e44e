//! Removes the check on a store whose address is known to lie in a range. The unit claims that whole range instead, as
//! it does a variable, and is dropped if other code ever relies on a byte of it.

use std::ops::Range;

use crate::code::unit::Footprint;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Binary, Condition, Expression, Graph, Step, Value};
use crate::word::target::Target;

/// Claiming a range takes time in proportion to its size.
const LARGEST_ARRAY: u64 = 1 << 20;

pub fn claim_arrays(graph: &mut Graph, flow: &ControlFlow, target: Target, footprint: &mut Footprint) {
    for &block in &flow.order {
        let mut steps = std::mem::take(&mut graph.blocks[block].steps);
        steps.retain(|step| {
            let Step::Guard(Condition::Unwatched { width, address, .. }, _) = *step else { return true };
            let (start, end) = (lowest(graph, address), graph.bound(address).saturating_add(width as u64));
            let (range, allowed) = (start as u32..end as u32, target.array_memory());
            // A value's floor is above its bound only in code that cannot run.
            let fits =
                allowed.start <= start && start < end && end <= allowed.end.min(start.saturating_add(LARGEST_ARRAY));
            let is_free = fits && !relies_on(footprint, &range);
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
fn lowest(graph: &Graph, value: Value) -> u64 {
    let (rest, offset) = graph.exact_sum(value);
    let least = match graph.expression(rest) {
        Expression::Leaf => graph.floor(rest),
        Expression::Binary(function @ (Binary::Multiply | Binary::ShiftLeft), a, Value::Known(b))
            if graph.is_bounded(rest) =>
        {
            graph.cell.apply(function, lowest(graph, a), b.number)
        }
        Expression::Bounded(plain, _) => lowest(graph, plain),
        _ => 0,
    };
    u64::try_from(i128::from(least) + offset).unwrap_or(0)
}
