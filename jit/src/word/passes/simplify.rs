//! Removes the label parameters that always have one value, and folds again with what that reveals.

use cranelift_codegen::entity::SecondaryMap;

use crate::word::graph::flow::ControlFlow;
use crate::word::graph::{Condition, End, Graph, Node, Step, Value};

type Replacements = SecondaryMap<Value, Option<Value>>;

pub fn simplify(graph: &mut Graph, flow: &ControlFlow) {
    let mut replacements = Replacements::new();
    while replace_constant_parameters(graph, flow, &mut replacements) {}
    rebuild(graph, flow, &mut replacements);
    for &label in &flow.order {
        let is_kept: Vec<_> =
            graph.blocks[label].parameters.iter().map(|&value| replacements[value].is_none()).collect();
        let keep = |values: &mut Vec<Value>| {
            let mut is_kept = is_kept.iter();
            values.retain(|_| is_kept.next() == Some(&true));
        };
        keep(&mut graph.blocks[label].parameters);
        for &block in &flow.predecessors[label] {
            if let End::Goto { arguments, .. } = &mut graph.blocks[block].end {
                keep(arguments);
            }
        }
    }
}

/// Computes every value anew, from bounds that have been lowered.
pub fn refold(graph: &mut Graph, flow: &ControlFlow) {
    rebuild(graph, flow, &mut Replacements::new());
}

fn replace_constant_parameters(graph: &Graph, flow: &ControlFlow, replacements: &mut Replacements) -> bool {
    let mut has_replaced = false;
    for &label in &flow.order {
        for (index, &parameter) in graph.blocks[label].parameters.iter().enumerate() {
            let arguments = flow.predecessors[label].iter().filter_map(|&block| graph.argument(block, index));
            let mut others =
                arguments.map(|argument| resolve(replacements, argument)).filter(|&value| value != parameter);
            if replacements[parameter].is_none()
                && let Some(only) = others.next()
                && others.all(|other| other == only)
            {
                (replacements[parameter], has_replaced) = (Some(only), true);
            }
        }
    }
    has_replaced
}

fn resolve(replacements: &Replacements, mut value: Value) -> Value {
    while let Some(replacement) = replacements[value] {
        value = replacement;
    }
    value
}

fn rebuild(graph: &mut Graph, flow: &ControlFlow, replacements: &mut Replacements) {
    graph.forget_expressions();
    let mut rebuilt = Replacements::new();
    for value in graph.values.keys() {
        rebuild_value(graph, replacements, &mut rebuilt, value);
    }
    graph.replace_uses(|value| rebuilt[value].unwrap_or(value));
    drop_needless_guards(graph, flow);
}

/// Recurses little, as most values come after what they are made of.
fn rebuild_value(
    graph: &mut Graph,
    replacements: &mut Replacements,
    rebuilt: &mut Replacements,
    value: Value,
) -> Value {
    if let Some(new) = rebuilt[value] {
        return new;
    }
    let node = graph.values[value].node;
    let mut operands = [value; 3];
    for (new, old) in operands.iter_mut().zip(node.operands().chain(replacements[value])) {
        *new = rebuild_value(graph, replacements, rebuilt, old);
    }
    let [a, b, c] = operands;
    let new = match node {
        Node::Binary(function, ..) => graph.apply(function, a, b),
        Node::Select(..) => graph.select(a, b, c),
        Node::Bounded(_, bound) => graph.bounded(a, bound),
        Node::Opaque if graph.is_tall(a) => {
            replacements[value] = None;
            value
        }
        Node::Opaque | Node::Known(_) | Node::Pointer(..) => a,
    };
    *rebuilt[value].insert(new)
}

/// Drops the guards that always hold, and those that repeat one on the way to them.
fn drop_needless_guards(graph: &mut Graph, flow: &ControlFlow) {
    let mut passed = SecondaryMap::<Value, Vec<_>>::new();
    for &block in &flow.order {
        let mut steps = std::mem::take(&mut graph.blocks[block].steps);
        steps.retain(|step| {
            let Step::Guard(condition @ (Condition::Zero(test) | Condition::Nonzero(test)), _) = *step else {
                return true;
            };
            let always_holds =
                graph.number(test).is_some_and(|test| (test == 0) == matches!(condition, Condition::Zero(_)));
            let is_repeated =
                passed[test].iter().any(|&(earlier, at)| earlier == condition && flow.dominates(at, block));
            passed[test].push((condition, block));
            !always_holds && !is_repeated
        });
        graph.blocks[block].steps = steps;
    }
}
