//! Finds the loops in a first recording.
//!
//! A recording is apt to start deep in a shared callee, with no callers known. Its path out of there runs only once,
//! and the loop around it has its own copy of that callee. So a region is made of one loop, and the rest is dropped.

use std::ops::Range;

use super::{NodeId, TraceGraph};
use crate::region::place::Place;

/// A loop that no other contains.
pub struct Loop {
    pub nodes: Range<usize>,
    pub root: NodeId,
    /// How many of the recorded instructions were in it.
    pub weight: u32,
}

impl TraceGraph {
    /// The loops of a single recording in the order that they ran, but for those that already have a root: a `taken`
    /// place.
    pub fn loops(&self, taken: impl Fn(Place) -> bool) -> Vec<Loop> {
        // One walk numbered the nodes, so all those that a backward edge spans can reach one another.
        let mut spans: Vec<Range<usize>> = Vec::new();
        for (id, _) in self.nodes() {
            let Some(mut start) = self.successors(id).filter(|&to| to <= id).map(NodeId::index).min() else { continue };
            while let Some(inner) = spans.pop_if(|inner| inner.end > start) {
                start = start.min(inner.start);
            }
            spans.push(start..id.index() + 1);
        }
        let loops = spans.into_iter().filter_map(|nodes| {
            let weight = self.nodes[nodes.clone()].iter().map(|node| node.count).sum();
            Some(Loop { root: self.root_of(nodes.clone(), &taken)?, nodes, weight })
        });
        loops.collect()
    }

    /// The first of the busiest jump targets in the outermost word. Other VMs are likely to choose the same, and share
    /// code.
    fn root_of(&self, nodes: Range<usize>, taken: impl Fn(Place) -> bool) -> Option<NodeId> {
        let members = self.nodes().take(nodes.end).skip(nodes.start);
        let mut targets: Vec<_> = members
            .filter(|(_, node)| node.is_jump_target)
            .map(|(id, node)| (self.frames.known_callers(node.context), id))
            .collect();
        let &(outermost, _) = targets.iter().min()?;
        targets.retain(|&(callers, _)| callers == outermost);
        if targets.iter().any(|&(_, id)| taken(self[id].place)) {
            return None;
        }
        let most = targets.iter().map(|&(_, id)| self[id].count).max()?;
        // The recording may have ended in mid-iteration, so the rest of the loop can be one count behind.
        let busiest = targets.into_iter().map(|(_, id)| id).filter(|&id| self[id].count + 1 >= most);
        busiest.min_by_key(|&id| (self[id].context.thread, self[id].place.pc))
    }
}
