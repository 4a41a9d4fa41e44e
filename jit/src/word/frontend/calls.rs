//! How a traced path calls code that is not inlined, and returns to its own caller.

use super::state::State;
use super::summary::Effect;
use super::tracer::{Flow, Path, TraceBreak, Traced, Tracer};
use crate::word::ir::{Call, Position, Reason, Stack, Step, Storage, Terminator, Value};

impl Tracer<'_> {
    /// Calls `word`. `effect` is what it is expected to do, if that is known.
    pub fn call(&mut self, word: Value, effect: Option<Effect>, weight: u32) -> Traced {
        self.refuse_trial()?;
        let top = self.write_back_all_but_top();
        let position = self.path.state.position;
        let (ip, next, new_top) = (self.path.state.contents.ip, self.graph.blocks.next_key(), self.graph.unknown());
        let start = effect.map_or(Position::start_of(next), |effect| position.moved(effect));
        self.graph.uses[Stack::Float as usize] |= effect.is_some_and(|effect| effect[Stack::Float as usize] != 0);

        let mut state = State::with_top(new_top, ip, start);
        *state.window(Stack::Return) = self.path.state.presumed_returns();

        let start_exit = self.graph.exits.push(state.exit(None, Reason::Depth));
        let mispredicted = Reason::Mispredicted { word: word.address().filter(|_| effect.is_some()) };
        self.graph.add_block(start, start_exit);
        self.graph.blocks[next].parameters.push(new_top);
        self.end(Terminator::Call(Call { word, ip, top, position, next, mispredicted, weight, uncharged: 0 }));
        (self.path.block, self.path.state) = (next, state);
        Ok(Flow::Next)
    }

    pub fn return_to_caller(&mut self) -> TraceBreak {
        let top = self.write_back_all_but_top();
        let Path { ref state, jump_site: site, .. } = self.path;
        self.end(Terminator::Return { ip: state.contents.ip, top, position: state.position, site })
    }

    /// The top cell travels in a register. If the stack is empty, it is the unused cell at the stack's base.
    fn write_back_all_but_top(&mut self) -> Value {
        let Path { block, ref state, .. } = self.path;
        let top_place: Storage = state.place(Stack::Data, 0);
        let stores = state.pending().filter(|&(place, _)| place != top_place);
        self.graph.blocks[block].steps.extend(stores.map(|(place, value)| Step::Store(place, value)));
        state.contents.slot(Stack::Data, 0).value().unwrap_or_else(|| self.graph.load(block, top_place))
    }
}
