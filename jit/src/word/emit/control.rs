//! Branches, calls and returns.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, BlockArg, InstBuilder};
use forthwith_runtime::cvm::{Service, Stack};

use super::Emitter;
use super::places::ACCESS;
use crate::code::backend::POINTER;
use crate::word::abi::{self, outcome};
use crate::word::ir::{BlockId, Call, Condition, ExitId, Graph, Position, Step, Terminator, Value};
use crate::word::passes::SHORTEST_BLOCK_MOVE;
use crate::word::source::Entry;

impl Emitter<'_> {
    /// Returns the last instruction that every edge out of the block passes.
    pub(super) fn end(&mut self, end: &Terminator) -> ir::Inst {
        match *end {
            Terminator::Branch { test, nonzero, zero } => self.branch(test, nonzero, zero),

            Terminator::Goto { label, position, ref arguments } => {
                let mut registers = self.arguments(label, arguments);
                if self.anchors.is_anchor(label) {
                    registers.extend(Stack::ALL.map(|stack| BlockArg::from(self.pointer(stack, position))));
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

    fn arguments(&mut self, label: BlockId, arguments: &[Value]) -> Vec<BlockArg> {
        let mut registers = Vec::new();
        for (&parameter, &argument) in self.graph.blocks[label].parameters.iter().zip(arguments) {
            if self.liveness.is_live(parameter) {
                let register = if self.loose_values[parameter] { self.loose(argument) } else { self.exact(argument) };
                registers.push(register.into());
            }
        }
        registers
    }

    /// Computes a loop's next iteration before the branch that decides on it, so that the branch can go straight back.
    fn prepare_latch(&mut self, arm: BlockId) {
        let block = &self.graph.blocks[arm];
        if let Terminator::Goto { label, arguments, .. } = &block.terminator
            && self.flow.back_edges.contains(&arm)
            && block
                .steps
                .iter()
                .all(|step| matches!(step, Step::Guard(Condition::NotInterrupted, _) | Step::CountWork(_)))
        {
            self.arguments(*label, arguments);
            for (&parameter, &argument) in self.graph.blocks[*label].parameters.iter().zip(arguments) {
                self.next_iteration[parameter] = Some(self.graph.without_bound(argument));
            }
        }
    }

    pub(super) fn serve(&mut self, service: Service, arguments: [Value; 3], refused: ExitId) -> ir::Value {
        let [a, b, c] = arguments.map(|argument| self.loose(argument));
        let function = self.constant(self.host.services[service as usize] as i64);
        let call = self.cursor.ins().call_indirect(self.callees.serve, function, &[self.arena, a, b, c]);
        let result = self.cursor.func.dfg.first_result(call);
        self.leave_if(refused, |emitter| emitter.cursor.ins().band_imm_u(result, abi::REFUSED as i64));
        result
    }

    /// A short move is quicker in its own loop.
    pub(super) fn block_move(&mut self, is_copy: bool, operands: [Value; 3], stride: i16) -> ir::Value {
        let [target, source, count] = operands.map(|operand| self.exact(operand));
        let (long, onward) = (self.new_block(true), self.new_block(self.cold.contains(self.block)));
        let is_long =
            self.cursor.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, count, i64::from(SHORTEST_BLOCK_MOVE));
        let none = self.constant(0);
        self.cursor.ins().brif(is_long, long, &[], onward, &[none.into()]);

        self.open_aside(long);
        let [function, stride] =
            [self.host.block_moves[usize::from(is_copy)] as i64, stride.into()].map(|n| self.constant(n));
        let call = self.cursor.ins().call_indirect(
            self.callees.block_move,
            function,
            &[self.arena, target, source, count, stride],
        );
        let done = self.cursor.func.dfg.first_result(call);
        self.cursor.ins().jump(onward, &[done.into()]);
        self.open(onward);
        self.cursor.func.dfg.append_block_param(onward, I64)
    }

    fn call(&mut self, call: Call) -> ir::Inst {
        let [sp, rs] = Stack::ALL.map(|stack| self.pointer(stack, call.position));
        let [ip, top] = [call.ip, call.top].map(|value| self.loose(value));
        let instruction = if call.word.number().map(Entry::Code) == Some(self.entry) {
            self.cursor.ins().call(self.callees.itself, &[self.arena, ip, sp, rs, top])
        } else {
            let (word, code) = (self.loose(call.word), self.code_of(call.word));
            self.cursor.ins().call_indirect(self.callees.word, code, &[self.arena, ip, sp, rs, top, word])
        };
        let [unexpected, mispredicted] = [(); 2].map(|()| self.new_block(true));
        let [outcome, detail] = self.go_on_if_expected(call, instruction, unexpected);
        let branch = self.cursor.prev_inst().expect("the block has just been ended");

        self.open_aside(unexpected);
        let [sp, rs] = Stack::ALL.map(|stack| self.pointer(stack, call.position));
        let resume = self.constant(self.host.resume as i64);
        let instruction =
            self.cursor.ins().call_indirect(self.callees.resume, resume, &[self.arena, outcome, detail, sp, rs]);
        self.go_on_if_expected(call, instruction, mispredicted);

        self.open_aside(mispredicted);
        self.hand_over(call.mispredicted);
        branch
    }

    /// The VM's own code for a word, which may be the interpreter.
    fn code_of(&mut self, word: Value) -> ir::Value {
        let table = self.cursor.ins().load(POINTER, ACCESS, self.arena, abi::WORDS_OFFSET);
        let (slot, offset) = match word.number() {
            Some(word) => (table, i32::from(word) * POINTER.bytes() as i32),
            None => {
                let index = self.exact(word);
                let offset = self.cursor.ins().ishl_imm_u(index, i64::from(POINTER.bytes().ilog2()));
                (self.cursor.ins().iadd(table, offset), 0)
            }
        };
        let interpret = self.constant(self.host.interpret as i64);
        let distance = self.cursor.ins().load(POINTER, ACCESS, slot, offset);
        self.cursor.ins().iadd(interpret, distance)
    }

    /// Tests the results of a call instruction, and returns them.
    fn go_on_if_expected(&mut self, call: Call, instruction: ir::Inst, otherwise: ir::Block) -> [ir::Value; 2] {
        let &[outcome, detail] = self.cursor.func.dfg.inst_results(instruction) else {
            unreachable!("see the signature")
        };
        let next = &self.graph.blocks[call.next];
        let mut arguments = Vec::from_iter(self.liveness.is_live(next.parameters[0]).then_some(BlockArg::from(detail)));
        let (rest, expected) = if self.anchors.is_anchor(call.next) {
            let field = self.cursor.ins().ishl_imm_u(outcome, 64 - 16 - outcome::SP_SHIFT);
            let moved = self.cursor.ins().sshr_imm_u(field, 64 - 16);
            let [sp, rs] = Stack::ALL.map(|stack| self.pointer(stack, call.position));
            arguments.extend([self.cursor.ins().iadd(sp, moved), rs].map(BlockArg::from));
            let field = self.cursor.ins().ishl_imm_u(moved, outcome::SP_SHIFT);
            (self.cursor.ins().isub(outcome, field), self.exact(call.ip))
        } else {
            let moved = next.start.offset(Stack::Parameter) - call.position.offset(Stack::Parameter);
            (outcome, self.returned(call.ip, moved, 0))
        };
        let is_expected = self.cursor.ins().icmp(IntCC::Equal, rest, expected);
        let next = self.block_for(call.next);
        self.cursor.ins().brif(is_expected, next, &arguments, otherwise, &[]);
        [outcome, detail]
    }

    /// The outcome of a return with the stack pointers moved so far.
    fn returned(&mut self, ip: Value, sp: i16, rs: i16) -> ir::Value {
        match (ip.number(), outcome::pack(outcome::RETURNED, 0, sp, rs)) {
            (Some(ip), rest) => self.constant(rest + i64::from(ip)),
            (None, 0) => self.exact(ip),
            (None, rest) => {
                let ip = self.exact(ip);
                self.cursor.ins().iadd_imm_s(ip, rest)
            }
        }
    }

    fn return_to_caller(&mut self, ip: Value, top: Value, position: Position) -> ir::Inst {
        let resolved = self.anchors.resolve(position);
        let is_from_entry = resolved.base == Graph::ENTRY;
        let [sp, rs] = Stack::ALL.map(|stack| if is_from_entry { resolved.offset(stack) } else { 0 });
        let mut outcome = self.returned(ip, sp, rs);
        if !is_from_entry {
            for (stack, shift) in Stack::ALL.into_iter().zip([outcome::SP_SHIFT, outcome::RS_SHIFT]) {
                let [now, at_entry] = [position, Position::start_of(Graph::ENTRY)].map(|at| self.pointer(stack, at));
                let moved = self.cursor.ins().isub(now, at_entry);
                let field = self.cursor.ins().ishl_imm_u(moved, shift);
                outcome = self.cursor.ins().iadd(outcome, field);
            }
        }
        let top = self.loose(top);
        self.cursor.ins().return_(&[outcome, top])
    }
}
