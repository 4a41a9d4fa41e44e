//! Places the checks that no single instruction asks for: stack depth, interrupts and the host's own stack.

use cranelift_codegen::entity::SecondaryMap;
use forthwith_runtime::cvm::Stack;

use super::counters::Counts;
use crate::word::graph::anchors::Anchors;
use crate::word::graph::flow::ControlFlow;
use crate::word::graph::{BlockId, Condition, End, Exit, ExitId, Graph, Place, Position, Reach, Reason, Step};

/// The most steps that a loop with no poll may take in all. That is some milliseconds.
const LONGEST_UNPOLLED: u64 = 1 << 24;

/// Adds chkPS and its kin: one check at each anchor for all that follows from it, or else one in each block.
///
/// If a check fails the interpreter runs the stretch, and meets the error at its own word, or not at all.
pub fn check_depth(graph: &mut Graph, flow: &ControlFlow, anchors: &Anchors, in_each_block: bool) {
    let mut reaches = SecondaryMap::with_default(Reach::NONE);
    for &block in &flow.order {
        let (anchor, reach) = anchors.reach(graph, block);
        let checked_in = if in_each_block { block } else { anchor };
        reaches[checked_in] = reaches[checked_in].union(reach);
    }
    for &block in &flow.order {
        let (reach, start) = (reaches[block], anchors.resolve(graph.blocks[block].start));
        // The stacks are within their bounds where the block starts.
        let beyond = reach.shifted(-start.parameters, -start.returns);
        let lowest = |stack, cells: i16| (cells < 0).then(|| Condition::Holds(stack, start.raised(stack, cells)));
        let conditions = [
            lowest(Stack::Parameter, beyond.lowest_parameters),
            lowest(Stack::Return, beyond.lowest_returns),
            (beyond.highest > 0).then(|| Condition::Apart(start.raised(Stack::Parameter, beyond.highest))),
        ];
        let bail_out = graph.blocks[block].bail_out;
        let guards = conditions.into_iter().flatten().map(|condition| Step::Guard(condition, bail_out));
        graph.blocks[block].steps.splice(0..0, guards);
    }
}

/// Polls the interrupt flag on every way round a loop or a recursion, and keeps recursion off the host's stack limit.
pub fn check_progress(graph: &mut Graph, flow: &ControlFlow, counts: &Counts) {
    let brief = brief_loops(graph, flow, counts);
    let is_brief = |&block: &BlockId| brief.iter().any(|&header| flow.latches(header).any(|latch| latch == block));
    for &block in flow.back_edges.iter().filter(|block| !is_brief(block)) {
        let exit = exit_at_label(graph, block);
        graph.blocks[block].steps.push(Step::Guard(Condition::NotInterrupted, exit));
    }
    if flow.order.iter().any(|&block| matches!(graph.blocks[block].end, End::Call(_))) {
        let entry = graph.exits[graph.blocks[Graph::ENTRY].bail_out].clone();
        let exit = graph.exits.push(Exit { reason: Reason::Unwind, ..entry });
        let guards =
            [Condition::NotInterrupted, Condition::HostStackHasRoom].map(|condition| Step::Guard(condition, exit));
        graph.blocks[Graph::ENTRY].steps.splice(0..0, guards);
    }
}

/// The headers of the counted loops that are soon over, with all that is inside them.
fn brief_loops(graph: &Graph, flow: &ControlFlow, counts: &Counts) -> Vec<BlockId> {
    let mut steps_per_round = SecondaryMap::<BlockId, u64>::new();
    for &id in &flow.order {
        let block = &graph.blocks[id];
        let may_be_slow =
            matches!(block.end, End::Call(_)) || block.steps.iter().any(|step| matches!(step, Step::Serve { .. }));
        if let Some(header) = flow.loop_around(id) {
            steps_per_round[header] += if may_be_slow { LONGEST_UNPOLLED } else { block.steps.len() as u64 + 1 };
        }
    }
    let mut brief = Vec::new();
    for header in flow.headers().rev() {
        let total = counts.get(&header).map(|count| steps_per_round[header] * (u64::from(count.last_round) + 1));
        let total = total.filter(|&total| total < LONGEST_UNPOLLED);
        brief.extend(total.map(|_| header));
        // A loop that polls may still get through one round without.
        if let Some(outer) = flow.outer_loop(header) {
            steps_per_round[outer] += total.unwrap_or(steps_per_round[header]);
        }
    }
    brief
}

/// The exit at the label that `block` goes to, in the block's own values. Polling at the label itself would keep flags
/// alive around the loop that are otherwise dead.
fn exit_at_label(graph: &mut Graph, block: BlockId) -> ExitId {
    let End::Goto { label, position, ref arguments } = graph.blocks[block].end else {
        unreachable!("only a label can be reached twice")
    };
    let label = &graph.blocks[label];
    let argument = |value| {
        label.parameters.iter().position(|&parameter| parameter == value).map_or(value, |index| arguments[index])
    };
    let rebase = |at_label: Position| at_label.from(position);
    let exit = &graph.exits[label.bail_out];
    let pending = exit.pending.iter().map(|&(place, value)| match place {
        Place::Top(stack, at_label) => (Place::Top(stack, rebase(at_label)), argument(value)),
        _ => (place, argument(value)),
    });
    let exit =
        Exit { reason: Reason::Unwind, pending: pending.collect(), position, ip: argument(exit.ip), pc: exit.pc };
    graph.exits.push(exit)
}
