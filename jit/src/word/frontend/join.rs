//! What the paths into a label agree on, and how each is brought into line.

use forthwith_runtime::cvm::Flag;

use super::state::{Contents, Slot, State, VARIABLES, Variable, WINDOW};
use crate::word::ir::{BlockId, Graph, Known, Position, Stack, Step, Storage, Value};

/// A loop that changes the depth would otherwise carry a whole window of cells along.
const PARAMETER_CELLS: usize = 8;

/// `None` is a value that differs between paths, and so becomes a parameter of the label.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LabelState(Contents<Option<Known>>);

impl LabelState {
    pub fn of(state: &State) -> Self {
        let own = Self(state.contents.map(Value::known));
        own.joined(state)
    }

    /// What any path holds in a register stays in one, so a loop's cells and variables are loaded before it starts.
    pub fn joined(&self, state: &State) -> Self {
        let (a, b) = (&self.0, &state.contents);
        let stacks = Stack::ALL.map(|stack| {
            let limit = if matches!(stack, Stack::Data | Stack::Float) { PARAMETER_CELLS } else { WINDOW };
            let depth = a.stacks[stack as usize].len().max(b.stacks[stack as usize].len()).min(limit);
            (0..depth)
                .rev()
                .map(|depth| join_slots(a.slot(stack, depth), b.slot(stack, depth).map(Value::known)))
                .collect()
        });
        let flags = std::array::from_fn(|flag| join_slots(a.flags[flag], b.flags[flag].map(Value::known)));

        let mut variables = a.variables.clone();
        for variable in &mut variables {
            let twin = b.variables.iter().find(|twin| twin.is_at(variable.address, variable.width));
            variable.value = twin.and_then(|twin| join(variable.value, twin.value.known()));
            variable.may_be_aliased |= twin.is_some_and(|twin| twin.may_be_aliased);
        }
        for new in b.variables.iter().filter(|new| !a.variables.iter().any(|old| old.is_at(new.address, new.width))) {
            variables.extend((variables.len() < VARIABLES).then_some(Variable {
                address: new.address,
                width: new.width,
                value: None,
                may_be_aliased: new.may_be_aliased,
            }));
        }
        Self(Contents { stacks, flags, variables, ip: join(a.ip, b.ip.known()) })
    }

    /// The state at the start of the label's block, and that block's parameters.
    pub fn instantiate(&self, graph: &mut Graph, block: BlockId) -> (State, Vec<Value>) {
        let mut parameters = Vec::new();
        let contents = self.0.map(|known| match known {
            Some(known) => Value::Known(known),
            None => *parameters.push_mut(graph.unknown()),
        });
        (State::new(contents, Position::start_of(block)), parameters)
    }

    /// Ends `block` with the loads and stores that give `state` this shape, and returns the label's arguments.
    pub fn conform(&self, graph: &mut Graph, block: BlockId, state: &State) -> Vec<Value> {
        let mut arguments = Vec::from_iter(self.0.ip.is_none().then_some(state.contents.ip));
        let mut conform = |graph: &mut Graph, place, have: Slot<Value>, want: Slot<Option<Known>>| {
            if let (Slot::Dirty(value), false) = (have, matches!(want, Slot::Dirty(_))) {
                graph.blocks[block].steps.push(Step::Store(place, value));
            }
            if want.value() == Some(None) {
                arguments.push(have.value().unwrap_or_else(|| graph.load(block, place)));
            }
        };
        for stack in Stack::ALL {
            let depth = self.0.stacks[stack as usize].len().max(state.contents.stacks[stack as usize].len());
            for depth in (0..depth).rev() {
                conform(graph, state.place(stack, depth), state.contents.slot(stack, depth), self.0.slot(stack, depth));
            }
        }
        for flag in Flag::ALL {
            conform(graph, Storage::Flag(flag), state.contents.flags[flag as usize], self.0.flags[flag as usize]);
        }
        for wanted in self.0.variables.iter().filter(|variable| variable.value.is_none()) {
            let held = state.contents.variables.iter().find(|held| held.is_at(wanted.address, wanted.width));
            let place = Storage::Memory(wanted.width, Value::at(wanted.address));
            arguments.push(held.map_or_else(|| graph.load(block, place), |held| held.value));
        }

        // A cell loaded here may be written back later. Past the other stacks that is harmless, as no compiled store
        // can change those bytes in between. Below a portable machine's return stack lie its system variables.
        let lowest = state.position.height(Stack::Return) - self.0.stacks[Stack::Return as usize].len() as i32;
        graph.blocks[block].reach.lower_to(Stack::Return, lowest);
        arguments
    }
}

fn join(a: Option<Known>, b: Option<Known>) -> Option<Known> {
    a.filter(|_| a == b)
}

fn join_slots(a: Slot<Option<Known>>, b: Slot<Option<Known>>) -> Slot<Option<Known>> {
    use Slot::*;
    let common = join(a.likely_value().flatten(), b.likely_value().flatten());
    match (a, b) {
        (Presumed(_), _) | (_, Presumed(_)) if common.is_some() => Presumed(common),
        (Stored | Presumed(_), Stored | Presumed(_)) => Stored,
        (Dirty(_), Dirty(_)) => Dirty(common),
        // A constant that one path has stored is stored by all, so a loop with a call does not store it on each
        // iteration.
        (Dirty(_), _) | (_, Dirty(_)) if common.is_none() => Dirty(None),
        _ => Clean(common),
    }
}
