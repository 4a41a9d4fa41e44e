//! Improves an explored graph, and adds the checks that it needs as a whole.

mod arrays;
mod bounds;
mod checks;
mod counters;
mod frequency;
mod select;
mod simplify;
mod stores;
mod unroll;

use cranelift_codegen::entity::EntitySet;

pub use self::frequency::Loops;
use super::graph::anchors::Anchors;
use super::graph::flow::ControlFlow;
use super::graph::{BlockId, Graph};
use super::source::{Lessons, Source};
use crate::unit::Footprint;

/// A graph that is ready to be emitted.
pub struct Finished {
    pub graph: Graph,
    pub flow: ControlFlow,
    pub anchors: Anchors,
    pub loops: Loops,
    /// The blocks to keep out of the way of the others.
    pub cold: EntitySet<BlockId>,
}

pub fn finish(mut graph: Graph, source: &Source, footprint: &mut Footprint) -> Finished {
    let Lessons { checks_each_block, checks_each_store, .. } = source.lessons;
    // A block that takes in its arms needs the depth of both.
    if !checks_each_block {
        let flow = ControlFlow::of(&graph);
        select::convert_branches(&mut graph, &flow);
    }
    let mut flow = ControlFlow::of(&graph);
    simplify::simplify(&mut graph, &flow);
    let counts = bounds::infer(&mut graph, &flow);
    simplify::refold(&mut graph, &flow);
    if !checks_each_store {
        arrays::claim_arrays(&mut graph, &flow, &source.layout, footprint);
    }

    let anchors = Anchors::of(&graph, &flow);
    checks::check_depth(&mut graph, &flow, &anchors, checks_each_block);
    checks::check_progress(&mut graph, &flow, &counts);

    let mut loops = frequency::estimate_loops(&graph, &flow, &counts);
    if unroll::unroll_loops(&mut graph, &mut flow, &anchors, &counts, &mut loops) {
        simplify::simplify(&mut graph, &flow);
    }
    stores::drop_overwritten(&mut graph, &flow);
    let cold = frequency::cold_blocks(&graph, &flow);
    Finished { graph, flow, anchors, loops, cold }
}
