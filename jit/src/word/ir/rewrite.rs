//! Replaces the values that steps, ends and exits use.

use super::{BlockId, Exit, ExitId, Graph, Step, Terminator, Value};

pub trait Rewrite {
    fn graph(&mut self) -> &mut Graph;
    /// What to use in place of `value`.
    fn value(&mut self, value: Value) -> Value;

    /// Leaves the old exit as it is, since other blocks may share it.
    fn exit(&mut self, exit: ExitId) -> ExitId {
        let mut copy: Exit = self.graph().exits[exit].clone();
        for value in copy.values_mut() {
            *value = self.value(*value);
        }
        let exits = &mut self.graph().exits;
        // Guards in a row can share their exit's code only if they share the exit.
        match exits.last() {
            _ if copy == exits[exit] => exit,
            Some((last, newest)) if *newest == copy => last,
            _ => exits.push(copy),
        }
    }

    fn step(&mut self, mut step: Step) -> Step {
        step.visit_operands(|operand| *operand = self.value(*operand));
        if let Some(exit) = step.exit_mut() {
            *exit = self.exit(*exit);
        }
        step
    }

    fn end(&mut self, mut end: Terminator) -> Terminator {
        end.visit_operands(|operand| *operand = self.value(*operand));
        if let Terminator::Exit(exit) = &mut end {
            *exit = self.exit(*exit);
        }
        end
    }

    fn block(&mut self, id: BlockId) {
        let block = &mut self.graph().blocks[id];
        let (steps, end) = (std::mem::take(&mut block.steps), block.terminator.clone());
        let (steps, end) = (steps.into_iter().map(|step| self.step(step)).collect(), self.end(end));
        let block = &mut self.graph().blocks[id];
        (block.steps, block.terminator) = (steps, end);
    }
}
