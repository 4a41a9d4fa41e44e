//! Guesses how often code runs, from counted loops and from the branches that the interpreter saw.

use cranelift_codegen::entity::{EntitySet, SecondaryMap};

use super::counters::{TripCount, TripCounts};
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{BlockId, Graph, Terminator};

/// The chance that a branch leaves its loop, when nothing is known of it.
const UNKNOWN_CHANCE: f32 = 1.0 / 8.0;
/// The interpreter sees only the start of a longer loop.
const MOST_ITERATIONS: f32 = 1000.0;
/// An arm of a branch is rare if the other is taken this many times as often.
const RARE: u32 = 3;

/// By the loop's header.
pub type Loops = SecondaryMap<BlockId, Estimate>;

#[derive(Clone, Copy, Default)]
pub struct Estimate {
    /// Each time that the loop is entered.
    pub iterations: f32,
    /// Each time that the unit is.
    pub total_iterations: f32,
}

pub fn estimate_loops(graph: &Graph, flow: &ControlFlow, counts: &TripCounts) -> Loops {
    let mut loops = Loops::new();
    for header in flow.headers() {
        let iterations = expected_iterations(graph, flow, header, counts.get(&header));
        let entries = flow.outer_loop(header).map_or(1.0, |outer| loops[outer].total_iterations);
        loops[header] = Estimate { iterations, total_iterations: (entries * iterations).min(f32::MAX) };
    }
    loops
}

fn expected_iterations(graph: &Graph, flow: &ControlFlow, header: BlockId, count: Option<&TripCount>) -> f32 {
    let is_inside = |block| flow.loop_around(block) == Some(header);
    let chance_to_leave = |block: BlockId| {
        let Terminator::Branch { nonzero, zero, .. } = graph.blocks[block].terminator else { return 0.0 };
        let [stay, leave] = if is_inside(nonzero) { [nonzero, zero] } else { [zero, nonzero] };
        match (count, graph.blocks[stay].runs.zip(graph.blocks[leave].runs)) {
            _ if is_inside(leave) => 0.0,
            (Some(count), _) if count.exact_branch == Some(block) => 1.0 / (count.last_iteration as f32 + 1.0),
            (_, Some((stays, leaves))) => {
                (f32::from(leaves) / (f32::from(stays) + f32::from(leaves))).max(1.0 / MOST_ITERATIONS)
            }
            (_, None) => UNKNOWN_CHANCE,
        }
    };
    let chance: f32 = flow.order.iter().copied().filter(|&block| is_inside(block)).map(chance_to_leave).sum();
    (1.0 / chance).clamp(1.0, count.map_or(MOST_ITERATIONS, |count| count.last_iteration as f32 + 1.0))
}

/// The chance that a run of the unit gets to each block, if it takes no back edge.
pub fn chances(graph: &Graph, flow: &ControlFlow) -> SecondaryMap<BlockId, f32> {
    let mut chances = SecondaryMap::new();
    chances[Graph::ENTRY] = 1.0;
    let weight = |arm: BlockId| graph.blocks[arm].runs.map_or(1.0, |runs| f32::from(runs) + 1.0);
    for &id in flow.order.iter().filter(|id| !flow.back_edges.contains(id)) {
        let successors = || graph.blocks[id].terminator.successors();
        let is_known = successors().all(|next| graph.blocks[next].runs.is_some());
        let weight = |next| if is_known { weight(next) } else { 1.0 };
        let share = chances[id] / successors().map(weight).sum::<f32>();
        successors().for_each(|next| chances[next] += share * weight(next));
    }
    chances
}

/// The blocks that only a rare arm of a branch leads to. A loop's exit edge is not one, however long the loop.
pub fn cold_blocks(graph: &Graph, flow: &ControlFlow) -> EntitySet<BlockId> {
    let mut cold = EntitySet::new();
    for &id in &flow.order[1..] {
        let block = &graph.blocks[id];
        let trunk = flow.dominator(id);
        let is_rare = match graph.blocks[trunk].terminator {
            Terminator::Branch { nonzero, zero, .. } if id == nonzero || id == zero => {
                let other = if id == zero { nonzero } else { zero };
                let runs = block.runs.zip(graph.blocks[other].runs);
                let is_level = [id, other].iter().all(|&arm| flow.loop_around(arm) == flow.loop_around(trunk));
                runs.is_some_and(|(own, other)| is_level && u32::from(own) * RARE < other.into())
            }
            _ => false,
        };
        if is_rare
            || matches!(block.terminator, Terminator::Exit(_))
            || flow.entries(id).all(|from| cold.contains(from))
        {
            cold.insert(id);
        }
    }
    cold
}
