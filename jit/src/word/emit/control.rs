//! Branches, calls, returns and exits.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I16, I32, I64};
use cranelift_codegen::ir::{self, BlockArg, InstBuilder};
use forthwith_runtime::cvm::{Service, Stack};

use super::Emitter;
use super::values::ACCESS;
use crate::backend::POINTER;
use crate::word::abi::{self, outcome};
use crate::word::graph::{BlockId, Call, Condition, End, ExitId, Graph, Position, Value};
use crate::word::source::Entry;

const STACKS: [Stack; 2] = [Stack::Parameter, Stack::Return];

impl Emitter<'_, '_> {
    pub(super) fn end(&mut self, end: &End) {
        match *end {
            End::Branch { test, nonzero, zero } => {
                let (test, nonzero, zero) = (self.truth(test), self.block_for(nonzero), self.block_for(zero));
                self.builder.ins().brif(test, nonzero, &[], zero, &[]);
            }
            End::Goto { label, position, ref arguments } => self.go_to(label, position, arguments),
            End::Call(call) => self.call(call),
            End::Return { ip, top, position } => self.return_to_caller(ip, top, position),
            End::Exit(exit) => {
                let stub = self.exit_block(exit);
                self.builder.ins().jump(stub, &[]);
            }
        }
    }

    fn go_to(&mut self, label: BlockId, position: Position, arguments: &[Value]) {
        let mut values: Vec<BlockArg> = Vec::new();
        for (&parameter, &argument) in self.graph.blocks[label].parameters.iter().zip(arguments) {
            if self.liveness.is_live(parameter) {
                values.push(self.value(argument).into());
            }
        }
        if self.anchors.is_anchor(label) {
            values.extend(STACKS.map(|stack| BlockArg::from(self.pointer(stack, position))));
        }
        let block = self.block_for(label);
        self.builder.ins().jump(block, &values);
    }

    pub(super) fn guard(&mut self, condition: Condition, exit: ExitId) {
        let (test, holds_if_nonzero) = self.condition(condition);
        self.leave_unless(test, holds_if_nonzero, exit);
    }

    fn leave_unless(&mut self, test: ir::Value, stays_if_nonzero: bool, exit: ExitId) {
        let (onward, stub) = (self.builder.create_block(), self.exit_block(exit));
        let (nonzero, zero) = if stays_if_nonzero { (onward, stub) } else { (stub, onward) };
        self.builder.ins().brif(test, nonzero, &[], zero, &[]);
        self.builder.switch_to_block(onward);
    }

    pub(super) fn serve(&mut self, service: Service, arguments: [Value; 3], refused: ExitId) -> ir::Value {
        let [a, b, c] = arguments.map(|argument| self.value(argument));
        let service = self.builder.ins().iconst(I32, service as i64);
        let function = self.host_constant(abi::serve as *const () as i64);
        let call = self.builder.ins().call_indirect(self.callees.serve, function, &[self.arena, service, a, b, c]);
        let result = self.builder.inst_results(call)[0];
        let is_refused = self.builder.ins().band_imm_u(result, i64::from(abi::REFUSED));
        self.leave_unless(is_refused, false, refused);
        self.builder.ins().ireduce(I16, result)
    }

    fn call(&mut self, call: Call) {
        let [sp, rs] = STACKS.map(|stack| self.pointer(stack, call.position));
        let [ip, top, word] = [call.ip, call.top, call.word].map(|value| self.value(value));
        let arguments = [self.arena, ip, sp, rs, top, word];
        let instruction = if self.graph.number(call.word).map(Entry::Code) == Some(self.entry) {
            self.builder.ins().call(self.callees.itself, &arguments)
        } else {
            let code = self.code_of(call.word);
            self.builder.ins().call_indirect(self.callees.unit, code, &arguments)
        };
        let [unexpected, astray] = [(); 2].map(|()| self.cold_block());
        let [outcome, detail] = self.go_on_if_expected(call, instruction, unexpected);

        self.builder.switch_to_block(unexpected);
        let [sp, rs] = STACKS.map(|stack| self.pointer(stack, call.position));
        let resume = self.host_constant(abi::resume as *const () as i64);
        let instruction =
            self.builder.ins().call_indirect(self.callees.resume, resume, &[self.arena, outcome, detail, sp, rs]);
        self.go_on_if_expected(call, instruction, astray);

        self.builder.switch_to_block(astray);
        let results = [outcome::pack(outcome::HANDED_OVER, 0, 0, 0), self.record_addresses[call.astray] as i64];
        let results = results.map(|result| self.host_constant(result));
        self.builder.ins().return_(&results);
    }

    /// The VM's own code for a word, which may be the interpreter.
    fn code_of(&mut self, word: Value) -> ir::Value {
        let table = self.builder.ins().load(POINTER, ACCESS, self.arena, abi::WORDS_OFFSET);
        let index = self.widened(word, POINTER);
        let offset = self.builder.ins().imul_imm_u(index, i64::from(POINTER.bytes()));
        let slot = self.builder.ins().iadd(table, offset);
        let distance = self.builder.ins().load(POINTER, ACCESS, slot, 0);
        let interpret = self.host_constant(abi::interpret as *const () as i64);
        self.builder.ins().iadd(distance, interpret)
    }

    /// Tests the results of a call instruction, and returns them.
    fn go_on_if_expected(&mut self, call: Call, instruction: ir::Inst, otherwise: ir::Block) -> [ir::Value; 2] {
        let &[outcome, detail] = self.builder.inst_results(instruction) else { unreachable!("see the signature") };
        let next = &self.graph.blocks[call.next];
        let mut arguments: Vec<BlockArg> = Vec::new();
        if self.liveness.is_live(next.parameters[0]) {
            arguments.push(self.builder.ins().ireduce(I16, detail).into());
        }
        let sp_moved = if self.anchors.is_anchor(call.next) {
            let field = self.builder.ins().ishl_imm_u(outcome, 64 - 16 - outcome::SP_SHIFT);
            let moved = self.builder.ins().sshr_imm_u(field, 64 - 16);
            let [sp, rs] = STACKS.map(|stack| self.pointer(stack, call.position));
            arguments.extend([self.builder.ins().iadd(sp, moved), rs].map(BlockArg::from));
            moved
        } else {
            self.host_constant((next.start.offset(Stack::Parameter) - call.position.offset(Stack::Parameter)).into())
        };
        let ip = self.widened(call.ip, I64);
        let expected = self.add_field(ip, sp_moved, outcome::SP_SHIFT);
        let is_expected = self.builder.ins().icmp(IntCC::Equal, outcome, expected);
        let next = self.block_for(call.next);
        self.builder.ins().brif(is_expected, next, &arguments, otherwise, &[]);
        [outcome, detail]
    }

    fn add_field(&mut self, outcome: ir::Value, field: ir::Value, shift: i64) -> ir::Value {
        let shifted = self.builder.ins().ishl_imm_u(field, shift);
        self.builder.ins().iadd(outcome, shifted)
    }

    fn return_to_caller(&mut self, ip: Value, top: Value, position: Position) {
        let mut outcome = self.widened(ip, I64);
        let resolved = self.anchors.resolve(position);
        if resolved.base == Graph::ENTRY {
            let [sp, rs] = STACKS.map(|stack| resolved.offset(stack));
            outcome = self.builder.ins().iadd_imm_s(outcome, outcome::pack(outcome::RETURNED, 0, sp, rs));
        } else {
            for (stack, shift) in STACKS.into_iter().zip([outcome::SP_SHIFT, outcome::RS_SHIFT]) {
                let [now, at_entry] = [position, Position::start_of(Graph::ENTRY)].map(|at| self.pointer(stack, at));
                let moved = self.builder.ins().isub(now, at_entry);
                outcome = self.add_field(outcome, moved, shift);
            }
        }
        let top = self.widened(top, I64);
        self.builder.ins().return_(&[outcome, top]);
    }

    fn cold_block(&mut self) -> ir::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    fn exit_block(&mut self, exit: ExitId) -> ir::Block {
        let block = self.exit_blocks[exit].unwrap_or_else(|| self.cold_block());
        *self.exit_blocks[exit].insert(block)
    }

    /// Each exit stores the cells that its record does not hold, and all of them share the rest.
    pub(super) fn exit_stubs(&mut self, exits: &[ExitId]) {
        let mut shared = None;
        for &id in exits {
            let Some(stub) = self.exit_blocks[id] else { continue };
            self.builder.switch_to_block(stub);
            let exit = &self.graph.exits[id];
            for &(place, value) in exit.pending.iter().filter(|&&(_, value)| self.graph.number(value).is_none()) {
                self.store(place, value);
            }
            if self.graph.number(exit.ip).is_none() {
                let ip = self.value(exit.ip);
                self.builder.ins().store(ACCESS, ip, self.arena, abi::EXIT_IP_OFFSET);
            }
            let anchor = Position::start_of(self.anchors.resolve(exit.position).base);
            let [sp, rs] = STACKS.map(|stack| self.pointer(stack, anchor));
            let record = self.host_constant(self.record_addresses[id] as i64);
            let shared = *shared.get_or_insert_with(|| self.cold_block());
            self.builder.ins().jump(shared, &[record, sp, rs].map(BlockArg::from));
        }
        if let Some(shared) = shared {
            let [record, sp, rs] = [(); 3].map(|()| self.builder.append_block_param(shared, I64));
            self.builder.switch_to_block(shared);
            for (pointer, offset) in [sp, rs].into_iter().zip(abi::EXIT_POINTER_OFFSETS) {
                self.builder.ins().istore16(ACCESS, pointer, self.arena, offset);
            }
            let outcome = self.host_constant(outcome::pack(outcome::EXITED, 0, 0, 0));
            self.builder.ins().return_(&[outcome, record]);
        }
    }
}
