//! A trace graph, and how one VM's recording of it stands.

use std::sync::Arc;

use super::TraceGraph;
use crate::region::place::Place;
use crate::tiering::Novelty;

const PATIENCE_PER_EXIT: u32 = 6;

pub struct Routine {
    /// Shared with its unit until a recording adds to it. It is taken away while the recorder is in it.
    pub(super) graph: Option<Arc<TraceGraph>>,
    /// Lower for older routines.
    pub(super) serial: u64,
    /// It has been handed to the compiler, so it no longer gives way to another routine.
    pub(super) is_published: bool,
    /// The places that have had their home in it.
    pub(super) homes: Vec<Place>,
    /// What the graph has gained since then.
    pub novelty: Novelty,
    /// How many instructions have been recorded in it.
    pub recorded: u32,
    /// How many exits go unrecorded after a side trace, and how many of those are left.
    interval: u32,
    exits_to_skip: u32,
}

impl Routine {
    pub(super) fn new(graph: Arc<TraceGraph>, serial: u64) -> Self {
        let (graph, novelty) = (Some(graph), Novelty::None);
        Self {
            graph,
            serial,
            is_published: false,
            homes: Vec::new(),
            novelty,
            recorded: 0,
            interval: 0,
            exits_to_skip: 0,
        }
    }

    #[inline]
    pub fn graph(&self) -> &TraceGraph {
        self.graph.as_ref().expect("no recording is under way")
    }

    pub(super) fn graph_mut(&mut self) -> &mut TraceGraph {
        Arc::make_mut(self.graph.as_mut().expect("no recording is under way"))
    }

    pub fn is_published(&self) -> bool {
        self.is_published
    }

    /// Whether it has been recorded for long enough to have shown its usual paths.
    pub fn is_familiar(&self, passes: u32) -> bool {
        self.is_published || self.recorded as usize > self.graph().size() * passes as usize
    }

    /// The graph, for the compiler.
    pub fn publish(&mut self) -> Arc<TraceGraph> {
        (self.novelty, self.is_published) = (Novelty::None, true);
        let graph = self.graph.as_mut().expect("no recording is under way");
        Arc::get_mut(graph).into_iter().for_each(TraceGraph::publish);
        Arc::clone(graph)
    }

    /// Lets go of its own copy of the graph if that has learnt nothing since this one was compiled.
    pub fn share(&mut self, compiled: &Arc<TraceGraph>) {
        if self.novelty == Novelty::None && self.graph().len() == compiled.len() {
            self.graph = Some(Arc::clone(compiled));
        }
    }

    /// Counts an exit, and tells whether it is worth recording.
    #[inline]
    pub fn wants_side_trace(&mut self) -> bool {
        let left = self.exits_to_skip.checked_sub(1);
        self.exits_to_skip = left.unwrap_or(0);
        left.is_none()
    }

    /// For how many instructions a side trace passes by the region's own entries. Those that find nothing new get longer
    /// too, since what failed a guard may lie beyond an entry.
    pub fn patience(&self) -> u32 {
        PATIENCE_PER_EXIT * self.interval
    }

    /// Side traces get rarer for as long as they find nothing new.
    pub fn space_side_traces(&mut self, novelty: Novelty, most_unrecorded_exits: u32) {
        self.interval = match novelty {
            Novelty::Major => self.interval / 4,
            _ => most_unrecorded_exits.min(2 * self.interval + 1),
        };
        self.exits_to_skip = self.interval;
    }
}
