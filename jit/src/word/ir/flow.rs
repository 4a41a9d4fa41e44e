//! The shape of a graph's control flow: order, dominators and loops.

use cranelift_codegen::entity::{EntitySet, SecondaryMap};

use super::{BlockId, Graph};

pub struct ControlFlow {
    /// The reachable blocks in reverse postorder.
    pub order: Vec<BlockId>,
    /// The blocks that end by going back to an earlier one.
    pub back_edges: Vec<BlockId>,
    pub predecessors: SecondaryMap<BlockId, Vec<BlockId>>,
    /// Each block's immediate dominator, and its own depth in the tree of dominators.
    dominators: SecondaryMap<BlockId, Option<(BlockId, u32)>>,
    /// The header of the innermost loop around each block. A loop with several entries does not count.
    loops: SecondaryMap<BlockId, Option<BlockId>>,
}

impl ControlFlow {
    pub fn of(graph: &Graph) -> Self {
        let (order, back_edges) = depth_first(graph);
        let mut predecessors = SecondaryMap::<_, Vec<_>>::new();
        for &block in &order {
            graph.blocks[block].terminator.successors().for_each(|next| predecessors[next].push(block));
        }
        let mut flow =
            Self { order, back_edges, predecessors, dominators: SecondaryMap::new(), loops: SecondaryMap::new() };
        flow.find_dominators();
        flow.find_loops();
        flow
    }

    fn find_dominators(&mut self) {
        self.dominators[Graph::ENTRY] = Some((Graph::ENTRY, 0));
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &block in &self.order[1..] {
                let reached = self.predecessors[block].iter().copied().filter(|&from| self.dominators[from].is_some());
                let dominator = reached.reduce(|a, b| self.common_dominator(a, b));
                let found = dominator.map(|dominator| (dominator, self.depth(dominator) + 1));
                has_changed |= std::mem::replace(&mut self.dominators[block], found) != found;
            }
        }
    }

    fn common_dominator(&self, mut a: BlockId, mut b: BlockId) -> BlockId {
        while a != b {
            (a, b) = if self.depth(a) < self.depth(b) { (a, self.dominator(b)) } else { (self.dominator(a), b) };
        }
        a
    }

    /// Outer loops come first in the order, so inner ones overwrite them.
    fn find_loops(&mut self) {
        for &header in &self.order {
            let mut pending: Vec<_> = self.latches(header).collect();
            if !pending.is_empty() {
                self.loops[header] = Some(header);
            }
            while let Some(block) = pending.pop() {
                if self.loops[block].replace(header) != Some(header) {
                    pending.extend(&self.predecessors[block]);
                }
            }
        }
    }

    /// The blocks that go back to the start of the loop at `header`.
    pub fn latches(&self, header: BlockId) -> impl Iterator<Item = BlockId> {
        let is_latch = move |block: &BlockId| self.back_edges.contains(block) && self.dominates(header, *block);
        self.predecessors[header].iter().copied().filter(is_latch)
    }

    pub fn dominator(&self, block: BlockId) -> BlockId {
        self.dominators[block].map_or(Graph::ENTRY, |(dominator, _)| dominator)
    }

    pub fn depth(&self, block: BlockId) -> u32 {
        self.dominators[block].map_or(0, |(_, depth)| depth)
    }

    pub fn dominates(&self, ancestor: BlockId, mut block: BlockId) -> bool {
        while self.depth(block) > self.depth(ancestor) {
            block = self.dominator(block);
        }
        block == ancestor
    }

    pub fn loop_around(&self, block: BlockId) -> Option<BlockId> {
        self.loops[block]
    }

    /// The header of each loop, outer ones first.
    pub fn headers(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        self.order.iter().copied().filter(|&block| self.loops[block] == Some(block))
    }

    /// The blocks that lead to `label`, other than from its own loop.
    pub fn entries(&self, label: BlockId) -> impl Iterator<Item = BlockId> {
        self.predecessors[label].iter().copied().filter(move |&block| !self.dominates(label, block))
    }

    pub fn outer_loop(&self, header: BlockId) -> Option<BlockId> {
        self.loop_around(self.entries(header).next()?)
    }

    /// The block that a value must be defined in, or before, to stay the same while the loop at `header` runs.
    pub fn preheader(&self, header: BlockId) -> BlockId {
        self.dominator(header)
    }
}

/// The blocks in reverse postorder, and those that end with an edge to an ancestor.
fn depth_first(graph: &Graph) -> (Vec<BlockId>, Vec<BlockId>) {
    let (mut postorder, mut back_edges) = (Vec::new(), Vec::new());
    let (mut entered, mut finished) = (EntitySet::new(), EntitySet::new());
    let mut stack = vec![(Graph::ENTRY, graph.blocks[Graph::ENTRY].terminator.successors())];
    while let Some((block, successors)) = stack.last_mut() {
        match successors.next_back() {
            Some(next) if entered.insert(next) => stack.push((next, graph.blocks[next].terminator.successors())),
            Some(next) => back_edges.extend((!finished.contains(next)).then_some(*block)),
            None => {
                finished.insert(*block);
                postorder.push(*block);
                stack.pop();
            }
        }
    }
    postorder.reverse();
    (postorder, back_edges)
}
