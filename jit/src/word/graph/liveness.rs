//! Finds the values that matter. Most flags and many loads do not.

use cranelift_codegen::entity::{EntitySet, SecondaryMap};

use super::flow::ControlFlow;
use super::{End, ExitId, Graph, Value};

pub struct Liveness {
    live: EntitySet<Value>,
}

impl Liveness {
    pub fn of(graph: &Graph, flow: &ControlFlow) -> Self {
        let mut needed = Vec::new();
        // What a value needs besides the operands of its node: a parameter its arguments, a load its address.
        let mut inputs = SecondaryMap::<Value, Vec<Value>>::new();
        let exit_values = |exit: ExitId| {
            let exit = &graph.exits[exit];
            exit.pending.iter().map(|&(_, value)| value).chain([exit.ip])
        };
        for block in flow.order.iter().map(|&block| &graph.blocks[block]) {
            for mut step in block.steps.iter().copied() {
                needed.extend(step.exit().into_iter().flat_map(exit_values));
                let users = step.pure_result().map_or(&mut needed, |result| &mut inputs[result]);
                step.visit_operands(|operand| users.push(*operand));
            }
            match &block.end {
                End::Goto { label, arguments, .. } => {
                    let parameters = &graph.blocks[*label].parameters;
                    parameters
                        .iter()
                        .zip(arguments)
                        .for_each(|(&parameter, &argument)| inputs[parameter].push(argument));
                }
                End::Exit(exit) => needed.extend(exit_values(*exit)),
                end => end.clone().visit_operands(|operand| needed.push(*operand)),
            }
        }

        let mut live = EntitySet::new();
        while let Some(value) = needed.pop() {
            if live.insert(value) {
                needed.extend(graph.values[value].node.operands().chain(inputs[value].iter().copied()));
            }
        }
        Self { live }
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.live.contains(value)
    }

    pub fn values(&self) -> impl Iterator<Item = Value> {
        self.live.iter()
    }
}
