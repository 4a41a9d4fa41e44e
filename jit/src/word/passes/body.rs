//! What one iteration of a simple loop does.

use super::counters::step_of;
use crate::word::ir::anchors::Anchors;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::liveness::Liveness;
use crate::word::ir::uses::Homes;
use crate::word::ir::{Binary, BlockId, CellSize, Condition, Expression, Graph, Step, Terminator, Value, ValueMap};

pub struct Body {
    /// From the header to the latch. Each but the header has the one before as its only predecessor.
    pub blocks: Vec<BlockId>,
    pub homes: Homes,
    /// The values that an iteration works out, as opposed to those that only an exit would.
    pub computed: ValueMap<bool>,
    /// What each iteration adds to a value, where that is a constant.
    strides: ValueMap<Option<u64>>,
    /// Roughly its host instructions.
    pub size: u32,
}

impl Body {
    pub fn of(graph: &Graph, flow: &ControlFlow, anchors: &Anchors, header: BlockId) -> Option<Self> {
        let blocks = straight_body(graph, flow, anchors, header)?;
        let (computed, strides) = Default::default();
        let mut body = Self { blocks, homes: graph.homes(flow), computed, strides, size: 1 };
        for (index, &parameter) in graph.blocks[header].parameters.iter().enumerate() {
            body.strides[parameter] = step_of(graph, flow, header, index);
        }
        for value in graph.values() {
            if body.defines(value) && graph.expression(value) != Expression::Leaf {
                body.strides[value] = body.stride_of(graph.cell, graph.expression(value));
            }
        }
        body.measure(graph, &Liveness::of(graph, flow));
        Some(body)
    }

    pub fn header(&self) -> BlockId {
        self.blocks[0]
    }

    /// Whether a value may differ from one iteration to the next.
    pub fn defines(&self, value: Value) -> bool {
        self.blocks.contains(&self.homes[value])
    }

    pub fn stride(&self, value: Value) -> Option<u64> {
        if self.defines(value) { self.strides[value] } else { Some(0) }
    }

    fn stride_of(&self, cell: CellSize, expression: Expression) -> Option<u64> {
        match expression {
            Expression::Binary(function @ (Binary::Add | Binary::Subtract), a, b) => {
                Some(cell.apply(function, self.stride(a)?, self.stride(b)?))
            }
            Expression::Binary(function @ (Binary::Multiply | Binary::ShiftLeft), a, b) => {
                Some(cell.apply(function, self.stride(a)?, b.number()?))
            }
            Expression::Bounded(value, _) => self.stride(value),
            _ => None,
        }
    }

    fn measure(&mut self, graph: &Graph, liveness: &Liveness) {
        let mut needed = Vec::new();
        for block in self.blocks.iter().map(|&block| &graph.blocks[block]) {
            for &step in block.steps.iter().filter(|&&step| liveness.is_needed(step)) {
                needed.extend(step.operands());
                self.size += match step {
                    Step::Guard(Condition::NotInterrupted, _) | Step::CountWork(_) => 0,
                    Step::Charge(charge) if charge.number().is_some() => 0,
                    Step::Guard(Condition::Unwatched { .. }, _) => 2,
                    _ => 1,
                };
            }
            match &block.terminator {
                Terminator::Goto { label, arguments, .. } => {
                    let pairs = graph.blocks[*label].parameters.iter().zip(arguments);
                    needed.extend(pairs.filter(|(parameter, _)| liveness.is_live(**parameter)).map(|(_, next)| next));
                }
                Terminator::Branch { test, .. } => {
                    needed.push(*test);
                    self.size += 1;
                }
                _ => unreachable!("a simple loop has no other ends"),
            }
        }
        while let Some(value) = needed.pop() {
            if self.defines(value) && self.computed.insert(value) {
                let expression = graph.expression(value);
                needed.extend(expression.operands());
                let is_free =
                    expression == Expression::Leaf || expression.is_comparison() || self.stride(value).is_some();
                self.size += u32::from(!is_free);
            }
        }
    }
}

/// The blocks of a loop that keeps the depth of the stacks, has no branch but those that leave it, and does nothing
/// slow.
fn straight_body(graph: &Graph, flow: &ControlFlow, anchors: &Anchors, header: BlockId) -> Option<Vec<BlockId>> {
    let mut blocks: Vec<_> = flow.latches(header).collect();
    let &[latch] = &blocks[..] else { return None };
    while let Some(&block) = blocks.last().filter(|&&block| block != header) {
        let &[previous] = &flow.predecessors[block][..] else { return None };
        graph.blocks[block].parameters.is_empty().then(|| blocks.push(previous))?;
    }
    blocks.reverse();

    let is_quick = |&block: &BlockId| {
        let block = &graph.blocks[block];
        matches!(block.terminator, Terminator::Branch { .. } | Terminator::Goto { .. })
            && !block.steps.iter().any(|step| {
                matches!(
                    step,
                    Step::Serve { .. } | Step::BlockMove { .. } | Step::Divide { .. } | Step::DivideDouble { .. }
                )
            })
    };
    let Terminator::Goto { position, .. } = graph.blocks[latch].terminator else { return None };
    let is_balanced = anchors.resolve(position) == anchors.resolve(graph.blocks[header].start);
    (is_balanced && blocks.iter().all(is_quick)).then_some(blocks)
}
