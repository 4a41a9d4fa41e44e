//! Runs instructions on symbols instead of numbers, and writes down what is left to do at run time.

use forthwith_runtime::cvm::{self, Binary, Flow, Op, Stack, StackMachine, Width};

use super::recursion::Trial;
use super::state::{Slot, State};
use crate::code::unit::Footprint;
use crate::tiering::Stability;
use crate::word::ir::{BlockId, Condition, ExitId, Expression, Graph, Reach, Reason, Step, Storage, Terminator, Value};
use crate::word::source::Source;

/// One path through the code, as far as it has been followed.
#[derive(Clone)]
pub struct Path {
    pub block: BlockId,
    pub state: State,
    /// For how many words it has had a known flag on top.
    pub words_with_flag: u8,
    /// How many instructions it has run since the last word of a thread.
    pub run: u8,
    /// Where its last branch went, if that was backward.
    pub loop_start: Option<u16>,
    /// The IP that it last had, if it has since taken one that is not known.
    pub jump_site: Option<u16>,
    /// The cell that it last read through a return address, which may be the target of a jump.
    pub inline_cell: Option<u16>,
    pub trial: Option<Box<Trial>>,
}

impl Path {
    pub fn new(block: BlockId, state: State) -> Self {
        Self {
            block,
            state,
            words_with_flag: 0,
            run: 0,
            loop_start: None,
            jump_site: None,
            inline_cell: None,
            trial: None,
        }
    }
}

/// Why a path cannot simply go on with the next instruction.
#[derive(Clone, Copy, Debug)]
pub enum TraceBreak {
    /// A word starts here, and may be inlined or called.
    Word(u16),
    /// The instruction ends with a jump to a word that is not known.
    Dispatch(Value),
    /// The word on [`Trial`] must be called after all.
    Retract,
    /// The path has come to its end.
    Ended,
}

pub type Traced = Result<Flow<Value>, TraceBreak>;

pub struct Tracer<'a> {
    pub source: &'a Source,
    pub graph: Graph,
    pub footprint: Footprint,
    pub path: Path,
    /// The other arms of the branches that the path has taken.
    pub forks: Vec<(Path, Traced)>,
    /// The code reads or writes a constant address in the stacks.
    pub addresses_stacks: bool,
    /// The instruction being traced, and the state before it: where the interpreter would take over.
    pc: Option<u16>,
    before: State,
    /// The instruction has taken one arm of a branch that was not certain.
    pub has_forked: bool,
    pub inlines_word: bool,
}

impl<'a> Tracer<'a> {
    pub fn new(source: &'a Source, graph: Graph, path: Path) -> Self {
        Self {
            source,
            graph,
            footprint: Footprint::default(),
            before: path.state.clone(),
            path,
            forks: Vec::new(),
            addresses_stacks: false,
            pc: None,
            has_forked: false,
            inlines_word: false,
        }
    }

    /// Traces the fetch of the thread's next word.
    pub fn trace_next(&mut self) -> Traced {
        // Most fetches cannot leave, and so need no state to go back to.
        let ip = self.path.state.contents.ip.number();
        if ip.and_then(|ip| self.source.bytes(ip, Width::Cell)).is_none() {
            self.begin(None);
        }
        cvm::next_word(self).map(Flow::Jump)
    }

    /// Traces one instruction. If it starts a word, that is a [`TraceBreak`] unless `inlines_word` is set.
    pub fn trace(&mut self, pc: u16, inlines_word: bool) -> Traced {
        self.begin(Some(pc));
        self.inlines_word = inlines_word;
        let Some(op) = self.decode(pc) else { return Err(self.leave(Reason::Other)) };
        let block = self.path.block;
        let flow = cvm::execute(self, op, pc)?;
        // The interpreter runs these three together with the instruction before them.
        self.graph.blocks[block].work += u32::from(!matches!(op, Op::Next | Op::Nest | Op::Jump));
        match flow {
            Flow::Special(_) => Err(self.leave(Reason::Other)),
            flow => Ok(flow),
        }
    }

    fn decode(&mut self, pc: u16) -> Option<Op> {
        let &[first, second] = self.source.bytes(pc, Width::Cell)? else { return None };
        for offset in 0..self.revision().deciding_bytes(pc, first) {
            self.assume(pc + offset, Width::Byte, Stability::Variable)?;
        }
        Some(self.revision().decode(pc, [first, second]))
    }

    /// Marks the point that exits go back to.
    pub fn begin(&mut self, pc: Option<u16>) {
        (self.pc, self.has_forked) = (pc, false);
        self.before.copy_registers(&self.path.state);
    }

    /// An exit to the start of the present instruction.
    pub fn exit(&mut self, reason: Reason) -> ExitId {
        self.graph.exits.push(self.before.exit(self.pc, reason))
    }

    /// Leaves the present instruction to the interpreter.
    pub fn leave(&mut self, reason: Reason) -> TraceBreak {
        let exit = self.exit(reason);
        self.end(Terminator::Exit(exit))
    }

    pub fn end(&mut self, end: Terminator) -> TraceBreak {
        self.graph.blocks[self.path.block].terminator = end;
        TraceBreak::Ended
    }

    pub fn emit(&mut self, step: Step) {
        self.graph.blocks[self.path.block].steps.push(step);
    }

    pub fn guard(&mut self, condition: Condition, reason: Reason) {
        let exit = self.exit(reason);
        self.emit(Step::Guard(condition, exit));
    }

    /// Writes both stacks to memory as they were before the present instruction.
    pub fn spill_stacks(&mut self) {
        let stores = self.before.pending().filter(|(place, _)| matches!(place, Storage::Top(..)));
        self.graph.blocks[self.path.block].steps.extend(stores.map(|(place, value)| Step::Store(place, value)));
        for slot in self.path.state.contents.stacks.iter_mut().flatten() {
            if let Slot::Dirty(value) = *slot {
                *slot = Slot::Clean(value);
            }
        }
    }

    fn extend_reach(&mut self, reach: Reach) {
        let block = &mut self.graph.blocks[self.path.block];
        block.reach = block.reach.union(reach);
    }

    pub fn peek_at(&mut self, stack: Stack, depth: usize) -> Value {
        let lowest = self.path.state.position.height(stack) - 1 - depth as i16;
        self.extend_reach(match stack {
            Stack::Parameter => Reach { lowest_parameters: lowest, ..Reach::NONE },
            Stack::Return => Reach { lowest_returns: lowest, ..Reach::NONE },
        });
        let slot = self.path.state.contents.slot(stack, depth);
        if let Some(value) = slot.value() {
            return value;
        }
        let mut value = self.graph.load(self.path.block, self.path.state.place(stack, depth));
        if let Slot::Presumed(presumed) = slot {
            let is_intact = self.apply(Binary::Equal, value, presumed);
            self.guard(Condition::Nonzero(is_intact), Reason::ReturnAddress);
            value = presumed;
        }
        let window = self.path.state.window(stack);
        while window.len() <= depth {
            window.insert(0, Slot::Stored);
        }
        let index = window.len() - 1 - depth;
        window[index] = Slot::Clean(value);
        value
    }

    pub fn pop_from(&mut self, stack: Stack) -> Value {
        let value = self.peek_at(stack, 0);
        let state = &mut self.path.state;
        state.window(stack).pop();
        state.position = state.position.raised(stack, -1);
        value
    }

    pub fn push_on(&mut self, stack: Stack, value: Value) {
        if self.path.state.window(stack).is_full() {
            let deepest = self.path.state.window(stack).remove(0);
            if let Slot::Dirty(deepest) = deepest {
                let depth = self.path.state.window(stack).len();
                self.emit(Step::Store(self.path.state.place(stack, depth), deepest));
            }
        }
        let state = &mut self.path.state;
        state.window(stack).push(Slot::Dirty(value));
        state.position = state.position.raised(stack, 1);
        let highest = state.position.parameters + state.position.returns;
        self.extend_reach(Reach { highest, ..Reach::NONE });
    }

    /// Whether a value is nonzero, if that is certain on this path.
    pub fn truth(&self, value: Value) -> Option<bool> {
        value.number().map(|number| number != 0).or((self.path.state.nonzero == Some(value)).then_some(true))
    }

    pub fn learn(&mut self, value: Value, is_nonzero: bool) {
        if let Expression::Binary(Binary::Less, a, b) = self.graph.expression(value) {
            match is_nonzero {
                true => self.path.state.note_bound(a, self.graph.bound(b).saturating_sub(1)),
                false => self.path.state.note_bound(b, self.graph.bound(a)),
            }
        }
        self.settle_flags(value, is_nonzero);
        if is_nonzero {
            self.path.state.nonzero = Some(value);
        } else {
            self.path.state.substitute(value, Value::constant(0));
        }
    }

    /// The later images compare by subtracting, so a branch often decides the flags too.
    fn settle_flags(&mut self, tested: Value, is_nonzero: bool) {
        let graph = &mut self.graph;
        let mut settle = |flag| match graph.expression(flag) {
            _ if flag == tested => Value::constant(is_nonzero.into()),
            Expression::Binary(Binary::Equal, a, b) if (a, b.number()) == (tested, Some(0)) => {
                Value::constant((!is_nonzero).into())
            }
            Expression::Binary(Binary::Less, a, b) if !is_nonzero && graph.apply(Binary::Subtract, a, b) == tested => {
                Value::constant(0)
            }
            _ => flag,
        };
        self.path.state.contents.flags.iter_mut().for_each(|slot| *slot = slot.map(&mut settle));
    }

    /// Starts a block for one of the outcomes of the present instruction.
    pub fn open_arm(&mut self, start_exit: ExitId) -> BlockId {
        self.path.block = self.graph.add_block(self.before.position, start_exit);
        self.path.block
    }
}
