//! Finds the blocks where the stack pointers must be real values. Everywhere else they are a constant away from those.

use cranelift_codegen::entity::SecondaryMap;

use super::flow::ControlFlow;
use super::{BlockId, Graph, Position, Reach, Terminator};

/// An anchor is the entry, the block after a call of unknown effect, or a label that paths reach at different depths.
pub struct Anchors {
    /// Where each base is, from its anchor.
    bases: SecondaryMap<BlockId, Option<Position>>,
}

impl Anchors {
    pub fn of(graph: &Graph, flow: &ControlFlow) -> Self {
        let mut anchors = Self { bases: SecondaryMap::new() };
        let mut varying = vec![Graph::ENTRY];
        while let Err(label) = anchors.propagate(graph, flow, &varying) {
            varying.push(label);
        }
        anchors
    }

    /// Places every base, or returns a label that must be an anchor too.
    fn propagate(&mut self, graph: &Graph, flow: &ControlFlow, varying: &[BlockId]) -> Result<(), BlockId> {
        self.bases.clear();
        varying.iter().for_each(|&anchor| self.bases[anchor] = Some(Position::start_of(anchor)));
        for &block in &flow.order {
            match graph.blocks[block].terminator {
                Terminator::Goto { label, position, .. } if !varying.contains(&label) => {
                    let position = self.resolve(position);
                    if *self.bases[label].get_or_insert(position) != position {
                        return Err(label);
                    }
                }
                Terminator::Call(call) if graph.blocks[call.next].start.base == call.next => {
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
        (base.base, block.reach.shifted(base.heights))
    }
}
