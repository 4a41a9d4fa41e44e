//! Makes the code count the guest instructions that it stands for, which tells the policy what it is worth.
//!
//! The count need only be rough, so it is one addition beside each poll and each return. It takes in the blocks that
//! every path to there must pass, and a loop with no poll by its expected iterations.

use cranelift_codegen::entity::SecondaryMap;

use super::frequency::Loops;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{BlockId, Graph, Step, Terminator};

/// An addition can take this as an immediate operand.
const LARGEST_COUNT: f32 = (1 << 28) as f32;

pub fn count_work(graph: &mut Graph, flow: &ControlFlow, loops: &Loops) {
    // What each loop with no poll does beyond the one iteration that lies on the path through it.
    let mut repeats = SecondaryMap::<BlockId, f32>::new();
    for header in flow.headers().rev().filter(|&header| graph.blocks[header].is_brief_loop) {
        let upward = std::iter::successors(flow.latches(header).next(), |&block| {
            (block != header).then(|| flow.dominator(block))
        });
        let iteration: f32 = upward.map(|block| graph.blocks[block].work as f32 + repeats[block]).sum();
        repeats[header] = iteration * (loops[header].iterations - 1.0);
    }

    // The work from the entry to the start of each block.
    let mut before = SecondaryMap::<BlockId, f32>::new();
    for &id in &flow.order {
        let dominator = flow.dominator(id);
        if id != Graph::ENTRY {
            before[id] = before[dominator] + graph.blocks[dominator].work as f32 + repeats[dominator];
        }
        let around = std::iter::successors(flow.loop_around(id), |&header| flow.outer_loop(header));
        let unfinished: f32 = around.filter(|&header| header != id).map(|header| repeats[header]).sum();
        let after = before[id] + graph.blocks[id].work as f32;
        let counted = match graph.blocks[id].terminator {
            Terminator::Return { .. } => Some(after),
            Terminator::Goto { label, .. } if flow.back_edges.contains(&id) && !graph.is_brief_latch(flow, id) => {
                Some((after - before[label]).max(graph.blocks[id].work as f32))
            }
            _ => None,
        };
        let block = &mut graph.blocks[id];
        let at_exit = if matches!(block.terminator, Terminator::Exit(_)) { after } else { before[id] };
        block.uncounted_work = (at_exit - unfinished).min(LARGEST_COUNT) as u32;
        block.steps.extend(counted.map(|work| Step::CountWork(work.min(LARGEST_COUNT) as u32)));
    }
}
