//! Where a graph's values are used and defined.

use arrayvec::ArrayVec;

use super::flow::ControlFlow;
use super::{BlockId, Condition, Exit, ExitId, Graph, Step, Storage, Terminator, Value, ValueMap};

pub type Homes = ValueMap<BlockId>;

impl Step {
    pub fn visit_operands(&mut self, mut visit: impl FnMut(&mut Value)) {
        match self {
            Self::Load(_, Storage::Memory(_, address)) => visit(address),
            Self::Store(Storage::Memory(_, address), value) => [address, value].into_iter().for_each(visit),
            Self::Store(_, value) | Self::Pin { expression: value, .. } => visit(value),
            Self::Charge(charge) => visit(&mut charge.times),
            Self::Divide { operands, .. } => operands.iter_mut().for_each(visit),
            Self::DivideDouble { operands, .. } => operands.iter_mut().for_each(visit),
            Self::Guard(
                Condition::Zero(value) | Condition::Nonzero(value) | Condition::Unwatched { address: value, .. },
                _,
            ) => visit(value),
            Self::BlockMove { target, source, count, .. } => [target, source, count].into_iter().for_each(visit),
            Self::Load(..) | Self::Pointer(..) | Self::Guard(..) | Self::CountWork(_) | Self::Serve { .. } => {}
        }
    }

    pub fn operands(mut self) -> impl Iterator<Item = Value> {
        let mut operands = ArrayVec::<_, 3>::new();
        self.visit_operands(|operand| operands.push(*operand));
        operands.into_iter()
    }

    pub fn result_mut(&mut self) -> Option<&mut Value> {
        match self {
            Self::Load(result, _) | Self::Pointer(result, ..) => Some(result),
            Self::Pin { result, .. } | Self::Divide { result, .. } | Self::DivideDouble { result, .. } => Some(result),
            Self::BlockMove { result, .. } => Some(result),
            Self::Store(..) | Self::Guard(..) | Self::CountWork(_) | Self::Charge(_) | Self::Serve { .. } => None,
        }
    }

    pub fn result(mut self) -> Option<Value> {
        self.result_mut().copied()
    }

    /// Its result, if it has no other effect.
    pub fn pure_result(self) -> Option<Value> {
        self.result().filter(|_| !matches!(self, Self::BlockMove { .. }))
    }

    pub fn exit_mut(&mut self) -> Option<&mut ExitId> {
        match self {
            Self::Guard(_, exit) | Self::Serve { refused: exit, .. } => Some(exit),
            _ => None,
        }
    }

    pub fn exit(mut self) -> Option<ExitId> {
        self.exit_mut().copied()
    }
}

impl Exit {
    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.pending.iter().map(|&(_, value)| value).chain([self.ip, self.uncharged.times])
    }

    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        self.pending.iter_mut().map(|(_, value)| value).chain([&mut self.ip, &mut self.uncharged.times])
    }
}

impl Terminator {
    pub fn visit_operands(&mut self, visit: impl FnMut(&mut Value)) {
        match self {
            Self::Branch { test, .. } => [test].into_iter().for_each(visit),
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
            Self::Return { .. } | Self::Exit(_) => (None, None),
        };
        first.into_iter().chain(second)
    }
}

impl Graph {
    /// What `block` passes to the label that it goes to.
    pub fn argument(&self, block: BlockId, index: usize) -> Option<Value> {
        if let Terminator::Goto { arguments, .. } = &self.blocks[block].terminator {
            Some(arguments[index])
        } else {
            None
        }
    }

    /// Whether `block` ends an iteration of a loop that needs no poll.
    pub fn is_brief_latch(&self, flow: &ControlFlow, block: BlockId) -> bool {
        matches!(self.blocks[block].terminator, Terminator::Goto { label, .. }
            if self.blocks[label].is_brief_loop && flow.dominates(label, block))
    }

    /// The first block in which each value can be computed.
    pub fn homes(&self, flow: &ControlFlow) -> Homes {
        let mut homes = Homes::default();
        for &id in &flow.order {
            let block = &self.blocks[id];
            let results = block.steps.iter().filter_map(|step| step.result());
            block.parameters.iter().copied().chain(results).for_each(|value| homes[value] = id);
        }
        for value in self.values() {
            let latest =
                self.expression(value).operands().map(|operand| homes[operand]).max_by_key(|&home| flow.depth(home));
            homes[value] = latest.unwrap_or(homes[value]);
        }
        homes
    }
}
