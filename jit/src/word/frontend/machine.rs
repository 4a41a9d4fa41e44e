//! The tracer as a stack machine: what each step of an instruction's meaning does to a path.

use forthwith_runtime::Fault;
use forthwith_runtime::cvm::{
    Binary, Content, Flag, Flow, Layout, Outcome, Revision, Service, Stack, StackMachine, Width,
};

use super::state::Slot;
use super::tracer::{TraceBreak, Traced, Tracer};
use crate::word::ir::{Condition, Expression, Known, Reason, Step, Storage, Terminator, Value};

impl StackMachine for Tracer<'_> {
    type Cell = Value;
    type Break = TraceBreak;

    fn revision(&self) -> Revision {
        self.source.layout.revision
    }

    fn layout(&self) -> &Layout {
        &self.source.layout
    }

    fn constant(&mut self, number: u16) -> Value {
        Value::constant(number)
    }

    fn apply(&mut self, function: Binary, a: Value, b: Value) -> Value {
        if function == Binary::Equal && b.number() == Some(0) && self.truth(a) == Some(true) {
            return self.constant(0);
        }
        if matches!(function, Binary::Divide | Binary::Remainder) && b.number().is_none() {
            let result = self.graph.leaf(self.graph.bound_of(Expression::Binary(function, a, b)));
            self.emit(Step::Divide { function, operands: [a, b], result });
            return result;
        }
        let expression = self.graph.apply(function, a, b);
        if !self.graph.is_tall(expression) {
            return expression;
        }
        let result = self.graph.leaf(self.graph.bound(expression));
        self.emit(Step::Pin { expression, result });
        result
    }

    fn peek<const N: usize>(&mut self) -> Result<[Value; N], TraceBreak> {
        Ok(std::array::from_fn(|index| self.peek_at(Stack::Parameter, N - 1 - index)))
    }

    fn pop<const N: usize>(&mut self) -> Result<[Value; N], TraceBreak> {
        let mut cells = [(); N].map(|()| self.pop_from(Stack::Parameter));
        cells.reverse();
        Ok(cells)
    }

    fn push(&mut self, cell: Value) -> Result<(), TraceBreak> {
        self.replace([cell]);
        Ok(())
    }

    fn replace<const N: usize>(&mut self, cells: [Value; N]) {
        cells.into_iter().for_each(|cell| self.push_on(Stack::Parameter, cell));
    }

    fn peek_return(&mut self, depth: u16) -> Result<Value, TraceBreak> {
        Ok(self.peek_at(Stack::Return, depth.into()))
    }

    fn pop_return(&mut self) -> Result<Value, TraceBreak> {
        Ok(self.pop_from(Stack::Return))
    }

    fn push_return(&mut self, cell: Value) -> Result<(), TraceBreak> {
        self.replace_return(cell);
        Ok(())
    }

    fn replace_return(&mut self, cell: Value) {
        // As a return address, it keeps this path apart from those that read another.
        let target = cell.known().filter(|known| known.origin.is_none() && self.path.inline_cell == Some(known.number));
        let cell = target.map_or(cell, |Known { number, .. }| Value::Known(Known { number, origin: Some(number) }));
        self.push_on(Stack::Return, cell);
    }

    fn pointer(&mut self, stack: Stack) -> Value {
        let pointer = self.graph.leaf(u16::MAX);
        self.emit(Step::Pointer(pointer, stack, self.path.state.position));
        pointer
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

    fn fetch(&mut self, width: Width, address: Value, content: Content) -> Result<Value, TraceBreak> {
        self.trace_fetch(width, address, content)
    }

    fn store(&mut self, width: Width, address: Value, cell: Value) -> Result<(), TraceBreak> {
        self.trace_store(width, address, cell)
    }

    fn serve(&mut self, service: Service, arguments: [Value; 3]) -> Result<Value, TraceBreak> {
        self.refuse_trial()?;
        let (result, refused) = (self.graph.leaf(u16::MAX), self.exit(Reason::Other));
        self.emit(Step::Serve { service, arguments, result, refused });
        // The call costs the host's registers anyway, and may change memory.
        self.path.state.contents.variables.clear();
        self.path.state.fetches.clear();
        Ok(result)
    }

    fn ip(&mut self) -> Value {
        self.path.state.contents.ip
    }

    fn return_address(&mut self) -> Value {
        let ip = self.ip();
        ip.number().map_or(ip, |number| Value::Known(Known { number, origin: Some(number) }))
    }

    fn set_ip(&mut self, ip: Value) {
        self.path.jump_site =
            self.path.state.contents.ip.number().or(self.path.jump_site).filter(|_| ip.known().is_none());
        self.path.state.contents.ip = match ip.known() {
            Some(Known { number, origin: Some(_) }) => self.constant(number),
            _ => ip,
        };
    }

    fn branch_to(&mut self, ip: Value, resume: Option<u16>) -> Result<(), TraceBreak> {
        let from = self.path.state.contents.ip.number();
        self.path.loop_start = ip.number().filter(|&to| Some(to) < from);
        self.set_ip(ip);
        let runs = ip.number().and_then(|ip| self.source.times_branched_to(ip));
        let arm = &mut self.graph.blocks[self.path.block];
        arm.runs = arm.runs.or(runs);
        if self.has_forked && runs == Some(0) {
            let exit = self.graph.exits.push(self.path.state.exit(resume, Reason::ColdBranch));
            return Err(self.end(Terminator::Exit(exit)));
        }
        Ok(())
    }

    fn fork(&mut self, cell: Value, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self> {
        let (test, is_negated) = self.graph.without_negations(cell);
        if let Some(is_nonzero) = self.truth(test) {
            return rest(self, is_nonzero != is_negated);
        }
        if self.path.trial.as_mut().is_some_and(|trial| std::mem::replace(&mut trial.has_forked, true)) {
            return Err(TraceBreak::Retract);
        }
        self.has_forked = true;
        let (trunk, start_exit) = (self.path.clone(), self.exit(Reason::Depth));

        let zero = self.open_arm(start_exit);
        self.learn(test, false);
        let traced = rest(self, is_negated);
        let trunk_block = trunk.block;
        self.forks.push((std::mem::replace(&mut self.path, trunk), traced));

        let nonzero = self.open_arm(start_exit);
        self.learn(test, true);
        self.graph.blocks[trunk_block].terminator = Terminator::Branch { test, nonzero, zero };
        rest(self, !is_negated)
    }

    fn is_unusually_nonzero(&mut self, cell: Value) -> Result<bool, TraceBreak> {
        Ok(self.truth(cell).unwrap_or_else(|| {
            self.guard(Condition::Zero(cell), Reason::Other);
            self.learn(cell, false);
            false
        }))
    }

    fn fault_if_zero(&mut self, cell: Value, _: Fault) -> Result<(), TraceBreak> {
        match self.truth(cell) {
            Some(true) => {}
            Some(false) => return Err(self.leave(Reason::Other)),
            None => self.guard(Condition::Nonzero(cell), Reason::Other),
        }
        Ok(())
    }

    fn dispatch(&mut self, word: Value) -> Traced {
        if word.number().is_some() { Ok(Flow::Jump(word)) } else { Err(TraceBreak::Dispatch(word)) }
    }

    fn begin_word(&mut self, pc: u16) -> Result<(), TraceBreak> {
        if self.inlines_word { Ok(()) } else { Err(TraceBreak::Word(pc)) }
    }
}
