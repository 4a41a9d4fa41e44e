//! Improves an explored graph, and adds the checks that it needs as a whole.

mod checks;
mod counters;
mod select;
mod simplify;

use super::graph::Graph;
use super::graph::anchors::Anchors;
use super::graph::flow::ControlFlow;

/// A graph that is ready to be emitted.
pub struct Finished {
    pub graph: Graph,
    pub flow: ControlFlow,
    pub anchors: Anchors,
}

pub fn finish(mut graph: Graph, checks_each_block: bool) -> Finished {
    // A block that takes in its arms needs the depth of both.
    if !checks_each_block {
        let flow = ControlFlow::of(&graph);
        select::convert_branches(&mut graph, &flow);
    }
    let flow = ControlFlow::of(&graph);
    simplify::simplify(&mut graph, &flow);
    let counted_loops = counters::bound_counters(&mut graph, &flow);
    simplify::refold(&mut graph, &flow);
    let anchors = Anchors::of(&graph, &flow);
    checks::check_depth(&mut graph, &flow, &anchors, checks_each_block);
    checks::check_progress(&mut graph, &flow, &counted_loops);
    Finished { graph, flow, anchors }
}
