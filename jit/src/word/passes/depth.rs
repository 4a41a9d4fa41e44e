//! Checks the depth of the stacks, once for many instructions.

use cranelift_codegen::entity::SecondaryMap;

use crate::word::ir::anchors::Anchors;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Condition, Graph, Reach, Stack, Step};
use crate::word::target::Target;

/// Adds chkPS and its kin: one check at each anchor for all that follows from it, or else one in each block.
///
/// If a check fails the interpreter runs the stretch, and meets the error at its own word, or not at all.
pub fn check_depth(graph: &mut Graph, flow: &ControlFlow, anchors: &Anchors, target: Target, in_each_block: bool) {
    let mut reaches = SecondaryMap::with_default(Reach::NONE);
    for &block in &flow.order {
        let (anchor, reach) = anchors.reach(graph, block);
        let checked_in = if in_each_block { block } else { anchor };
        reaches[checked_in] = reaches[checked_in].union(reach);
    }
    for &block in &flow.order {
        let (reach, start) = (reaches[block], anchors.resolve(graph.blocks[block].start));
        // The stacks are within their bounds where the block starts.
        let beyond = reach.shifted(start.heights.map(|height| -height));
        let conditions = Stack::ALL.into_iter().flat_map(|stack| {
            let lowest = beyond.lowest[stack as usize];
            let highest = match stack {
                _ if !target.stacks_share_room() => beyond.highest[stack as usize],
                Stack::Data => beyond.highest_sum,
                _ => 0,
            };
            [
                (lowest < 0).then(|| Condition::Holds(stack, start.raised(stack, lowest))),
                (highest > 0).then(|| Condition::HasRoom(stack, start.raised(stack, highest))),
            ]
        });
        let start_exit = graph.blocks[block].start_exit;
        let guards = conditions.flatten().map(|condition| Step::Guard(condition, start_exit));
        graph.blocks[block].steps.splice(0..0, guards);
    }
}
