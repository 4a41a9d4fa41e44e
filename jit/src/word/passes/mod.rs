//! Improves an explored graph, and adds the checks that it needs as a whole.

mod arrays;
mod block_moves;
mod body;
mod bounds;
mod charges;
mod counters;
mod depth;
mod frequency;
mod jumps;
mod metering;
mod polls;
mod select;
mod simplify;
mod stores;
mod unroll;
mod work;

use cranelift_codegen::entity::EntitySet;

pub use self::block_moves::SHORTEST_BLOCK_MOVE;
use self::counters::TripCounts;
pub use self::frequency::Loops;
use super::ir::anchors::Anchors;
use super::ir::flow::ControlFlow;
use super::ir::{BlockId, Graph};
use super::source::{Entry, Feedback, Source};
use crate::code::compilation::Compilation;
use crate::code::failure::CompileError;
use crate::code::unit::Footprint;
use crate::debug::Pass;

/// A graph that is ready to be emitted.
pub struct Finished {
    pub graph: Graph,
    pub flow: ControlFlow,
    pub anchors: Anchors,
    pub loops: Loops,
    /// The blocks to lay out apart from the others.
    pub cold: EntitySet<BlockId>,
    /// The steps that must be left for it to start.
    pub reserve: i64,
}

pub fn finish(
    compilation: &mut Compilation,
    mut graph: Graph,
    source: &Source,
    entry: Entry,
    footprint: &mut Footprint,
) -> Result<Finished, CompileError> {
    let Feedback { checks_each_block, checks_each_store, .. } = source.feedback;
    // A block that takes in its arms needs the depth of both.
    if !checks_each_block {
        compilation.pass(Pass::Select, &mut graph, select::convert_branches)?;
    }
    let (mut flow, mut counts) = (ControlFlow::of(&graph), TripCounts::default());
    compilation.pass(Pass::Simplify, &mut graph, |graph| simplify::simplify(graph, &flow))?;
    compilation.pass(Pass::Bounds, &mut graph, |graph| {
        counts = bounds::infer(graph, &flow);
        simplify::refold(graph, &flow);
    })?;
    if !checks_each_store {
        compilation
            .pass(Pass::Arrays, &mut graph, |graph| arrays::claim_arrays(graph, &flow, source.target, footprint))?;
    }

    let (anchors, mut loops) = (Anchors::of(&graph, &flow), frequency::estimate_loops(&graph, &flow, &counts));
    compilation.pass(Pass::ElidePolls, &mut graph, |graph| polls::find_brief_loops(graph, &flow, &counts, &loops))?;
    let reserve = if graph.is_metered { metering::reserve(&graph, &flow, &counts) } else { 0 };
    compilation.pass(Pass::Checks, &mut graph, |graph| {
        jumps::mark_computed_jumps(graph, &flow, &anchors, entry);
        depth::check_depth(graph, &flow, &anchors, source.target, checks_each_block);
        match graph.is_metered {
            true => metering::place_charges(graph, &flow, &counts, reserve),
            false => work::count_work(graph, &flow, &loops),
        }
        polls::add_polls(graph, &flow);
    })?;

    compilation.pass(Pass::BlockMoves, &mut graph, |graph| {
        block_moves::convert_loops(graph, &flow, &anchors, &mut counts, &loops);
    })?;
    compilation.pass(Pass::Unroll, &mut graph, |graph| {
        if unroll::unroll_loops(graph, &mut flow, &anchors, &counts, &mut loops) {
            simplify::simplify(graph, &flow);
        }
    })?;
    compilation.pass(Pass::DeadStores, &mut graph, |graph| {
        stores::drop_overwritten(graph, &flow);
        if graph.is_metered {
            charges::merge_charges(graph, &flow);
        }
    })?;
    let cold = frequency::cold_blocks(&graph, &flow);
    Ok(Finished { graph, flow, anchors, loops, cold, reserve })
}
