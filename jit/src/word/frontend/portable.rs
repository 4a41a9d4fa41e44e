//! The tracer as a portable machine of Collapse OS.

use forthwith_runtime::Fault;
use forthwith_runtime::cvm::{self, Content, Flag, Layout, Op, Outcome, Revision, StackMachine};

use super::state::Slot;
use super::tracer::{Flow, TraceBreak, Traced, Tracer};
use crate::tiering::Stability;
use crate::word::ir::{Binary, Condition, Reason, Service, Stack, Storage, Value, Width};
use crate::word::target::Target;

impl Tracer<'_> {
    /// Traces the fetch of the thread's next word.
    pub(super) fn trace_portable_next(&mut self) -> Traced {
        // Most fetches cannot leave, and so need no state to go back to.
        if self.known_ip().and_then(|ip| self.source.memory.bytes(ip, Width::Word)).is_none() {
            self.begin(None);
        }
        cvm::next_word(self).map(Flow::Jump)
    }

    pub(super) fn trace_portable(&mut self, pc: u16) -> Traced {
        let Some(op) = self.decode_portable(pc) else { return Err(self.leave(Reason::Other)) };
        let block = self.path.block;
        self.take_step();
        let flow = cvm::execute(self, op, pc)?;
        // The interpreter runs these three together with the instruction before them.
        self.graph.blocks[block].work += u32::from(!matches!(op, Op::Next | Op::Nest | Op::Jump));
        self.follow_portable(flow)
    }

    fn decode_portable(&mut self, pc: u16) -> Option<Op> {
        let &[first, second] = self.source.memory.bytes(pc.into(), Width::Word)? else { return None };
        for offset in 0..self.revision().deciding_bytes(pc, first) {
            self.assume((pc + offset).into(), Width::Byte, Stability::Variable)?;
        }
        Some(self.revision().decode(pc, [first, second]))
    }

    fn follow_portable(&mut self, flow: cvm::Flow<Value>) -> Traced {
        match flow {
            cvm::Flow::Next => Ok(Flow::Next),
            cvm::Flow::Continue(pc) => Ok(Flow::Continue(pc.into())),
            cvm::Flow::Jump(target) => Ok(Flow::Jump(target)),
            cvm::Flow::Special(_) => Err(self.leave(Reason::Other)),
        }
    }
}

fn widened(width: cvm::Width) -> Width {
    match width {
        cvm::Width::Byte => Width::Byte,
        cvm::Width::Cell => Width::Word,
    }
}

impl StackMachine for Tracer<'_> {
    type Cell = Value;
    type Break = TraceBreak;

    fn revision(&self) -> Revision {
        self.layout().revision
    }

    fn layout(&self) -> &Layout {
        let Target::Portable(layout) = &self.source.target else { unreachable!("the instruction is a portable one") };
        layout
    }

    fn constant(&mut self, number: u16) -> Value {
        Value::constant(number.into())
    }

    fn apply(&mut self, function: Binary, a: Value, b: Value) -> Value {
        self.compute(function, a, b)
    }

    fn peek<const N: usize>(&mut self) -> Result<[Value; N], TraceBreak> {
        Ok(std::array::from_fn(|index| self.peek_at(Stack::Data, N - 1 - index)))
    }

    fn pop<const N: usize>(&mut self) -> Result<[Value; N], TraceBreak> {
        Ok(self.pop_from(Stack::Data))
    }

    fn push(&mut self, cell: Value) -> Result<(), TraceBreak> {
        self.replace([cell]);
        Ok(())
    }

    fn replace<const N: usize>(&mut self, cells: [Value; N]) {
        cells.into_iter().for_each(|cell| self.push_on(Stack::Data, cell));
    }

    fn peek_return(&mut self, depth: u16) -> Result<Value, TraceBreak> {
        Ok(self.peek_at(Stack::Return, depth.into()))
    }

    fn pop_return(&mut self) -> Result<Value, TraceBreak> {
        let [cell] = self.pop_from(Stack::Return);
        Ok(cell)
    }

    fn push_return(&mut self, cell: Value) -> Result<(), TraceBreak> {
        self.replace_return(cell);
        Ok(())
    }

    fn replace_return(&mut self, cell: Value) {
        self.push_on(Stack::Return, cell);
    }

    fn pointer(&mut self, stack: cvm::Stack) -> Value {
        self.pointer_of(if stack == cvm::Stack::Parameter { Stack::Data } else { Stack::Return })
    }

    fn flag(&mut self, flag: Flag) -> Value {
        let slot = &mut self.path.state.contents.flags[flag as usize];
        slot.value().unwrap_or_else(|| {
            let value = self.graph.load(self.path.block, Storage::Flag(flag));
            *slot = Slot::Clean(value);
            value
        })
    }

    fn set_flag(&mut self, flag: Flag, bit: Value) {
        self.path.state.contents.flags[flag as usize] = Slot::Dirty(bit);
    }

    fn fetch(&mut self, width: cvm::Width, address: Value, content: Content) -> Result<Value, TraceBreak> {
        self.trace_fetch(widened(width), address, content)
    }

    fn store(&mut self, width: cvm::Width, address: Value, cell: Value) -> Result<(), TraceBreak> {
        self.trace_store(widened(width), address, cell)
    }

    fn serve(&mut self, service: cvm::Service, arguments: [Value; 3]) -> Result<Value, TraceBreak> {
        self.trace_service(Service::Portable(service), &arguments).map(|[result]| result)
    }

    fn ip(&mut self) -> Value {
        self.path.state.contents.ip
    }

    fn return_address(&mut self) -> Value {
        self.ip_as_return_address()
    }

    fn set_ip(&mut self, ip: Value) {
        self.go_to(ip);
    }

    fn branch_to(&mut self, ip: Value, resume: Option<u16>) -> Result<(), TraceBreak> {
        self.trace_branch(ip, resume.map(u32::from))
    }

    fn fork(&mut self, cell: Value, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self> {
        self.trace_fork(cell, rest, Self::follow_portable)
    }

    fn is_unusually_nonzero(&mut self, cell: Value) -> Result<bool, TraceBreak> {
        Ok(self.truth(cell).unwrap_or_else(|| {
            self.guard(Condition::Zero(cell), Reason::Other);
            self.learn(cell, false);
            false
        }))
    }

    fn fault_if_zero(&mut self, cell: Value, _: Fault) -> Result<(), TraceBreak> {
        self.require(cell)
    }

    fn dispatch(&mut self, word: Value) -> Outcome<Self> {
        let site = self.known_ip();
        if word.number().is_some() { Ok(cvm::Flow::Jump(word)) } else { Err(TraceBreak::Dispatch { word, site }) }
    }

    fn begin_word(&mut self, pc: u16) -> Result<(), TraceBreak> {
        if self.inlines_word {
            return Ok(());
        }
        // The instruction is traced again, or else is the callee's.
        self.path.state.steps_taken = self.before.steps_taken;
        Err(TraceBreak::Word(pc.into()))
    }
}
