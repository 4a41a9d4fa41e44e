//! Finds the values that matter. Most flags and many loads do not.

use super::flow::ControlFlow;
use super::{BlockId, Graph, Step, Terminator, Value, ValueMap};

pub struct Liveness {
    live: ValueMap<bool>,
}

/// What gives a leaf its value.
#[derive(Clone, Copy)]
enum Origin<'a> {
    Parameter(BlockId, usize),
    Step(&'a Step),
}

impl Liveness {
    pub fn of(graph: &Graph, flow: &ControlFlow) -> Self {
        let (mut needed, mut origins) = (Vec::new(), ValueMap::default());
        for &id in &flow.order {
            let block = &graph.blocks[id];
            for (index, &parameter) in block.parameters.iter().enumerate() {
                origins[parameter] = Some(Origin::Parameter(id, index));
            }
            for step in &block.steps {
                match step.pure_result() {
                    Some(result) => origins[result] = Some(Origin::Step(step)),
                    None => needed.extend(step.operands()),
                }
                needed.extend(step.exit().into_iter().flat_map(|exit| graph.exits[exit].values()));
            }
            match &block.terminator {
                Terminator::Goto { .. } => {}
                Terminator::Exit(exit) => needed.extend(graph.exits[*exit].values()),
                end => end.clone().visit_operands(|operand| needed.push(*operand)),
            }
        }

        let mut live = ValueMap::default();
        while let Some(value) = needed.pop() {
            match live.insert(value).then(|| origins[value]) {
                Some(Some(Origin::Parameter(label, index))) => {
                    needed.extend(flow.predecessors[label].iter().filter_map(|&from| graph.argument(from, index)));
                }
                Some(Some(Origin::Step(step))) => needed.extend(step.operands()),
                Some(None) => needed.extend(graph.expression(value).operands()),
                None => {}
            }
        }
        Self { live }
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.live[value]
    }

    pub fn is_needed(&self, step: Step) -> bool {
        step.pure_result().is_none_or(|result| self.is_live(result))
    }
}
