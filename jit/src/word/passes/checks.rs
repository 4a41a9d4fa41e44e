//! Places the checks that no single instruction asks for: stack depth, interrupts and the host's own stack.

use cranelift_codegen::entity::SecondaryMap;
use forthwith_runtime::cvm::Stack;

use crate::word::graph::anchors::Anchors;
use crate::word::graph::flow::ControlFlow;
use crate::word::graph::{BlockId, Condition, End, Exit, ExitId, Graph, Place, Position, Reach, Reason, Step};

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
pub fn check_progress(graph: &mut Graph, flow: &ControlFlow, counted_loops: &[BlockId]) {
    let polled: Vec<_> =
        flow.back_edges.iter().copied().filter(|&block| !ends_soon(graph, flow, block, counted_loops)).collect();
    for block in polled {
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

/// Whether this back edge closes a counted loop with nothing slow inside, which is over within milliseconds.
fn ends_soon(graph: &Graph, flow: &ControlFlow, latch: BlockId, counted_loops: &[BlockId]) -> bool {
    let End::Goto { label: header, .. } = graph.blocks[latch].end else { return false };
    let is_inside = |block: &BlockId| flow.loop_around(*block) == Some(header);
    let is_quick = |id: BlockId| {
        let block = &graph.blocks[id];
        // Coming from elsewhere than the loop's own blocks means coming from an inner loop.
        (id == header || flow.predecessors[id].iter().all(is_inside))
            && !matches!(block.end, End::Call(_))
            && !block.steps.iter().any(|step| matches!(step, Step::Serve { .. }))
    };
    counted_loops.contains(&header)
        && flow.latches(header).any(|other| other == latch)
        && flow.latches(header).all(|latch| is_inside(&latch))
        && flow.order.iter().copied().filter(is_inside).all(is_quick)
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
