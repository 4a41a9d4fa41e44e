//! Bounds the time between two looks at the interrupt flag, and keeps recursion off the host's stack limit.
//!
//! Every back edge polls, except in loops that are sure to end soon. Those share one allowance for the whole unit, and
//! a unit that has any, or that calls, polls at its entry. So no path does more than that allowance between two polls.

use cranelift_codegen::entity::SecondaryMap;

use super::counters::TripCounts;
use super::frequency::Loops;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{BlockId, Condition, Exit, ExitId, Graph, Position, Reason, Step, Storage, Terminator};

/// The most guest instructions that all the loops with no poll may take together. That is some milliseconds.
const MOST_UNPOLLED_WORK: u64 = 1 << 24;

/// Marks the loops that need no poll, the hottest first.
pub fn find_brief_loops(graph: &mut Graph, flow: &ControlFlow, counts: &TripCounts, loops: &Loops) {
    // The most work in one iteration, and how much of that the allowance has been charged for already.
    let mut iterations = SecondaryMap::<BlockId, (u64, u64)>::new();
    for &id in &flow.order {
        let block = &graph.blocks[id];
        let may_be_slow = matches!(block.terminator, Terminator::Call(_))
            || block.steps.iter().any(|step| matches!(step, Step::Serve { .. }));
        if let Some(header) = flow.loop_around(id) {
            iterations[header].0 += if may_be_slow { MOST_UNPOLLED_WORK } else { u64::from(block.work) + 1 };
        }
    }
    // A loop runs at least as often as the one around it, and the sort is stable, so inner loops come first.
    let mut headers = Vec::from_iter(flow.headers().rev());
    headers.sort_by(|&a, &b| loops[b].total_iterations.total_cmp(&loops[a].total_iterations));
    let mut allowance = MOST_UNPOLLED_WORK;
    for header in headers {
        // A loop that polls may still get through one iteration without.
        let (mut work, mut charged) = iterations[header];
        let total = counts.get(&header).map(|count| work.saturating_mul(count.last_iteration.saturating_add(1)));
        if let Some(total) = total.filter(|&total| total - charged < allowance) {
            allowance -= total - charged;
            (work, charged) = (total, total);
            graph.blocks[header].is_brief_loop = true;
        }
        if let Some(outer) = flow.outer_loop(header) {
            iterations[outer] = (iterations[outer].0 + work, iterations[outer].1 + charged);
        }
    }
}

pub fn add_polls(graph: &mut Graph, flow: &ControlFlow) {
    for &block in &flow.back_edges {
        if !graph.is_brief_latch(flow, block) {
            let exit = exit_at_label(graph, block);
            graph.blocks[block].steps.push(Step::Guard(Condition::NotInterrupted, exit));
        }
    }
    let blocks = || flow.order.iter().map(|&block| &graph.blocks[block]);
    let calls = blocks().any(|block| matches!(block.terminator, Terminator::Call(_)));
    // Metered code has its poll already, behind the charge that reserves its steps.
    let polls = !graph.is_metered && (calls || blocks().any(|block| block.is_brief_loop));
    let conditions = [polls.then_some(Condition::NotInterrupted), calls.then_some(Condition::HostStackHasRoom)];
    let entry = graph.exits[graph.blocks[Graph::ENTRY].start_exit].clone();
    let exit = graph.exits.push(Exit { reason: Reason::Unwind, ..entry });
    let guards = conditions.into_iter().flatten().map(|condition| Step::Guard(condition, exit));
    graph.blocks[Graph::ENTRY].steps.splice(0..0, guards);
    graph.has_checks = true;
}

/// The exit at the label that `block` goes to, in the block's own values. Polling at the label itself would keep flags
/// alive around the loop that are otherwise dead.
fn exit_at_label(graph: &mut Graph, block: BlockId) -> ExitId {
    let Terminator::Goto { label, position, ref arguments } = graph.blocks[block].terminator else {
        unreachable!("only a label can be reached twice")
    };
    let label = &graph.blocks[label];
    let argument = |value| {
        label.parameters.iter().position(|&parameter| parameter == value).map_or(value, |index| arguments[index])
    };
    let rebase = |at_label: Position| at_label.from(position);
    let exit = &graph.exits[label.start_exit];
    let pending = exit.pending.iter().map(|&(place, value)| match place {
        Storage::Top(stack, at_label) => (Storage::Top(stack, rebase(at_label)), argument(value)),
        _ => (place, argument(value)),
    });
    let exit = Exit { reason: Reason::Unwind, pending: pending.collect(), position, ip: argument(exit.ip), ..*exit };
    graph.exits.push(exit)
}
