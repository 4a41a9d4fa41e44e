//! Removes the label parameters that always have one value, and folds again with what that reveals.

use crate::word::ir::flow::ControlFlow;
use crate::word::ir::rewrite::Rewrite;
use crate::word::ir::{Condition, Exit, ExitId, Expression, Graph, Step, Terminator, Value, ValueMap};

type Replacements = ValueMap<Option<Value>>;

pub fn simplify(graph: &mut Graph, flow: &ControlFlow) {
    let mut replacements = Replacements::default();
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
            if let Terminator::Goto { arguments, .. } = &mut graph.blocks[block].terminator {
                keep(arguments);
            }
        }
    }
}

/// Computes every value anew, from bounds that have been lowered.
pub fn refold(graph: &mut Graph, flow: &ControlFlow) {
    rebuild(graph, flow, &mut Replacements::default());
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
    let mut rebuilder = Rebuilder { graph, replacements, rebuilt: Replacements::default() };
    for &block in &flow.order {
        // Taking the parameters in order keeps the recursion shallow.
        for parameter in rebuilder.graph.blocks[block].parameters.clone() {
            rebuilder.value(parameter);
        }
        let start_exit = rebuilder.graph.blocks[block].start_exit;
        rebuilder.exit(start_exit);
        rebuilder.block(block);
    }
    drop_needless_guards(graph, flow);
}

struct Rebuilder<'a> {
    graph: &'a mut Graph,
    replacements: &'a mut Replacements,
    rebuilt: Replacements,
}

impl Rewrite for Rebuilder<'_> {
    fn graph(&mut self) -> &mut Graph {
        self.graph
    }

    fn value(&mut self, value: Value) -> Value {
        if let Some(new) = self.rebuilt[value].or(value.known().map(Value::Known)) {
            return new;
        }
        let new = match (self.graph.expression(value), self.replacements[value]) {
            (Expression::Leaf, None) => value,
            (Expression::Leaf, Some(replacement)) => match self.value(replacement) {
                new if !self.graph.is_tall(new) => new,
                _ => {
                    self.replacements[value] = None;
                    value
                }
            },
            (expression, _) => {
                let expression = expression.map(|operand| self.value(operand));
                self.graph.fold(expression)
            }
        };

        *self.rebuilt[value].insert(new)
    }

    /// Every user of an exit wants the same change.
    fn exit(&mut self, exit: ExitId) -> ExitId {
        let pending = std::mem::take(&mut self.graph.exits[exit].pending);
        let mut rebuilt = Exit { pending, ..self.graph.exits[exit] };
        rebuilt.values_mut().for_each(|value| *value = self.value(*value));
        self.graph.exits[exit] = rebuilt;
        exit
    }
}

/// Drops the guards that always hold, and those that repeat one on the way to them.
fn drop_needless_guards(graph: &mut Graph, flow: &ControlFlow) {
    let mut passed = ValueMap::<Vec<_>>::default();
    for &block in &flow.order {
        let mut steps = std::mem::take(&mut graph.blocks[block].steps);
        steps.retain(|step| {
            let Step::Guard(condition @ (Condition::Zero(test) | Condition::Nonzero(test)), _) = *step else {
                return true;
            };
            if let Some(test) = test.number() {
                return (test == 0) != matches!(condition, Condition::Zero(_));
            }
            let is_repeated =
                passed[test].iter().any(|&(earlier, at)| earlier == condition && flow.dominates(at, block));
            passed[test].push((condition, block));
            !is_repeated
        });
        graph.blocks[block].steps = steps;
    }
}
