//! How the tracer reads and writes guest memory: as an assumption, as a variable, or with a guard.

use std::ops::Range;

use forthwith_runtime::vm64::Content;

use super::state::{VARIABLES, Variable, push_evicting};
use super::tracer::{TraceBreak, Tracer};
use crate::tiering::Stability;
use crate::word::ir::{Binary, Condition, Known, Linear, Reason, Step, Storage, Value, Width, largest_in};
use crate::word::target::Target;

/// One bounds check serves all the fields of a record of this size. Close to either end of memory it fails for
/// nothing, but `ans` has no program's data there.
const RECORD: u64 = 256;

impl Tracer<'_> {
    /// The present content of an address, which the unit then depends on. `None` if it is less stable than `tolerated`.
    pub(super) fn assume(&mut self, address: u32, width: Width, tolerated: Stability) -> Option<u64> {
        let is_stable = |byte| self.source.volatility.stability(byte) <= tolerated;
        let bytes = self.source.memory.bytes(address, width).filter(|_| addresses(address, width).all(is_stable))?;
        self.footprint.assumed.extend((address..).zip(bytes.iter().copied()));
        Some(bytes.iter().rev().fold(0, |cell, &byte| cell << 8 | u64::from(byte)))
    }

    pub(super) fn is_plain(&self, address: u64, width: Width) -> bool {
        let plain = self.source.target.plain_memory();
        plain.start <= address && address <= plain.end - width as u64
    }

    pub(super) fn trace_fetch(&mut self, width: Width, address: Value, content: Content) -> Result<Value, TraceBreak> {
        let Some(Known { number, origin }) = address.known() else {
            return self.fetch_computed(width, address);
        };
        if !self.is_plain(number, width) {
            self.addresses_stacks = true;
            // Code is fetched when the instruction has begun to change the stacks, too late to spill them.
            return match (self.source.target, content) {
                (Target::Portable(_), Content::Data) => self.fetch_from_stacks(width, address),
                _ => Err(self.leave(Reason::Other)),
            };
        }
        let is_settled = match content {
            Content::Code => true,
            Content::Setting => !self.source.profile.is_rewritten(number as u32),
            // What a return address points to is part of a thread.
            Content::Data => origin.is_some(),
        };
        Ok(match is_settled.then(|| self.assume(number as u32, width, Stability::Stable)).flatten() {
            Some(cell) => {
                if content == Content::Data {
                    self.path.inline_cell = cell.try_into().ok();
                }
                Value::constant(cell)
            }
            None => self.fetch_variable(width, number as u32),
        })
    }

    fn fetch_computed(&mut self, width: Width, address: Value) -> Result<Value, TraceBreak> {
        let place = Storage::Memory(width, address);
        if let Some(&(_, value)) = self.path.state.fetches.iter().find(|&&(fetched, _)| fetched == place) {
            return Ok(value);
        }
        let checked = match self.source.target {
            Target::Portable(_) if self.is_known_to_address_stacks() => return self.fetch_from_stacks(width, address),
            Target::Portable(_) => self.below_stacks(address),
            Target::Vm64(_) => self.within_memory(address)?,
        };
        let value = self.graph.load(self.path.block, Storage::Memory(width, checked));
        push_evicting(&mut self.path.state.fetches, (place, value));
        Ok(value)
    }

    /// Guards an address of `vm64`, and returns it in the form to use after that.
    fn within_memory(&mut self, address: Value) -> Result<Value, TraceBreak> {
        let (Linear { index, shift, offset }, plain) = (self.graph.linear(address), self.source.target.plain_memory());
        let field = offset % RECORD;
        let start = (offset - field).wrapping_sub(plain.start).cast_signed() >> shift;
        let element = self.graph.with(Binary::Add, index, start.cast_unsigned());
        let limit = (plain.end - plain.start - RECORD - Width::Cell as u64) >> shift;
        self.require_below(element, limit)?;
        let element = self.graph.bounded(element, limit - 1);
        let record = self.graph.with(Binary::ShiftLeft, element, shift);
        Ok(self.graph.with(Binary::Add, record, plain.start + field))
    }

    fn fetch_variable(&mut self, width: Width, address: u32) -> Value {
        let held = self.path.state.contents.variables.iter().find(|variable| variable.is_at(address, width));
        if let Some(&Variable { value, may_be_aliased, .. }) = held {
            if may_be_aliased {
                self.footprint.cached.extend(addresses(address, width));
            }
            return value;
        }
        let value = self.graph.load(self.path.block, Storage::Memory(width, Value::at(address)));
        self.remember(address, width, value);
        value
    }

    fn remember(&mut self, address: u32, width: Width, value: Value) {
        let variables = &mut self.path.state.contents.variables;
        if variables.len() == VARIABLES {
            variables.remove(0);
        }
        variables.push(Variable { address, width, value, may_be_aliased: false });
    }

    pub(super) fn trace_store(&mut self, width: Width, address: Value, cell: Value) -> Result<(), TraceBreak> {
        self.refuse_trial()?;
        self.path.state.fetches.clear();
        let stored =
            if width == self.graph.cell.width() { cell } else { self.graph.with(Binary::And, cell, largest_in(width)) };
        let address = match (address.number(), self.source.target) {
            (None, Target::Portable(_)) if self.is_known_to_address_stacks() => {
                return self.store_into_stacks(width, address, cell);
            }
            (None, _) => {
                self.path.state.fetches.push((Storage::Memory(width, address), stored));
                self.guard_store(width, address)?
            }
            (Some(number), _) if self.is_plain(number, width) => {
                self.footprint.written.extend(addresses(number as u32, width));
                self.path.state.contents.variables.retain(|variable| !variable.overlaps(number as u32, width));
                self.remember(number as u32, width, stored);
                address
            }
            (Some(_), Target::Portable(_)) => {
                self.addresses_stacks = true;
                return self.store_into_stacks(width, address, cell);
            }
            (Some(_), Target::Vm64(_)) => return Err(self.leave(Reason::Other)),
        };
        self.emit(Step::Store(Storage::Memory(width, address), cell));
        Ok(())
    }

    /// Returns the address in the form to store to.
    fn guard_store(&mut self, width: Width, address: Value) -> Result<Value, TraceBreak> {
        let exit = self.exit(Reason::WatchedStore { ip: self.known_ip(), width });
        let address = match self.source.target {
            Target::Portable(_) => self.without_wrapping(self.graph.linear(address)).unwrap_or(address),
            Target::Vm64(_) => {
                self.path.state.checkpoint = Some(exit);
                self.within_memory(address)?
            }
        };
        self.emit(Step::Guard(Condition::Unwatched { width, address, may_be_stacked: false }, exit));
        let profile = &self.source.profile;
        self.path.state.contents.variables.retain_mut(|variable| {
            variable.may_be_aliased = true;
            !addresses(variable.address, variable.width).any(|byte| profile.is_aliased(byte))
        });
        Ok(address)
    }
}

fn addresses(start: u32, width: Width) -> Range<u32> {
    start..start + width as u32
}
