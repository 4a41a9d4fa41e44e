//! Unrolls small loops with one path from header to latch.
//!
//! What compiled code does beyond what C would is mostly done once an iteration: the poll, the guards on fetches, and
//! the flags that must be exact at the loop's start. Several iterations then share one of each.

mod copy;
mod exit_edges;

use super::body::Body;
use super::counters::{TripCount, TripCounts};
use super::frequency::Loops;
use crate::word::ir::Graph;
use crate::word::ir::anchors::Anchors;
use crate::word::ir::flow::ControlFlow;

/// Sizes are in host instructions, roughly. This is the most for a loop that disappears.
const LARGEST_COMPLETE: u32 = 72;
/// The most for a loop that remains.
const LARGEST_PARTIAL: u32 = 44;
const PARTIAL_COPIES: [u32; 2] = [4, 2];
/// How much a unit may grow.
const BUDGET: u32 = 160;
/// A loop is left alone if another in the unit runs this many times as often.
const NEGLIGIBLE: f32 = 48.0;

#[derive(Clone, Copy)]
struct Plan {
    copies: u64,
    count: Option<TripCount>,
}

/// The most iterations of a loop that may come to share a poll.
pub fn most_copies(count: Option<TripCount>) -> u32 {
    complete_copies(count).unwrap_or(0).max(PARTIAL_COPIES[0])
}

/// How many copies would make a loop disappear, if it could.
pub fn complete_copies(count: Option<TripCount>) -> Option<u32> {
    let exact = count.filter(|count| count.exact_branch.is_some() && count.last_iteration < LARGEST_COMPLETE.into());
    exact.map(|count| count.last_iteration as u32 + 1)
}

/// Returns whether it changed anything.
pub fn unroll_loops(
    graph: &mut Graph,
    flow: &mut ControlFlow,
    anchors: &Anchors,
    counts: &TripCounts,
    loops: &mut Loops,
) -> bool {
    let mut headers: Vec<_> = flow.headers().collect();
    headers.sort_by(|&a, &b| loops[b].total_iterations.total_cmp(&loops[a].total_iterations));
    let most_iterations = headers.first().map_or(0.0, |&header| loops[header].total_iterations);
    headers.retain(|&header| loops[header].total_iterations * NEGLIGIBLE >= most_iterations);

    let mut growth = 0;
    for header in headers {
        let Some(body) = Body::of(graph, flow, anchors, header) else { continue };
        let count = counts.get(&header).copied();
        let partial = PARTIAL_COPIES.into_iter().filter(|&copies| loops[header].iterations >= 1.5 * copies as f32);
        let choices = complete_copies(count).map(|copies| (copies, LARGEST_COMPLETE)).into_iter();
        let mut choices = choices.chain(partial.map(|copies| (copies, LARGEST_PARTIAL)));
        let fits = |&(copies, largest): &(u32, u32)| copies * body.size <= largest.min(BUDGET - growth);
        let Some((copies, _)) = choices.find(fits) else { continue };

        growth += copies * body.size;
        loops[header].total_iterations /= copies as f32;
        let carried = exit_edges::close(graph, flow, &body);
        copy::repeat(graph, &body, &carried, Plan { copies: copies.into(), count });
        *flow = ControlFlow::of(graph);
    }
    growth > 0
}
