//! The stacks of a portable machine are in guest memory, so any computed address may be that of a cell in a register.

use super::tracer::{TraceBreak, Tracer};
use crate::word::ir::{Binary, Condition, Linear, Reason, Stack, Step, Storage, Value, Width};

impl Tracer<'_> {
    /// Guards a fetch, and returns its address in the form to use after that.
    pub(super) fn below_stacks(&mut self, address: Value) -> Value {
        // The cell at the base of the return stack is never live, so a fetch may run one byte into it.
        let limit = self.source.target.plain_memory().end;
        let linear = match self.graph.linear(address) {
            linear if linear.offset < limit && self.graph.bound(address) >= limit => linear,
            _ => Linear { index: address, shift: 0, offset: 0 },
        };
        let largest = (limit - 1 - linear.offset) >> linear.shift;
        if self.path.state.bound(linear.index) > largest {
            self.guard_below(linear.index, largest + 1, Reason::StackFetch { ip: self.known_ip() });
            self.path.state.note_bound(linear.index, largest);
        }
        self.without_wrapping(linear).unwrap_or(address)
    }

    /// The address, if the path knows that it does not wrap. The host can then form it within the load or store.
    pub(super) fn without_wrapping(&mut self, Linear { index, shift, offset }: Linear) -> Option<Value> {
        let index = self.graph.bounded(index, self.path.state.bound(index));
        let scaled = self.graph.with(Binary::ShiftLeft, index, shift);
        let address = self.graph.with(Binary::Add, scaled, offset);
        self.graph.is_bounded(address).then_some(address)
    }

    pub(super) fn is_known_to_address_stacks(&self) -> bool {
        self.known_ip().is_some_and(|ip| self.source.feedback.stack_accesses.contains(&ip))
    }

    pub(super) fn fetch_from_stacks(&mut self, width: Width, address: Value) -> Result<Value, TraceBreak> {
        self.refuse_trial()?;
        self.spill_stacks();
        self.guard_against_wrapping(width, address);
        Ok(self.graph.load(self.path.block, Storage::Memory(width, address)))
    }

    /// A store that may hit any cell, so that none is held in a register across it.
    pub(super) fn store_into_stacks(&mut self, width: Width, address: Value, cell: Value) -> Result<(), TraceBreak> {
        self.guard_against_wrapping(width, address);
        let reason = Reason::WatchedStore { ip: self.known_ip(), width };
        self.guard(Condition::Unwatched { width, address, may_be_stacked: true }, reason);
        self.spill_stacks();
        self.emit(Step::Store(Storage::Memory(width, address), cell));
        let state = &mut self.path.state;
        *state.window(Stack::Return) = state.presumed_returns();
        state.window(Stack::Data).clear();
        state.contents.variables.clear();
        Ok(())
    }

    fn guard_against_wrapping(&mut self, width: Width, address: Value) {
        if width != Width::Byte {
            self.guard_below(address, self.graph.cell.largest(), Reason::Other);
        }
    }

    fn guard_below(&mut self, address: Value, limit: u64, reason: Reason) {
        let is_below = self.graph.with(Binary::Less, address, limit);
        if is_below.number() != Some(1) {
            self.guard(Condition::Nonzero(is_below), reason);
        }
    }
}
