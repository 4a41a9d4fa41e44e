//! How the tracer reads and writes guest memory: as an assumption, as a variable, or with a guard.

use forthwith_runtime::cvm::{Binary, Content, StackMachine, Width};

use super::state::{Variable, push_evicting};
use super::tracer::{TraceBreak, Tracer};
use crate::tiering::Stability;
use crate::word::ir::fold::Linear;
use crate::word::ir::{Condition, Known, Reason, Step, Storage, Value};

impl Tracer<'_> {
    /// The present content of an address, which the unit then depends on. `None` if it is less stable than `tolerated`.
    pub(super) fn assume(&mut self, address: u16, width: Width, tolerated: Stability) -> Option<u16> {
        let is_stable = |byte| self.source.volatility.stability(byte) <= tolerated;
        let bytes = self.source.bytes(address, width).filter(|_| addresses(address, width).all(is_stable))?;
        self.footprint.assumed.extend((u32::from(address)..).zip(bytes.iter().copied()));
        Some(bytes.iter().rev().fold(0, |cell, &byte| cell << 8 | u16::from(byte)))
    }

    pub(super) fn trace_fetch(&mut self, width: Width, address: Value, content: Content) -> Result<Value, TraceBreak> {
        let Some(Known { number, origin }) = address.known() else {
            return self.fetch_computed(width, address);
        };
        if self.source.bytes(number, width).is_none() {
            self.addresses_stacks = true;
            // Code is fetched when the instruction has begun to change the stacks, too late to spill them.
            return match content {
                Content::Data => self.fetch_from_stacks(width, address),
                _ => Err(self.leave(Reason::Other)),
            };
        }
        let is_settled = match content {
            Content::Code => true,
            Content::Setting => !self.source.profile.is_rewritten(number),
            // What a return address points to is part of a thread.
            Content::Data => origin.is_some(),
        };
        Ok(match is_settled.then(|| self.assume(number, width, Stability::Stable)).flatten() {
            Some(cell) => {
                if content == Content::Data {
                    self.path.inline_cell = Some(cell);
                }
                self.constant(cell)
            }
            None => self.fetch_variable(width, number, address),
        })
    }

    fn fetch_computed(&mut self, width: Width, address: Value) -> Result<Value, TraceBreak> {
        let place = Storage::Memory(width, address);
        if let Some(&(_, value)) = self.path.state.fetches.iter().find(|&&(fetched, _)| fetched == place) {
            return Ok(value);
        }
        let ip = self.path.state.contents.ip.number();
        if self.is_known_to_address_stacks() {
            return self.fetch_from_stacks(width, address);
        }
        // The cell at the base of the return stack is never live, so a fetch may run one byte into it.
        let limit = self.layout().return_base;
        let linear = match self.graph.linear(address) {
            linear if linear.offset < limit && self.graph.bound(address) >= limit => linear,
            _ => Linear { index: address, shift: 0, offset: 0 },
        };
        let largest = (limit - 1 - linear.offset) >> linear.shift;
        if self.path.state.bound(linear.index) > largest {
            self.guard_below(linear.index, largest + 1, Reason::StackFetch { ip });
            self.path.state.note_bound(linear.index, largest);
        }
        let exact = self.without_wrapping(linear).unwrap_or(address);
        let value = self.graph.load(self.path.block, Storage::Memory(width, exact));
        push_evicting(&mut self.path.state.fetches, (place, value));
        Ok(value)
    }

    /// The address, if the path knows that it does not wrap. The host can then form it within the load or store.
    fn without_wrapping(&mut self, Linear { index, shift, offset }: Linear) -> Option<Value> {
        let index = self.graph.bounded(index, self.path.state.bound(index));
        let scaled = self.graph.with(Binary::ShiftLeft, index, shift);
        let address = self.graph.with(Binary::Add, scaled, offset);
        (self.graph.bound(address) < u16::MAX).then_some(address)
    }

    fn fetch_from_stacks(&mut self, width: Width, address: Value) -> Result<Value, TraceBreak> {
        self.refuse_trial()?;
        self.spill_stacks();
        if width == Width::Cell {
            self.guard_below(address, u16::MAX, Reason::Other);
        }
        Ok(self.graph.load(self.path.block, Storage::Memory(width, address)))
    }

    fn guard_below(&mut self, address: Value, limit: u16, reason: Reason) {
        let is_below = self.graph.with(Binary::Less, address, limit);
        if is_below.number() != Some(1) {
            self.guard(Condition::Nonzero(is_below), reason);
        }
    }

    fn fetch_variable(&mut self, width: Width, number: u16, address: Value) -> Value {
        let held = self.path.state.contents.variables.iter().find(|variable| variable.is_at(number, width));
        if let Some(&Variable { value, may_be_aliased, .. }) = held {
            if may_be_aliased {
                self.footprint.cached.extend(addresses(number, width));
            }
            return value;
        }
        let value = self.graph.load(self.path.block, Storage::Memory(width, address));
        self.remember(number, width, value);
        value
    }

    fn remember(&mut self, address: u16, width: Width, value: Value) {
        push_evicting(
            &mut self.path.state.contents.variables,
            Variable { address, width, value, may_be_aliased: false },
        );
    }

    pub(super) fn trace_store(&mut self, width: Width, address: Value, cell: Value) -> Result<(), TraceBreak> {
        self.refuse_trial()?;
        self.path.state.fetches.clear();
        let stored = if width == Width::Cell { cell } else { self.graph.with(Binary::And, cell, u8::MAX.into()) };
        let address = match address.number() {
            None if self.is_known_to_address_stacks() => return self.store_into_stacks(width, address, cell),
            None => {
                self.path.state.fetches.push((Storage::Memory(width, address), stored));
                self.guard_store(width, address)
            }
            Some(number) if self.source.bytes(number, width).is_some() => {
                self.footprint.written.extend(addresses(number, width));
                self.path.state.contents.variables.retain(|variable| !variable.overlaps(number, width));
                self.remember(number, width, stored);
                address
            }
            Some(_) => {
                self.addresses_stacks = true;
                return self.store_into_stacks(width, address, cell);
            }
        };
        self.emit(Step::Store(Storage::Memory(width, address), cell));
        Ok(())
    }

    fn is_known_to_address_stacks(&self) -> bool {
        self.path.state.contents.ip.number().is_some_and(|ip| self.source.feedback.stack_accesses.contains(&ip))
    }

    /// A store that may hit any cell, so that none is held in a register across it.
    fn store_into_stacks(&mut self, width: Width, address: Value, cell: Value) -> Result<(), TraceBreak> {
        if width == Width::Cell {
            self.guard_below(address, u16::MAX, Reason::Other);
        }
        let ip = self.path.state.contents.ip.number();
        self.guard(Condition::Unwatched { width, address, may_be_stacked: true }, Reason::WatchedStore { ip });
        self.spill_stacks();
        self.emit(Step::Store(Storage::Memory(width, address), cell));
        let state = &mut self.path.state;
        state.contents.stacks = [Default::default(), state.presumed_returns()];
        state.contents.variables.clear();
        Ok(())
    }

    /// Returns the address in the form to store to.
    fn guard_store(&mut self, width: Width, address: Value) -> Value {
        let address = self.without_wrapping(self.graph.linear(address)).unwrap_or(address);
        let ip = self.path.state.contents.ip.number();
        self.guard(Condition::Unwatched { width, address, may_be_stacked: false }, Reason::WatchedStore { ip });
        let profile = &self.source.profile;
        self.path.state.contents.variables.retain(|variable| {
            variable.may_be_aliased = true;
            !addresses(variable.address, variable.width).any(|byte| profile.is_aliased(byte as u16))
        });
        address
    }
}

fn addresses(start: u16, width: Width) -> std::ops::Range<u32> {
    u32::from(start)..u32::from(start) + width as u32
}
