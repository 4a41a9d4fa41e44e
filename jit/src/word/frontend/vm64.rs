//! The tracer as `vm64`.
//!
//! The rest of the compiler sees this machine as it does the threaded ones. Its PC is the IP, and each instruction is a
//! word of the thread. The only other place is the start of a word, where the return address is the IP and not yet
//! on the return stack, so that a call can pass it in a register.

use forthwith_runtime::vm64::{self, Content, Conversion, Exception, Op, Outcome, Special, StackMachine, Ternary};
use forthwith_runtime::vm64::{FloatBinary, FloatRelation, FloatUnary};

use super::state::WINDOW;
use super::tracer::{Flow, TraceBreak, Traced, Tracer};
use crate::tiering::Stability;
use crate::word::abi::Outcomes;
use crate::word::ir::{Binary, FloatFunction, Reason, Service, Stack, Step, Storage, Value, Width};

/// A pick from deeper than this has its own check, so that it does not make the unit's depth check fail.
const DEEPEST_PEEK: u64 = 255;
const UNUSED: Value = Value::constant(0);

impl Tracer<'_> {
    pub(super) fn trace_vm64(&mut self) -> Traced {
        self.begin(None);
        let pc = self.known_ip().expect("a path ends where its IP is not known");
        let Some(opcode) = self.assume(pc, Width::Byte, Stability::Variable) else {
            // A unit that starts here would be given these bytes.
            let is_missing =
                self.is_plain(pc.into(), Width::Byte) && self.source.memory.bytes(pc, Width::Byte).is_none();
            return Err(self.leave(if is_missing { Reason::TooLarge } else { Reason::Other }));
        };
        let op = Op::decode(opcode as u8);
        self.go_to(Value::at(pc + op.size()));
        self.graph.blocks[self.path.block].work += 1;
        self.take_step();
        let flow = vm64::execute(self, op, pc)?;
        self.follow_vm64(flow)
    }

    pub(super) fn start_vm64_word(&mut self, word: u32) -> Traced {
        if !self.inlines_word {
            return Err(TraceBreak::Word(word));
        }
        let return_address = self.ip_as_return_address();
        self.push(Stack::Return, [return_address])?;
        self.go_to(Value::at(word));
        Ok(Flow::Next)
    }

    fn follow_vm64(&mut self, flow: vm64::Flow<Value>) -> Traced {
        match flow {
            vm64::Flow::Continue(_) => {}
            vm64::Flow::Jump(ip) | vm64::Flow::Return(ip) => self.go_to_checked(ip)?,
            vm64::Flow::Special(Special::Throw) => return Err(self.leave(Reason::Throw)),
            vm64::Flow::Special(_) => return Err(self.leave(Reason::Other)),
        }
        Ok(Flow::Next)
    }

    /// A unit can return only an IP that fits its outcome.
    fn go_to_checked(&mut self, ip: Value) -> Result<(), TraceBreak> {
        self.require_below(ip, Outcomes(self.graph.cell).ip_limit().into())?;
        self.go_to(ip);
        Ok(())
    }

    /// Takes the return address back, ready for the word to start.
    fn prepare_call(&mut self, word: Value) -> Result<(), TraceBreak> {
        if word.number().is_some_and(|word| !self.is_plain(word, Width::Byte)) {
            return Err(self.leave(Reason::Other));
        }
        let [return_address] = self.pop_from(Stack::Return);
        self.go_to_checked(return_address)
    }

    fn float(&mut self, function: FloatFunction, a: Value, b: Value) -> Value {
        let expression = self.graph.apply_float(function, a, b);
        self.pin_if_tall(expression)
    }
}

impl StackMachine for Tracer<'_> {
    type Cell = Value;
    type Float = Value;
    type Break = TraceBreak;

    fn constant(&mut self, number: u64) -> Value {
        Value::constant(number)
    }

    fn number(&mut self, operand: Value) -> Result<usize, TraceBreak> {
        operand.number().map(|number| number as usize).ok_or_else(|| self.leave(Reason::Other))
    }

    fn apply(&mut self, function: Binary, a: Value, b: Value) -> Value {
        self.compute(function, a, b)
    }

    fn apply_ternary(&mut self, function: Ternary, operands: [Value; 3]) -> Value {
        if let [Some(low), Some(high), Some(divisor)] = operands.map(Value::number) {
            return Value::constant(function.apply(low, high, divisor));
        }
        let result = self.graph.leaf(if matches!(function, Ternary::Quotient(_)) { u64::MAX } else { 1 });
        self.emit(Step::DivideDouble { function, operands, result });
        result
    }

    fn apply_float(&mut self, function: FloatUnary, x: Value) -> Value {
        self.float(FloatFunction::Unary(function), x, UNUSED)
    }

    fn apply_floats(&mut self, function: FloatBinary, x: Value, y: Value) -> Value {
        self.float(FloatFunction::Binary(function), x, y)
    }

    fn compare_floats(&mut self, relation: FloatRelation, x: Value, y: Value) -> Value {
        self.float(FloatFunction::Compare(relation), x, y)
    }

    fn float_of(&mut self, conversion: Conversion, cell: Value) -> Value {
        if conversion == Conversion::Bits {
            cell
        } else {
            self.float(FloatFunction::FromCell(conversion), cell, UNUSED)
        }
    }

    fn cell_of(&mut self, conversion: Conversion, float: Value) -> Value {
        if conversion == Conversion::Bits {
            float
        } else {
            self.float(FloatFunction::ToCell(conversion), float, UNUSED)
        }
    }

    fn peek(&mut self, stack: Stack, depth: usize) -> Result<Value, TraceBreak> {
        Ok(self.peek_at(stack, depth))
    }

    fn poke(&mut self, stack: Stack, depth: usize, cell: Value) -> Result<(), TraceBreak> {
        if depth >= WINDOW {
            self.refuse_trial()?;
        }
        self.poke_at(stack, depth, cell);
        Ok(())
    }

    fn pop<const N: usize>(&mut self, stack: Stack) -> Result<[Value; N], TraceBreak> {
        Ok(self.pop_from(stack))
    }

    fn push<const N: usize>(&mut self, stack: Stack, cells: [Value; N]) -> Result<(), TraceBreak> {
        if self.path.state.room(stack) < N {
            self.refuse_trial()?;
        }
        cells.into_iter().for_each(|cell| self.push_on(stack, cell));
        Ok(())
    }

    fn pop_floats<const N: usize>(&mut self) -> Result<[Value; N], TraceBreak> {
        self.pop(Stack::Float)
    }

    fn push_floats<const N: usize>(&mut self, floats: [Value; N]) -> Result<(), TraceBreak> {
        self.push(Stack::Float, floats)
    }

    fn discard(&mut self, stack: Stack, count: usize) -> Result<(), TraceBreak> {
        self.drop_from(stack, count);
        Ok(())
    }

    fn pick(&mut self, stack: Stack, depth: Value) -> Result<Value, TraceBreak> {
        if let Some(depth @ ..=DEEPEST_PEEK) = depth.number() {
            return self.peek(stack, depth as usize);
        }
        self.refuse_trial()?;
        let cells = self.depth(stack);
        let is_there = self.compute(Binary::Less, depth, cells);
        self.require(is_there)?;
        self.spill_stacks();
        // The stacks lie below guest memory, so this address is negative.
        let index = self.compute(Binary::Subtract, cells, depth);
        let distance = self.graph.with(Binary::Multiply, index, Width::Cell as u64);
        let address = self.graph.with(Binary::Add, distance, i64::from(stack.offset()).cast_unsigned());
        Ok(self.graph.load(self.path.block, Storage::Memory(Width::Cell, address)))
    }

    fn depth(&mut self, stack: Stack) -> Value {
        let pointer = self.pointer_of(stack);
        self.graph.with(Binary::ShiftRight, pointer, (Width::Cell as u64).ilog2().into())
    }

    fn fetch(&mut self, width: Width, address: Value, content: Content) -> Result<Value, TraceBreak> {
        self.trace_fetch(width, address, content)
    }

    fn store(&mut self, width: Width, address: Value, cell: Value, _: Content) -> Result<(), TraceBreak> {
        self.trace_store(width, address, cell)
    }

    fn serve(
        &mut self,
        service: vm64::Service,
        arguments: [Value; vm64::Service::MOST_ARGUMENTS],
    ) -> Result<[Value; vm64::Service::MOST_RESULTS], TraceBreak> {
        self.trace_service(Service::Vm64(service), &arguments[..service.signature().0])
    }

    fn return_address(&mut self, pc: u32) -> Value {
        Value::return_address(pc)
    }

    fn fork(&mut self, cell: Value, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self> {
        self.trace_fork(cell, rest, Self::follow_vm64)
    }

    fn fault_if_zero(&mut self, cell: Value, _: Exception) -> Result<(), TraceBreak> {
        self.require(cell)
    }

    fn branch_to(&mut self, _: u32, target: Value) -> Outcome<Self> {
        if target.number().is_some_and(|target| !self.is_plain(target, Width::Byte)) {
            return Err(self.leave(Reason::Other));
        }
        self.trace_branch(target, None)?;
        Ok(vm64::Flow::Jump(target))
    }

    fn begin_word(&mut self, word: Value) -> Outcome<Self> {
        self.prepare_call(word)?;
        Err(TraceBreak::Dispatch { word, site: None })
    }

    fn dispatch(&mut self, next: u32, word: Value) -> Outcome<Self> {
        self.prepare_call(word)?;
        Err(TraceBreak::Dispatch { word, site: Some(next) })
    }
}
