//! What one round of a simple loop does.

use forthwith_runtime::cvm::Binary;

use crate::word::graph::anchors::Anchors;
use crate::word::graph::flow::ControlFlow;
use crate::word::graph::liveness::Liveness;
use crate::word::graph::uses::Homes;
use crate::word::graph::{BlockId, Condition, End, Graph, Node, Step, Value, ValueMap};
use crate::word::passes::counters::step_of;

pub struct Body {
    /// From the header to the latch. Each but the header has the one before as its only predecessor.
    pub blocks: Vec<BlockId>,
    pub homes: Homes,
    /// The values that a round works out, as opposed to those that only an exit would.
    pub computed: ValueMap<bool>,
    /// What each round adds to a value, where that is a constant.
    strides: ValueMap<Option<u16>>,
    /// Roughly its host instructions.
    pub size: u32,
}

impl Body {
    pub fn of(graph: &Graph, flow: &ControlFlow, anchors: &Anchors, header: BlockId) -> Option<Self> {
        let blocks = only_way_round(graph, flow, anchors, header)?;
        let (computed, strides) = Default::default();
        let mut body = Self { blocks, homes: graph.homes(flow), computed, strides, size: 1 };
        for (index, &parameter) in graph.blocks[header].parameters.iter().enumerate() {
            body.strides[parameter] = step_of(graph, flow, header, index);
        }
        for value in graph.values() {
            if body.defines(value) && graph.node(value) != Node::Leaf {
                body.strides[value] = body.stride_of(graph.node(value));
            }
        }
        body.measure(graph, &Liveness::of(graph, flow));
        Some(body)
    }

    pub fn header(&self) -> BlockId {
        self.blocks[0]
    }

    /// Whether a value may differ from one round to the next.
    pub fn defines(&self, value: Value) -> bool {
        self.blocks.contains(&self.homes[value])
    }

    pub fn stride(&self, value: Value) -> Option<u16> {
        if self.defines(value) { self.strides[value] } else { Some(0) }
    }

    fn stride_of(&self, node: Node) -> Option<u16> {
        match node {
            Node::Binary(function @ (Binary::Add | Binary::Subtract), a, b) => {
                Some(function.apply(self.stride(a)?, self.stride(b)?))
            }
            Node::Binary(function @ (Binary::Multiply | Binary::ShiftLeft), a, b) => {
                Some(function.apply(self.stride(a)?, b.number()?))
            }
            Node::Bounded(value, _) => self.stride(value),
            _ => None,
        }
    }

    fn measure(&mut self, graph: &Graph, liveness: &Liveness) {
        let mut needed = Vec::new();
        for block in self.blocks.iter().map(|&block| &graph.blocks[block]) {
            for &step in block.steps.iter().filter(|&&step| liveness.is_needed(step)) {
                needed.extend(step.operands());
                self.size += match step {
                    Step::Guard(Condition::NotInterrupted, _) => 0,
                    Step::Guard(Condition::Unwatched(..), _) => 2,
                    _ => 1,
                };
            }
            match &block.end {
                End::Goto { label, arguments, .. } => {
                    let pairs = graph.blocks[*label].parameters.iter().zip(arguments);
                    needed.extend(pairs.filter(|(parameter, _)| liveness.is_live(**parameter)).map(|(_, next)| next));
                }
                End::Branch { test, .. } => {
                    needed.push(*test);
                    self.size += 1;
                }
                _ => unreachable!("a simple loop has no other ends"),
            }
        }
        while let Some(value) = needed.pop() {
            if self.defines(value) && self.computed.insert(value) {
                let node = graph.node(value);
                needed.extend(node.operands());
                let is_free = node == Node::Leaf || node.is_comparison() || self.stride(value).is_some();
                self.size += u32::from(!is_free);
            }
        }
    }
}

/// The blocks of a loop that keeps the depth of the stacks, has no choice of ways, and does nothing slow.
fn only_way_round(graph: &Graph, flow: &ControlFlow, anchors: &Anchors, header: BlockId) -> Option<Vec<BlockId>> {
    let mut blocks: Vec<_> = flow.latches(header).collect();
    let &[latch] = &blocks[..] else { return None };
    while let Some(&block) = blocks.last().filter(|&&block| block != header) {
        let &[previous] = &flow.predecessors[block][..] else { return None };
        graph.blocks[block].parameters.is_empty().then(|| blocks.push(previous))?;
    }
    blocks.reverse();

    let is_quick = |&block: &BlockId| {
        let block = &graph.blocks[block];
        matches!(block.end, End::Branch { .. } | End::Goto { .. })
            && !block.steps.iter().any(|step| matches!(step, Step::Serve { .. } | Step::Divide { .. }))
    };
    let End::Goto { position, .. } = graph.blocks[latch].end else { return None };
    let is_balanced = anchors.resolve(position) == anchors.resolve(graph.blocks[header].start);
    (is_balanced && blocks.iter().all(is_quick)).then_some(blocks)
}
