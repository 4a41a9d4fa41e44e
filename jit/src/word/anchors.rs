//! Finds the blocks where the stack pointers must be real values. Everywhere else they are a constant away from those.

use cranelift_codegen::entity::{EntitySet, SecondaryMap};

use super::graph::{BlockId, End, Graph, Position, Reach};

/// An anchor is the entry, the block after a call of unknown effect, or a label that paths reach at different depths.
pub struct Anchors {
    /// The reachable blocks in reverse postorder.
    pub order: Vec<BlockId>,
    /// The blocks that end by going back to the start of a loop.
    pub back_edges: Vec<BlockId>,
    /// Where each base is, from its anchor.
    bases: SecondaryMap<BlockId, Option<Position>>,
}

impl Anchors {
    pub fn of(graph: &Graph) -> Self {
        let (order, back_edges) = depth_first(graph);
        let mut anchors = Self { order, back_edges, bases: SecondaryMap::new() };
        let mut varying = vec![Graph::ENTRY];
        while let Err(label) = anchors.propagate(graph, &varying) {
            varying.push(label);
        }
        anchors
    }

    /// Places every base, or returns a label that must be an anchor too.
    fn propagate(&mut self, graph: &Graph, varying: &[BlockId]) -> Result<(), BlockId> {
        self.bases.clear();
        varying.iter().for_each(|&anchor| self.bases[anchor] = Some(Position::start_of(anchor)));
        for &block in &self.order {
            match graph.blocks[block].end {
                End::Goto { label, position, .. } if !varying.contains(&label) => {
                    let position = self.resolve(position);
                    if *self.bases[label].get_or_insert(position) != position {
                        return Err(label);
                    }
                }
                End::Call(call) if graph.blocks[call.next].start.base == call.next => {
                    self.bases[call.next] = Some(Position::start_of(call.next));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// The same position, counted from an anchor.
    pub fn resolve(&self, position: Position) -> Position {
        position.from(self.bases[position.base].expect("a base comes before the blocks that use it"))
    }

    pub fn is_anchor(&self, block: BlockId) -> bool {
        self.bases[block] == Some(Position::start_of(block))
    }

    /// The anchor of a block, and the block's reach counted from there.
    pub fn reach(&self, graph: &Graph, block: BlockId) -> (BlockId, Reach) {
        let block = &graph.blocks[block];
        let base = self.resolve(Position::start_of(block.start.base));
        (base.base, block.reach.shifted(base.parameters, base.returns))
    }
}

/// The blocks in reverse postorder, and those that end with an edge to an ancestor.
fn depth_first(graph: &Graph) -> (Vec<BlockId>, Vec<BlockId>) {
    let (mut postorder, mut back_edges) = (Vec::new(), Vec::new());
    let (mut entered, mut finished) = (EntitySet::new(), EntitySet::new());
    let mut stack = vec![(Graph::ENTRY, graph.blocks[Graph::ENTRY].end.successors())];
    while let Some((block, successors)) = stack.last_mut() {
        match successors.next_back() {
            Some(next) if entered.insert(next) => stack.push((next, graph.blocks[next].end.successors())),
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
