//! Where a graph's values are used and defined.

use cranelift_codegen::entity::SecondaryMap;

use super::flow::ControlFlow;
use super::{BlockId, Condition, End, ExitId, Graph, Node, Place, Step, Value};

pub type Homes = SecondaryMap<Value, BlockId>;

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Value> {
        match self {
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(test, a, b) => [test, a, b].map(Some),
            Self::Bounded(value, _) => [Some(value), None, None],
            Self::Known(_) | Self::Pointer(..) | Self::Opaque => [None; 3],
        }
        .into_iter()
        .flatten()
    }
}

impl Step {
    pub fn visit_operands(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Self::Load(_, Place::Memory(_, address)) => visit(address),
            Self::Store(Place::Memory(_, address), value) => [address, value].into_iter().for_each(visit),
            Self::Store(_, value) | Self::Pin { expression: value, .. } => visit(value),
            Self::Divide { operands, .. } => operands.iter_mut().for_each(visit),
            Self::Guard(Condition::Zero(value) | Condition::Nonzero(value) | Condition::Unwatched(_, value), _) => {
                visit(value)
            }
            Self::Serve { arguments, .. } => arguments.iter_mut().for_each(visit),
            Self::Load(..) | Self::Guard(..) => {}
        }
    }

    /// Its result, if it has no other effect.
    pub fn pure_result(self) -> Option<Value> {
        match self {
            Self::Load(result, _) | Self::Pin { result, .. } | Self::Divide { result, .. } => Some(result),
            _ => None,
        }
    }

    pub fn exit(self) -> Option<ExitId> {
        match self {
            Self::Guard(_, exit) | Self::Serve { refused: exit, .. } => Some(exit),
            _ => None,
        }
    }
}

impl End {
    pub fn visit_operands(&mut self, visit: impl FnMut(&mut Value)) {
        match self {
            Self::Branch { test, .. } | Self::Switch { index: test, .. } => [test].into_iter().for_each(visit),
            Self::Goto { arguments, .. } => arguments.iter_mut().for_each(visit),
            Self::Call(call) => [&mut call.word, &mut call.ip, &mut call.top].into_iter().for_each(visit),
            Self::Return { ip, top, .. } => [ip, top].into_iter().for_each(visit),
            Self::Exit(_) => {}
        }
    }

    pub fn successors(&self) -> impl DoubleEndedIterator<Item = BlockId> {
        let (first, second) = match *self {
            Self::Branch { nonzero, zero, .. } => (Some(nonzero), Some(zero)),
            Self::Goto { label, .. } => (Some(label), None),
            Self::Call(call) => (Some(call.next), None),
            Self::Switch { .. } | Self::Return { .. } | Self::Exit(_) => (None, None),
        };
        let arms = if let Self::Switch { arms, .. } = self { &arms[..] } else { &[] };
        first.into_iter().chain(second).chain(arms.iter().copied())
    }
}

impl Graph {
    pub fn replace_uses(&mut self, replace: impl Fn(Value) -> Value) {
        let visit = |value: &mut Value| *value = replace(*value);
        for block in self.blocks.values_mut() {
            block.steps.iter_mut().for_each(|step| step.visit_operands(visit));
            block.end.visit_operands(visit);
        }
        for exit in self.exits.values_mut() {
            exit.pending.iter_mut().map(|(_, value)| value).chain([&mut exit.ip]).for_each(visit);
        }
    }

    /// What `block` passes to the label that it goes to.
    pub fn argument(&self, block: BlockId, index: usize) -> Option<Value> {
        if let End::Goto { arguments, .. } = &self.blocks[block].end { Some(arguments[index]) } else { None }
    }

    /// The first block in which each value can be computed.
    pub fn homes(&self, flow: &ControlFlow) -> Homes {
        let mut homes = Homes::with_default(Self::ENTRY);
        for &id in &flow.order {
            let block = &self.blocks[id];
            let results = block.steps.iter().filter_map(|&step| match step {
                Step::Serve { result, .. } => Some(result),
                _ => step.pure_result(),
            });
            block.parameters.iter().copied().chain(results).for_each(|value| homes[value] = id);
        }
        for (value, definition) in &self.values {
            let latest = definition.node.operands().map(|operand| homes[operand]).max_by_key(|&home| flow.depth(home));
            homes[value] = if let Node::Pointer(_, position) = definition.node {
                position.base
            } else {
                latest.unwrap_or(homes[value])
            };
        }
        homes
    }
}
