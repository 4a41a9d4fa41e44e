//! Branches, calls, returns and exits.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder, JumpTableData};
use forthwith_runtime::cvm::{Service, Stack};

use super::Emitter;
use super::places::ACCESS;
use crate::backend::POINTER;
use crate::word::graph::{BlockId, Call, Condition, End, ExitId, Graph, Position, Step, Value};
use crate::word::run::abi::{self, outcome};
use crate::word::source::Entry;

const STACKS: [Stack; 2] = [Stack::Parameter, Stack::Return];

impl Emitter<'_> {
    /// Returns the last instruction that every way out of the block passes.
    pub(super) fn end(&mut self, end: &End) -> ir::Inst {
        match *end {
            End::Branch { test, nonzero, zero } => self.branch(test, nonzero, zero),
            End::Switch { index, ref table, ref arms } => self.switch(index, table, arms),
            End::Goto { label, position, ref arguments } => {
                let mut registers = self.arguments(label, arguments);
                if self.anchors.is_anchor(label) {
                    registers.extend(STACKS.map(|stack| BlockArg::from(self.pointer(stack, position))));
                }
                let block = self.block_for(label);
                self.cursor.ins().jump(block, &registers)
            }
            End::Call(call) => self.call(call),
            End::Return { ip, top, position } => self.return_to_caller(ip, top, position),
            End::Exit(exit) => self.exit(exit),
        }
    }

    /// Cranelift lays out a branch's second target next, so that is where the way round a loop belongs.
    fn branch(&mut self, test: Value, nonzero: BlockId, zero: BlockId) -> ir::Inst {
        [nonzero, zero].into_iter().for_each(|arm| self.prepare_latch(arm));
        let nesting = |arm| self.flow.loop_around(arm).map(|header| self.flow.depth(header));
        let is_inverted = nesting(nonzero) > nesting(zero);
        let test = self.comparison(test, is_inverted);
        let [first, second] =
            if is_inverted { [zero, nonzero] } else { [nonzero, zero] }.map(|arm| self.block_for(arm));
        self.cursor.ins().brif(test, first, &[], second, &[])
    }

    fn switch(&mut self, index: Value, table: &[usize], arms: &[BlockId]) -> ir::Inst {
        let blocks: Vec<_> = table.iter().map(|&arm| self.block_for(arms[arm])).collect();
        match blocks[..] {
            [only, ..] if arms.len() == 1 => self.cursor.ins().jump(only, &[]),
            [zero, nonzero] => {
                let test = self.truth(index);
                self.cursor.ins().brif(test, nonzero, &[], zero, &[])
            }
            _ => {
                let index = self.exact(index);
                let index = self.cursor.ins().ireduce(I32, index);
                let calls: Vec<_> = blocks.iter().map(|&block| self.cursor.func.dfg.block_call(block, &[])).collect();
                let table = self.cursor.func.create_jump_table(JumpTableData::new(calls[0], &calls));
                self.cursor.ins().br_table(index, table)
            }
        }
    }

    fn arguments(&mut self, label: BlockId, arguments: &[Value]) -> Vec<BlockArg> {
        let mut registers = Vec::new();
        for (&parameter, &argument) in self.graph.blocks[label].parameters.iter().zip(arguments) {
            if self.liveness.is_live(parameter) {
                // A counter with a bound does not wrap when it steps, so it stays exact.
                let is_step =
                    self.graph.values[parameter].bound < u16::MAX && self.graph.without_offset(argument).0 == parameter;
                let register = if is_step || self.loose_values.contains(parameter) {
                    self.loose(argument)
                } else {
                    self.exact(argument)
                };
                registers.push(register.into());
            }
        }
        registers
    }

    /// Computes a loop's next round before the branch that decides on it, so that the branch can go straight back.
    fn prepare_latch(&mut self, arm: BlockId) {
        let block = &self.graph.blocks[arm];
        if let End::Goto { label, arguments, .. } = &block.end
            && self.flow.back_edges.contains(&arm)
            && block.steps.iter().all(|step| matches!(step, Step::Guard(Condition::NotInterrupted, _)))
        {
            self.arguments(*label, arguments);
        }
    }

    pub(super) fn guard(&mut self, condition: Condition, exit: ExitId) {
        let (test, holds_if_nonzero) = self.condition(condition);
        self.leave_unless(test, holds_if_nonzero, exit);
    }

    fn leave_unless(&mut self, test: ir::Value, stays_if_nonzero: bool, exit: ExitId) {
        let shared = self.last_exit.filter(|&(last, _)| last == exit).map(|(_, stub)| stub);
        let (onward, stub) = (self.new_block(false), shared.unwrap_or_else(|| self.new_block(true)));
        let (nonzero, zero) = if stays_if_nonzero { (onward, stub) } else { (stub, onward) };
        self.cursor.ins().brif(test, nonzero, &[], zero, &[]);
        if shared.is_none() {
            self.open(stub);
            self.exit(exit);
            self.last_exit = Some((exit, stub));
        }
        self.open(onward);
    }

    /// Stores the cells that the exit's record does not hold.
    fn exit(&mut self, id: ExitId) -> ir::Inst {
        let exit = &self.graph.exits[id];
        self.exit_temporaries = Some(Vec::new());
        for &(place, value) in exit.pending.iter().filter(|&&(_, value)| self.graph.number(value).is_none()) {
            self.store(place, value);
        }
        if self.graph.number(exit.ip).is_none() {
            let ip = self.narrow(exit.ip);
            self.cursor.ins().store(ACCESS, ip, self.arena, abi::EXIT_IP_OFFSET);
        }
        for (value, form, earlier) in self.exit_temporaries.take().into_iter().flatten().rev() {
            self.registers[value][form as usize] = earlier;
        }
        let anchor = Position::start_of(self.anchors.resolve(exit.position).base);
        let [sp, rs] = STACKS.map(|stack| self.pointer(stack, anchor));
        let record = self.constant(self.record_addresses[id] as i64);
        let common = self.common_exit.unwrap_or_else(|| self.new_block(true));
        self.common_exit = Some(common);
        self.cursor.ins().jump(common, &[record, sp, rs].map(BlockArg::from))
    }

    pub(super) fn emit_common_exit(&mut self) {
        let Some(common) = self.common_exit else { return };
        let [record, sp, rs] = [(); 3].map(|()| self.cursor.func.dfg.append_block_param(common, I64));
        self.open(common);
        for (pointer, offset) in [sp, rs].into_iter().zip(abi::EXIT_POINTER_OFFSETS) {
            self.cursor.ins().istore16(ACCESS, pointer, self.arena, offset);
        }
        let outcome = self.constant(outcome::pack(outcome::EXITED, 0, 0, 0));
        self.cursor.ins().return_(&[outcome, record]);
    }

    pub(super) fn serve(&mut self, service: Service, arguments: [Value; 3], refused: ExitId) -> ir::Value {
        let [a, b, c] = arguments.map(|argument| self.loose(argument));
        let [function, service] = [abi::serve as *const () as i64, service as i64].map(|number| self.constant(number));
        let call = self.cursor.ins().call_indirect(self.callees.serve, function, &[self.arena, service, a, b, c]);
        let result = self.cursor.func.dfg.first_result(call);
        let is_refused = self.cursor.ins().band_imm_u(result, abi::REFUSED as i64);
        self.leave_unless(is_refused, false, refused);
        result
    }

    fn call(&mut self, call: Call) -> ir::Inst {
        let [sp, rs] = STACKS.map(|stack| self.pointer(stack, call.position));
        let [ip, top, word] = [call.ip, call.top, call.word].map(|value| self.loose(value));
        let arguments = [self.arena, ip, sp, rs, top, word];
        let instruction = if self.graph.number(call.word).map(Entry::Code) == Some(self.entry) {
            self.cursor.ins().call(self.callees.itself, &arguments)
        } else {
            let code = self.code_of(call.word);
            self.cursor.ins().call_indirect(self.callees.unit, code, &arguments)
        };
        let [unexpected, astray] = [(); 2].map(|()| self.new_block(true));
        let [outcome, detail] = self.go_on_if_expected(call, instruction, unexpected);
        let branch = self.cursor.prev_inst().expect("the block has just been ended");

        self.open(unexpected);
        let [sp, rs] = STACKS.map(|stack| self.pointer(stack, call.position));
        let resume = self.constant(abi::resume as *const () as i64);
        let instruction =
            self.cursor.ins().call_indirect(self.callees.resume, resume, &[self.arena, outcome, detail, sp, rs]);
        self.go_on_if_expected(call, instruction, astray);

        self.open(astray);
        let results = [outcome::pack(outcome::HANDED_OVER, 0, 0, 0), self.record_addresses[call.astray] as i64];
        let results = results.map(|result| self.constant(result));
        self.cursor.ins().return_(&results);
        branch
    }

    /// The VM's own code for a word, which may be the interpreter.
    fn code_of(&mut self, word: Value) -> ir::Value {
        let table = self.cursor.ins().load(POINTER, ACCESS, self.arena, abi::WORDS_OFFSET);
        let (slot, offset) = match self.graph.number(word) {
            Some(word) => (table, i32::from(word) * POINTER.bytes() as i32),
            None => {
                let index = self.exact(word);
                let offset = self.cursor.ins().ishl_imm_u(index, i64::from(POINTER.bytes().ilog2()));
                (self.cursor.ins().iadd(table, offset), 0)
            }
        };
        let interpret = self.constant(abi::interpret as *const () as i64);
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
            let [sp, rs] = STACKS.map(|stack| self.pointer(stack, call.position));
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
        match (self.graph.number(ip), outcome::pack(outcome::RETURNED, 0, sp, rs)) {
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
        let [sp, rs] = STACKS.map(|stack| if is_from_entry { resolved.offset(stack) } else { 0 });
        let mut outcome = self.returned(ip, sp, rs);
        if !is_from_entry {
            for (stack, shift) in STACKS.into_iter().zip([outcome::SP_SHIFT, outcome::RS_SHIFT]) {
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
