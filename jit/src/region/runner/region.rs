//! A compiled region, and what one VM has learnt about it since.

use std::sync::Arc;

use crate::code::unit::Unit;
use crate::region::compile::RegionUnit;
use crate::region::trace::TraceGraph;
use crate::tiering::Novelty;

pub struct Region {
    pub unit: Arc<Unit>,
    pub details: Arc<RegionUnit>,
    /// The unit's graph, and what this VM has recorded since. It is taken away while a side trace is being recorded.
    pub graph: Option<Arc<TraceGraph>>,
    /// What the graph has gained since it was last handed to the compiler.
    pub novelty: Novelty,
    /// How many side traces have ended without reaching compiled code.
    pub open_traces: u32,
    /// Its graph has been handed to the compiler.
    is_outgoing: bool,
    /// How many exits go unrecorded after a side trace, and how many of those are left.
    interval: u32,
    exits_to_skip: u32,
}

impl Region {
    pub fn new(unit: Arc<Unit>) -> Self {
        let details = Arc::clone(RegionUnit::of(&unit));
        let (graph, novelty) = (Some(Arc::clone(&details.graph)), Novelty::None);
        Self { unit, details, graph, novelty, open_traces: 0, is_outgoing: false, interval: 0, exits_to_skip: 0 }
    }

    /// What is needed to compile it again.
    pub fn hand_over(&mut self) -> (Arc<TraceGraph>, Arc<Unit>) {
        (self.novelty, self.is_outgoing) = (Novelty::None, true);
        let graph = self.graph.as_mut().expect("no side trace is under way");
        Arc::get_mut(graph).into_iter().for_each(TraceGraph::trim);
        (Arc::clone(graph), Arc::clone(&self.unit))
    }

    /// Takes over what was recorded for the region that it replaces while it was being compiled.
    pub fn succeed(&mut self, old: &Region) {
        // If the old unit was dropped and reused meanwhile, its graph is not the one that this grew from.
        if old.is_outgoing {
            (self.graph, self.novelty) = (old.graph.clone(), old.novelty);
        }
    }

    /// Counts an exit, and tells whether it is worth recording.
    #[inline]
    pub fn wants_side_trace(&mut self) -> bool {
        let left = self.exits_to_skip.checked_sub(1);
        self.exits_to_skip = left.unwrap_or(0);
        left.is_none()
    }

    /// Side traces get rarer for as long as they find nothing new.
    pub fn learn(&mut self, novelty: Novelty, most_unrecorded_exits: u32) {
        self.novelty = self.novelty.max(novelty);
        self.interval = match novelty {
            Novelty::Major => self.interval / 4,
            _ => most_unrecorded_exits.min(2 * self.interval + 1),
        };
        self.exits_to_skip = self.interval;
    }
}
