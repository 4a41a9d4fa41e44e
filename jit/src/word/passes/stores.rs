//! Removes a store whose address is stored to again before anything can see it.

use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Graph, Step, Storage};

pub fn drop_overwritten(graph: &mut Graph, flow: &ControlFlow) {
    for &block in &flow.order {
        let (steps, mut overwritten) = (&mut graph.blocks[block].steps, Vec::new());
        steps.reverse();
        steps.retain(|step| match *step {
            Step::Store(place, _) if overwritten.contains(&place) => false,
            Step::Store(place @ Storage::Memory(..), _) => {
                overwritten.push(place);
                true
            }
            Step::Load(_, Storage::Memory(..) | Storage::Top(..))
            | Step::Guard(..)
            | Step::Serve { .. }
            | Step::BlockMove { .. } => {
                overwritten.clear();
                true
            }
            _ => true,
        });
        steps.reverse();
    }
}
