//! Writes a loop's body several times in a row.

use super::Plan;
use super::exit_edges::Carried;
use crate::word::ir::rewrite::Rewrite;
use crate::word::ir::{
    Binary, Block, BlockId, Charge, Condition, Exit, ExitId, Expression, Graph, Reason, Step, Terminator, Value,
    ValueMap,
};
use crate::word::passes::body::Body;

/// The longest stride, in bytes, at which one guard serves a fetch in all the copies.
const LONGEST_GUARDED_STRIDE: u64 = 64;

struct Copier<'a> {
    graph: &'a mut Graph,
    body: &'a Body,
    carried: &'a Carried,
    plan: Plan,
    /// The first copy keeps the body's own values.
    copy: u64,
    values: ValueMap<Option<Value>>,
    /// The block being written.
    block: BlockId,
    /// The steps that earlier copies have left for the last to charge.
    deferred: i64,
}

pub fn repeat(graph: &mut Graph, body: &Body, carried: &Carried, plan: Plan) {
    let originals: Vec<_> = body.blocks.iter().map(|&block| graph.blocks[block].clone()).collect();
    let Some(&Terminator::Goto { label, position, ref arguments }) = originals.last().map(|latch| &latch.terminator)
    else {
        unreachable!("a latch goes to its header")
    };
    let parameters = &originals[0].parameters;
    graph.blocks[label].steps.clear();
    let mut copier =
        Copier { graph, body, carried, plan, copy: 0, values: ValueMap::default(), block: label, deferred: 0 };
    loop {
        for (&id, original) in body.blocks.iter().zip(&originals) {
            original.steps.iter().for_each(|&step| copier.copy_step(step));
            if !copier.copy_branch(id, original) {
                return;
            }
        }
        let next = copier.next_iteration(parameters, arguments);
        if copier.copy == plan.copies {
            copier.graph.blocks[copier.block].terminator = Terminator::Goto { label, position, arguments: next };
            return;
        }
    }
}

impl Copier<'_> {
    /// Goes on to the next copy, and gives what the header's parameters are there.
    fn next_iteration(&mut self, parameters: &[Value], arguments: &[Value]) -> Vec<Value> {
        let next: Vec<_> = arguments.iter().map(|&argument| self.value(argument)).collect();
        (self.copy, self.values) = (self.copy + 1, ValueMap::default());
        for (&parameter, next) in parameters.iter().zip(next) {
            self.values[parameter] = self.body.stride(parameter).is_none().then_some(next);
        }
        parameters.iter().map(|&parameter| self.value(parameter)).collect()
    }

    fn copy_step(&mut self, original: Step) {
        let mut step = match original {
            Step::Guard(Condition::NotInterrupted, _) | Step::CountWork(_) if self.copy + 1 < self.plan.copies => {
                return;
            }
            Step::CountWork(work) => Step::CountWork(work.saturating_mul(self.plan.copies as u32).min(i32::MAX as u32)),
            Step::Charge(charge) if self.copy + 1 < self.plan.copies => {
                self.deferred += charge.number().unwrap_or(charge.fixed);
                if charge.number().is_some() {
                    return;
                }
                self.step(Step::Charge(Charge { fixed: 0, ..charge }))
            }
            Step::Charge(charge) => {
                let deferred = std::mem::take(&mut self.deferred);
                self.step(Step::Charge(charge.plus(deferred)))
            }
            Step::Guard(Condition::NotInterrupted, _) => self.step(original),
            Step::Guard(Condition::Nonzero(test), exit)
                if matches!(self.graph.exits[exit].reason, Reason::StackFetch { .. } | Reason::Address)
                    && let Some(test) = self.for_all_copies(test) =>
            {
                match self.copy {
                    0 => Step::Guard(Condition::Nonzero(test), exit),
                    _ => return,
                }
            }
            Step::Guard(..) if self.copy > 0 && !original.operands().any(|value| self.body.defines(value)) => return,
            _ => self.step(original),
        };
        if let Some(result) = step.result_mut().filter(|_| self.copy > 0) {
            *result = *self.values[*result].insert(self.graph.leaf(self.graph.bound(*result)));
        }
        if let Some(exit) = step.exit_mut() {
            *exit = self.with_deferred(*exit);
        }
        self.graph.blocks[self.block].steps.push(step);
    }

    fn with_deferred(&mut self, id: ExitId) -> ExitId {
        let exit = &self.graph.exits[id];
        match self.deferred {
            0 => id,
            steps => self.graph.exits.push(Exit { uncharged: exit.uncharged.plus(steps), ..exit.clone() }),
        }
    }

    /// For a test that a rising address is below a limit: a test in the first copy that implies it in all.
    fn for_all_copies(&mut self, test: Value) -> Option<Value> {
        let (Binary::Less, address, limit) = self.graph.with_constant(test)? else { return None };
        let stride = self.body.stride(address).filter(|&stride| stride <= LONGEST_GUARDED_STRIDE)?;
        Some(self.graph.with(Binary::Less, address, limit.checked_sub(stride * (self.plan.copies - 1))?))
    }

    /// Copies the block's end if that is a branch. Returns whether the loop can go on from there.
    fn copy_branch(&mut self, id: BlockId, original: &Block) -> bool {
        let Terminator::Branch { test, nonzero, zero } = original.terminator else { return true };
        let stays_if_nonzero = self.body.blocks.contains(&nonzero);
        let [stay, leave] = if stays_if_nonzero { [nonzero, zero] } else { [zero, nonzero] };
        match self.plan.count.filter(|count| count.exact_branch == Some(id)).map(|count| count.last_iteration) {
            Some(last_iteration) if last_iteration % self.plan.copies != self.copy => return true,
            Some(last_iteration) if last_iteration == self.copy => {
                self.go_out(self.block, leave);
                return false;
            }
            _ => {}
        }
        let (test, [onward, out]) = (self.value(test), [stay, leave].map(|arm| self.arm_like(arm)));
        let [nonzero, zero] = if stays_if_nonzero { [onward, out] } else { [out, onward] };
        self.go_out(out, leave);
        self.graph.blocks[self.block].terminator = Terminator::Branch { test, nonzero, zero };
        self.block = onward;
        true
    }

    fn arm_like(&mut self, arm: BlockId) -> BlockId {
        let Block { start, start_exit, runs, uncounted_work, .. } = self.graph.blocks[arm];
        let copy = self.graph.add_block(start, start_exit);
        let block = &mut self.graph.blocks[copy];
        (block.runs, block.uncounted_work) = (runs, uncounted_work);
        copy
    }

    fn go_out(&mut self, from: BlockId, label: BlockId) {
        let arguments = self.carried.get(&label).cloned().unwrap_or_default();
        let end = self.end(Terminator::Goto { label, position: self.graph.blocks[label].start, arguments });
        let block = &mut self.graph.blocks[from];
        block.steps.extend((self.deferred != 0).then_some(Step::Charge(Charge::of(self.deferred))));
        block.terminator = end;
    }
}

impl Rewrite for Copier<'_> {
    fn graph(&mut self) -> &mut Graph {
        self.graph
    }

    fn value(&mut self, value: Value) -> Value {
        if self.copy == 0 || !self.body.defines(value) {
            return value;
        }
        if let Some(copied) = self.values[value] {
            return copied;
        }
        let copied = match (self.body.stride(value), self.graph.expression(value)) {
            // A distance from the first copy's value ends up in the host's addressing mode.
            (Some(stride), _) => {
                let moved =
                    self.graph.with(Binary::Add, value, self.graph.cell.apply(Binary::Multiply, stride, self.copy));
                self.graph.bounded(moved, self.graph.bound(value))
            }
            (None, Expression::Leaf) => unreachable!("a step is copied before its result is used"),
            (None, expression) => {
                let expression = expression.map(|operand| self.value(operand));
                self.graph.fold(expression)
            }
        };
        *self.values[value].insert(copied)
    }
}
