//! Removes a store whose address is stored to again before anything can see it.

use crate::word::graph::flow::ControlFlow;
use crate::word::graph::{Graph, Place, Step};

pub fn drop_overwritten(graph: &mut Graph, flow: &ControlFlow) {
    for &block in &flow.order {
        let (steps, mut overwritten) = (&mut graph.blocks[block].steps, Vec::new());
        steps.reverse();
        steps.retain(|step| match *step {
            Step::Store(place, _) if overwritten.contains(&place) => false,
            Step::Store(place @ Place::Memory(..), _) => {
                overwritten.push(place);
                true
            }
            Step::Load(_, Place::Memory(..)) | Step::Guard(..) | Step::Serve { .. } => {
                overwritten.clear();
                true
            }
            _ => true,
        });
        steps.reverse();
    }
}
