//! Turns the returns that do not go back to the unit's caller into side exits, so that their targets can be learnt.

use crate::word::ir::anchors::Anchors;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Charge, Exit, Graph, Reason, Stack, Storage, Terminator};
use crate::word::source::Entry;

pub fn mark_computed_jumps(graph: &mut Graph, flow: &ControlFlow, anchors: &Anchors, entry: Entry) {
    for &block in &flow.order {
        let Terminator::Return { ip, top, position, site: Some(site) } = graph.blocks[block].terminator else {
            continue;
        };
        let resolved = anchors.resolve(position);
        // A word's own return leaves the return stack as the caller had it. That is below the start of a loop's unit.
        let callers_height = if matches!(entry, Entry::Thread(_)) { -1 } else { 0 };
        if resolved.base == Graph::ENTRY && resolved.height(Stack::Return) > callers_height {
            let pending = vec![(Storage::Top(Stack::Data, position), top)];
            let (reason, uncharged) = (Reason::ComputedJump { site }, Charge::of(graph.blocks[block].steps_taken));
            let exit = graph.exits.push(Exit { reason, pending, position, ip, pc: None, uncharged });
            graph.blocks[block].terminator = Terminator::Exit(exit);
        }
    }
}
