//! Makes the code after a loop take the loop's values as parameters, so that any copy of its body can lead there.

use rustc_hash::FxHashMap;

use crate::word::ir::flow::ControlFlow;
use crate::word::ir::rewrite::Rewrite;
use crate::word::ir::{BlockId, Expression, Graph, Terminator, Value};
use crate::word::passes::body::Body;

/// For each exit edge of the loop, the values that its new parameters stand for.
pub type Carried = FxHashMap<BlockId, Vec<Value>>;

struct Closer<'a> {
    graph: &'a mut Graph,
    flow: &'a ControlFlow,
    body: &'a Body,
    /// The first block outside the loop that dominates the present one: an exit edge, or a label where several meet.
    gate: BlockId,
    replacements: FxHashMap<(BlockId, Value), Value>,
    /// The values that have got a parameter at a gate, in order.
    passed: Vec<(BlockId, Value)>,
}

pub fn close(graph: &mut Graph, flow: &ControlFlow, body: &Body) -> Carried {
    let (gate, replacements, passed) = Default::default();
    let mut closer = Closer { graph, flow, body, gate, replacements, passed };
    for &block in &flow.order {
        if flow.dominates(body.header(), block) && !body.blocks.contains(&block) {
            closer.move_to(block);
            closer.block(block);
        }
    }

    let (mut carried, mut done) = (Carried::default(), 0);
    while let Some(&(gate, value)) = closer.passed.get(done) {
        done += 1;
        for &from in &flow.predecessors[gate] {
            if body.blocks.contains(&from) {
                carried.entry(gate).or_default().push(value);
                continue;
            }
            closer.move_to(from);
            let argument = closer.value(value);
            let Terminator::Goto { arguments, .. } = &mut closer.graph.blocks[from].terminator else {
                unreachable!("paths meet only at labels")
            };
            arguments.push(argument);
        }
    }
    carried
}

impl Closer<'_> {
    fn move_to(&mut self, block: BlockId) {
        self.gate = block;
        while !self.body.blocks.contains(&self.flow.dominator(self.gate)) {
            self.gate = self.flow.dominator(self.gate);
        }
    }
}

impl Rewrite for Closer<'_> {
    fn graph(&mut self) -> &mut Graph {
        self.graph
    }

    fn value(&mut self, value: Value) -> Value {
        if !self.flow.dominates(self.body.header(), self.body.homes[value]) {
            return value;
        }
        if let Some(&replacement) = self.replacements.get(&(self.gate, value)) {
            return replacement;
        }
        let replacement = match self.graph.expression(value) {
            Expression::Leaf if !self.body.defines(value) => value,
            // A comparison is in no register, and what the loop has no use for may never be needed.
            expression
                if expression != Expression::Leaf && (expression.is_comparison() || !self.body.computed[value]) =>
            {
                let expression = expression.map(|operand| self.value(operand));
                self.graph.fold(expression)
            }
            _ => {
                let parameter = self.graph.leaf(self.graph.bound(value));
                self.passed.push((self.gate, value));
                *self.graph.blocks[self.gate].parameters.push_mut(parameter)
            }
        };
        self.replacements.insert((self.gate, value), replacement);
        replacement
    }
}
