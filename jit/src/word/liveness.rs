//! Finds the values that matter. Most flags and many loads do not, and Cranelift need never see them.

use cranelift_codegen::entity::{EntitySet, SecondaryMap};

use super::graph::{Condition, End, ExitId, Graph, Node, Place, Step, Value};

pub struct Liveness {
    live: EntitySet<Value>,
}

impl Liveness {
    pub fn of(graph: &Graph) -> Self {
        let mut needed = Vec::new();
        // What a value needs besides the operands of its node: a parameter its arguments, a load its address.
        let mut inputs = SecondaryMap::<Value, Vec<Value>>::new();
        let exit_values = |exit: ExitId| {
            let exit = &graph.exits[exit];
            exit.pending.iter().map(|&(_, value)| value).chain([exit.ip])
        };
        for block in graph.blocks.values() {
            for step in &block.steps {
                match *step {
                    Step::Compute(_) => {}
                    Step::Load(value, place) => inputs[value].extend(address(place)),
                    Step::Store(place, value) => needed.extend(address(place).into_iter().chain([value])),
                    Step::Guard(condition, exit) => needed.extend(exit_values(exit).chain(subject(condition))),
                    Step::Serve { arguments, refused, .. } => needed.extend(exit_values(refused).chain(arguments)),
                }
            }
            match block.end {
                End::Branch { test, .. } => needed.push(test),
                End::Goto { label, ref arguments, .. } => {
                    let parameters = &graph.blocks[label].parameters;
                    parameters
                        .iter()
                        .zip(arguments)
                        .for_each(|(&parameter, &argument)| inputs[parameter].push(argument));
                }
                End::Call(call) => needed.extend([call.word, call.ip, call.top]),
                End::Return { ip, top, .. } => needed.extend([ip, top]),
                End::Exit(exit) => needed.extend(exit_values(exit)),
            }
        }

        let mut live = EntitySet::new();
        while let Some(value) = needed.pop() {
            match graph.values[value].node {
                _ if !live.insert(value) => {}
                Node::Binary(_, a, b) => needed.extend([a, b]),
                Node::Select(test, a, b) => needed.extend([test, a, b]),
                Node::Opaque => needed.extend(&inputs[value]),
                Node::Known(_) | Node::Pointer(..) => {}
            }
        }
        Self { live }
    }

    pub fn is_live(&self, value: Value) -> bool {
        self.live.contains(value)
    }
}

fn address(place: Place) -> Option<Value> {
    if let Place::Memory(_, address) = place { Some(address) } else { None }
}

fn subject(condition: Condition) -> Option<Value> {
    match condition {
        Condition::Zero(value) | Condition::Nonzero(value) | Condition::Unwatched(_, value) => Some(value),
        _ => None,
    }
}
