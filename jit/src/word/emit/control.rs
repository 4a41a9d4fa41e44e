//! Branches and jumps.

use cranelift_codegen::ir::{self, BlockArg, InstBuilder};

use super::Emitter;
use crate::word::abi::PASSED;
use crate::word::ir::{BlockId, Condition, Step, Terminator, Value};

impl Emitter<'_> {
    /// Returns the last instruction that every edge out of the block passes.
    pub(super) fn end(&mut self, end: &Terminator) -> ir::Inst {
        match *end {
            Terminator::Branch { test, nonzero, zero } => self.branch(test, nonzero, zero),

            Terminator::Goto { label, position, ref arguments } => {
                let mut registers = self.arguments(label, arguments);
                if self.anchors.is_anchor(label) {
                    let stacks = PASSED.into_iter().chain(self.scratch_stacks());
                    registers.extend(stacks.map(|stack| BlockArg::from(self.pointer(stack, position))));
                }
                let block = self.block_for(label);
                self.cursor.ins().jump(block, &registers)
            }
            Terminator::Call(call) => self.call(call),
            Terminator::Return { ip, top, position, .. } => self.return_to_caller(ip, top, position),
            Terminator::Exit(exit) => self.exit(exit),
        }
    }

    /// Cranelift lays out a branch's second target next, so that is where a loop's back edge belongs.
    fn branch(&mut self, test: Value, nonzero: BlockId, zero: BlockId) -> ir::Inst {
        [nonzero, zero].into_iter().for_each(|arm| self.prepare_latch(arm));
        let priority = |arm| {
            let nesting = self.flow.loop_around(arm).map(|header| self.flow.depth(header));
            (nesting, !self.cold.contains(arm))
        };
        let is_inverted = priority(nonzero) > priority(zero);
        let test = self.comparison(test, is_inverted);
        let [first, second] =
            if is_inverted { [zero, nonzero] } else { [nonzero, zero] }.map(|arm| self.block_for(arm));
        self.cursor.ins().brif(test, first, &[], second, &[])
    }

    /// A cell that one step gets in one of two ways. Neither may ask for a value of the graph, which would be kept.
    pub(super) fn either(
        &mut self,
        is_unusual: ir::Value,
        unusual: impl FnOnce(&mut Self) -> ir::Value,
        usual: impl FnOnce(&mut Self) -> ir::Value,
    ) -> ir::Value {
        let is_cold = self.cold.contains(self.block);
        let [aside, straight, onward] = [true, is_cold, is_cold].map(|is_cold| self.new_block(is_cold));
        self.cursor.ins().brif(is_unusual, aside, &[], straight, &[]);
        self.open_aside(aside);
        let result = unusual(self);
        self.cursor.ins().jump(onward, &[result.into()]);
        self.open(straight);
        let result = usual(self);
        self.cursor.ins().jump(onward, &[result.into()]);
        self.open(onward);
        self.cursor.func.dfg.append_block_param(onward, ir::types::I64)
    }

    fn arguments(&mut self, label: BlockId, arguments: &[Value]) -> Vec<BlockArg> {
        let mut registers = Vec::new();
        for (&parameter, &argument) in self.graph.blocks[label].parameters.iter().zip(arguments) {
            if self.liveness.is_live(parameter) {
                registers.push(self.in_form_of(parameter, argument).into());
            }
        }
        registers
    }

    /// Computes a loop's next iteration before the branch that decides on it, so that the branch can go straight back.
    fn prepare_latch(&mut self, arm: BlockId) {
        let block = &self.graph.blocks[arm];
        if let Terminator::Goto { label, arguments, .. } = &block.terminator
            && self.flow.back_edges.contains(&arm)
            && block.steps.iter().all(|step| {
                matches!(step, Step::Guard(Condition::NotInterrupted, _) | Step::CountWork(_) | Step::Charge(_))
            })
        {
            self.arguments(*label, arguments);
            for (&parameter, &argument) in self.graph.blocks[*label].parameters.iter().zip(arguments) {
                self.next_iteration[parameter] = Some(self.graph.without_bound(argument));
            }
        }
    }
}
