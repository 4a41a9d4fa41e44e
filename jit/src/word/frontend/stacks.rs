//! How the tracer keeps the top cells of the stacks out of memory.

use super::state::{Slot, WINDOW};
use super::tracer::Tracer;
use crate::word::ir::{Binary, Condition, Reason, Stack, Step, Storage, Value};

impl Tracer<'_> {
    /// Writes the stacks to memory as they were before the present instruction.
    pub fn spill_stacks(&mut self) {
        let stores = self.before.pending().filter(|(place, _)| matches!(place, Storage::Top(..)));
        for (place, value) in Vec::from_iter(stores) {
            self.emit(Step::Store(place, value));
        }
        for slot in self.path.state.contents.stacks.iter_mut().flatten() {
            if let Slot::Dirty(value) = *slot {
                *slot = Slot::Clean(value);
            }
        }
    }

    /// Has the depth check make sure that a stack holds this many cells here.
    fn need_cells(&mut self, stack: Stack, count: usize) {
        self.graph.uses[stack as usize] = true;
        let lowest = self.path.state.position.height(stack) - count as i32;
        self.graph.blocks[self.path.block].reach.lower_to(stack, lowest);
    }

    pub fn peek_at(&mut self, stack: Stack, depth: usize) -> Value {
        self.need_cells(stack, depth + 1);
        let slot = self.path.state.contents.slot(stack, depth);
        if let Some(value) = slot.value() {
            return value;
        }
        let mut value = self.graph.load(self.path.block, self.path.state.place(stack, depth));
        if let Slot::Presumed(presumed) = slot {
            let is_intact = self.compute(Binary::Equal, value, presumed);
            self.guard(Condition::Nonzero(is_intact), Reason::ReturnAddress);
            value = presumed;
        }
        if depth < WINDOW {
            self.path.state.set_slot(stack, depth, Slot::Clean(value));
        }
        value
    }

    pub fn poke_at(&mut self, stack: Stack, depth: usize, value: Value) {
        self.need_cells(stack, depth + 1);
        if depth < WINDOW {
            self.path.state.set_slot(stack, depth, Slot::Dirty(value));
        } else {
            self.emit(Step::Store(self.path.state.place(stack, depth), value));
        }
    }

    /// The top cell comes last.
    pub fn pop_from<const N: usize>(&mut self, stack: Stack) -> [Value; N] {
        let cells = std::array::from_fn(|index| self.peek_at(stack, N - 1 - index));
        self.drop_from(stack, N);
        cells
    }

    pub fn drop_from(&mut self, stack: Stack, count: usize) {
        self.need_cells(stack, count);
        let state = &mut self.path.state;
        let kept = state.window(stack).len().saturating_sub(count);
        state.window(stack).truncate(kept);
        state.position = state.position.raised(stack, -(count as i32));
    }

    pub fn push_on(&mut self, stack: Stack, mut value: Value) {
        // As a return address, it keeps this path apart from those that have read another cell.
        if let Some(target) = self.path.inline_cell.filter(|&cell| stack == Stack::Return && value == Value::at(cell)) {
            value = Value::return_address(target);
        }
        if self.path.state.room(stack) == 0
            && let Slot::Dirty(deepest) = self.path.state.window(stack).remove(0)
        {
            self.emit(Step::Store(self.path.state.place(stack, WINDOW - 1), deepest));
        }
        let state = &mut self.path.state;
        state.window(stack).push(Slot::Dirty(value));
        state.position = state.position.raised(stack, 1);
        self.graph.uses[stack as usize] = true;
        self.graph.blocks[self.path.block].reach.raise_to(stack, state.position);
    }

    pub fn pointer_of(&mut self, stack: Stack) -> Value {
        self.graph.uses[stack as usize] = true;
        let pointer = self.graph.unknown();
        self.emit(Step::Pointer(pointer, stack, self.path.state.position));
        pointer
    }
}
