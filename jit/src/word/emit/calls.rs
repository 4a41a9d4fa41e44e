//! Calls of other units and of the host, and returns.

use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, AbiParam, BlockArg, InstBuilder, Signature};

use super::Emitter;
use super::places::ACCESS;
use crate::code::backend::POINTER;
use crate::word::abi::{self, IN_SCRATCH, Outcomes, PASSED};
use crate::word::ir::{Call, CellSize, ExitId, Graph, Position, Service, Stack, Value};
use crate::word::passes::SHORTEST_BLOCK_MOVE;
use crate::word::source::Entry;

impl Emitter<'_> {
    fn call_indirect(&mut self, code: ir::Value, arguments: &[ir::Value], results: &[ir::Type]) -> ir::Inst {
        let function = &mut *self.cursor.func;
        let signature = Signature {
            params: arguments.iter().map(|&argument| AbiParam::new(function.dfg.value_type(argument))).collect(),
            returns: results.iter().copied().map(AbiParam::new).collect(),
            call_conv: function.signature.call_conv,
        };
        let known = function.dfg.signatures.iter().find(|&(_, known)| *known == signature).map(|(known, _)| known);
        let signature = known.unwrap_or_else(|| function.import_signature(signature));
        self.cursor.ins().call_indirect(signature, code, arguments)
    }

    pub(super) fn call_host(&mut self, address: usize, arguments: &[ir::Value], result: ir::Type) -> ir::Value {
        let code = self.constant(address as i64);
        let call = self.call_indirect(code, arguments, &[result]);
        self.cursor.func.dfg.first_result(call)
    }

    pub(super) fn serve(&mut self, service: Service, refused: ExitId) {
        let is_refused = self.call_host(self.host.services[abi::service_number(service)], &[self.arena], I64);
        self.leave_if(refused, |_| is_refused);
    }

    /// A short move is quicker in its own loop.
    pub(super) fn block_move(
        &mut self,
        is_copy: bool,
        operands: [Value; 3],
        stride: i16,
        steps_each: i64,
    ) -> ir::Value {
        let [target, source, count] = operands.map(|operand| self.exact(operand));
        let is_long =
            self.cursor.ins().icmp_imm_u(IntCC::UnsignedGreaterThanOrEqual, count, i64::from(SHORTEST_BLOCK_MOVE));
        let by_host = |emitter: &mut Self| {
            let function = emitter.host.block_moves[usize::from(is_copy)];
            let [stride, steps_each] = [stride.into(), steps_each].map(|number| emitter.constant(number));
            emitter.call_host(function, &[emitter.arena, target, source, count, stride, steps_each], I64)
        };
        self.either(is_long, by_host, |emitter| emitter.constant(0))
    }

    /// The stacks whose pointers this unit needs, and must keep in the scratch area.
    pub(super) fn scratch_stacks(&self) -> impl Iterator<Item = Stack> + use<> {
        let uses = self.graph.uses;
        IN_SCRATCH.into_iter().filter(move |&stack| uses[stack as usize])
    }

    pub(super) fn load_pointer(&mut self, stack: Stack) -> ir::Value {
        self.cursor.ins().load(I64, ACCESS, self.arena, abi::pointer_offset(stack))
    }

    pub(super) fn store_pointers(&mut self, stacks: impl IntoIterator<Item = Stack>, position: Position) {
        for stack in stacks {
            let pointer = self.pointer(stack, position);
            self.cursor.ins().store(ACCESS, pointer, self.arena, abi::pointer_offset(stack));
        }
    }

    pub(super) fn call(&mut self, call: Call) -> ir::Inst {
        self.store_pointers(self.scratch_stacks(), call.position);
        let [sp, rs] = PASSED.map(|stack| self.pointer(stack, call.position));
        let [ip, top] = [call.ip, call.top].map(|value| self.loose(value));
        let instruction = if call.word.address().map(Entry::Code) == Some(self.entry) {
            self.cursor.ins().call(self.itself, &[self.arena, ip, sp, rs, top])
        } else {
            let (word, code) = (self.loose(call.word), self.code_of(call.word));
            self.call_indirect(code, &[self.arena, ip, sp, rs, top, word], &[I64; 2])
        };
        let [unexpected, mispredicted] = [(); 2].map(|()| self.new_block(true));
        let [outcome, detail] = self.go_on_if_expected(call, instruction, unexpected);
        let branch = self.cursor.prev_inst().expect("the block has just been ended");

        self.open_aside(unexpected);
        let [sp, rs] = PASSED.map(|stack| self.pointer(stack, call.position));
        let resume = self.constant(self.host.resume as i64);
        let instruction = self.call_indirect(resume, &[self.arena, outcome, detail, sp, rs], &[I64; 2]);
        self.go_on_if_expected(call, instruction, mispredicted);

        self.open_aside(mispredicted);
        self.hand_over(call.mispredicted, call.uncharged);
        branch
    }

    /// The VM's own code for a word, which may be the interpreter.
    fn code_of(&mut self, word: Value) -> ir::Value {
        let table = self.cursor.ins().load(POINTER, ACCESS, self.arena, abi::WORDS_OFFSET);
        let offset = word.number().and_then(|word| i32::try_from(word * u64::from(POINTER.bytes())).ok());
        let slot = if offset.is_some() {
            table
        } else {
            let mut index = self.exact(word);
            if self.graph.cell == CellSize::Bits64 {
                let last = self.cursor.ins().load(I64, ACCESS, self.arena, abi::LAST_WORD_OFFSET);
                index = self.cursor.ins().umin(index, last);
            }
            let distance = self.cursor.ins().ishl_imm_u(index, i64::from(POINTER.bytes().ilog2()));
            self.cursor.ins().iadd(table, distance)
        };
        let interpret = self.constant(self.host.interpret as i64);
        let distance = self.cursor.ins().load(POINTER, ACCESS, slot, offset.unwrap_or(0));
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
            let (shift, cell_shift) = (Outcomes(self.graph.cell).shift(Stack::Data), self.cell_shift());
            let field = self.cursor.ins().ishl_imm_u(outcome, i64::from(64 - Outcomes::DISTANCE_BITS - shift));
            let cells = self.cursor.ins().sshr_imm_u(field, i64::from(64 - Outcomes::DISTANCE_BITS));
            let moved = self.cursor.ins().ishl_imm_u(cells, i64::from(cell_shift));
            let [sp, rs] = PASSED.map(|stack| self.pointer(stack, call.position));
            arguments.extend([self.cursor.ins().iadd(sp, moved), rs].map(BlockArg::from));
            arguments.extend(self.scratch_stacks().map(|stack| BlockArg::from(self.load_pointer(stack))));
            let field = self.cursor.ins().ishl_imm_u(cells, i64::from(shift));
            (self.cursor.ins().isub(outcome, field), self.exact(call.ip))
        } else {
            let mut expected = self.returned(call.ip, next.start, call.position);
            // A pointer that is not the expected one spoils the comparison.
            for stack in self.scratch_stacks() {
                let (wanted, actual) = (self.pointer(stack, next.start), self.load_pointer(stack));
                let is_wanted = self.cursor.ins().icmp(IntCC::Equal, wanted, actual);
                let other = self.cursor.ins().bnot(outcome);
                expected = self.cursor.ins().select(is_wanted, expected, other);
            }
            (outcome, expected)
        };
        let is_expected = self.cursor.ins().icmp(IntCC::Equal, rest, expected);
        let next = self.block_for(call.next);
        self.cursor.ins().brif(is_expected, next, &arguments, otherwise, &[]);
        [outcome, detail]
    }

    fn cell_shift(&self) -> u32 {
        (self.graph.cell.width() as u32).ilog2()
    }

    /// The outcome of a return at `position` from a call at `start`, which has the same base.
    fn returned(&mut self, ip: Value, position: Position, start: Position) -> ir::Value {
        let moved = PASSED.map(|stack| (position.height(stack) - start.height(stack)) * self.target.stride(stack));
        match (ip.number(), Outcomes(self.graph.cell).pack(0, moved)) {
            (Some(ip), rest) => self.constant(rest.wrapping_add_unsigned(ip)),
            (None, 0) => self.exact(ip),
            (None, rest) => {
                let ip = self.exact(ip);
                self.cursor.ins().iadd_imm_s(ip, rest)
            }
        }
    }

    pub(super) fn return_to_caller(&mut self, ip: Value, top: Value, position: Position) -> ir::Inst {
        self.store_pointers(self.scratch_stacks(), position);
        let (resolved, entry) = (self.anchors.resolve(position), Position::start_of(Graph::ENTRY));
        let is_from_entry = resolved.base == Graph::ENTRY;
        let mut outcome = self.returned(ip, if is_from_entry { resolved } else { entry }, entry);
        for stack in PASSED.into_iter().filter(|_| !is_from_entry) {
            let [now, at_entry] = [position, entry].map(|at| self.pointer(stack, at));
            let (moved, shift) = (self.cursor.ins().isub(now, at_entry), self.cell_shift());
            let field = self.cursor.ins().ishl_imm_u(moved, i64::from(Outcomes(self.graph.cell).shift(stack) - shift));
            outcome = self.cursor.ins().iadd(outcome, field);
        }
        let top = self.loose(top);
        self.cursor.ins().return_(&[outcome, top])
    }
}
