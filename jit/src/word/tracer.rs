//! Runs instructions on symbols instead of numbers, and writes down what is left to do at run time.

use forthwith_runtime::Fault;
use forthwith_runtime::cvm::{self, Binary, Content, Flag, Flow, Layout, Op, Outcome, Revision, Service, Stack};
use forthwith_runtime::cvm::{StackMachine, Width};

use super::fold;
use super::graph::{BlockId, Condition, End, ExitId, Graph, Known, Node, Place, Reach, Reason, Step, Value};
use super::source::Source;
use super::state::{Slot, State};
use crate::unit::Footprint;

/// One way through the code, as far as it has been followed.
#[derive(Clone)]
pub struct Path {
    pub block: BlockId,
    pub state: State,
    /// For how many words it has had a known flag on top.
    pub words_with_flag: u8,
    /// How many instructions it has run since the last word of a thread.
    pub run: u8,
}

impl Path {
    pub fn new(block: BlockId, state: State) -> Self {
        Self { block, state, words_with_flag: 0, run: 0 }
    }
}

/// Why a path cannot simply go on with the next instruction.
#[derive(Clone, Copy, Debug)]
pub enum Detour {
    /// A word starts here, and may be inlined or called.
    Word(u16),
    /// The instruction ends with a jump to a word that is not known.
    Dispatch(Value),
    /// The path's block has got its end.
    Ended,
}

pub type Traced = Result<Flow<Value>, Detour>;

pub struct Tracer<'a> {
    pub source: &'a Source,
    pub graph: Graph,
    pub footprint: Footprint,
    pub path: Path,
    /// The other ways out of the branches that the path has taken.
    pub forks: Vec<(Path, Traced)>,
    /// The code reads or writes a constant address in the stacks.
    pub addresses_stacks: bool,
    /// The instruction being traced, and the state before it: where the interpreter would take over.
    pc: Option<u16>,
    before: State,
    has_forked: bool,
    inlines_word: bool,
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
        self.begin(None);
        cvm::next_word(self).map(Flow::Jump)
    }

    /// Traces one instruction. If it starts a word, that is a [`Detour`] unless `inlines_word` is set.
    pub fn trace(&mut self, pc: u16, inlines_word: bool) -> Traced {
        self.begin(Some(pc));
        self.inlines_word = inlines_word;
        let Some(op) = self.decode(pc) else { return Err(self.leave(Reason::Other)) };
        match cvm::execute(self, op, pc)? {
            Flow::Special(_) => Err(self.leave(Reason::Other)),
            flow => Ok(flow),
        }
    }

    fn decode(&mut self, pc: u16) -> Option<Op> {
        let &[first, second] = self.source.bytes(pc, Width::Cell)? else { return None };
        for offset in 0..self.revision().deciding_bytes(pc, first) {
            self.assume(pc + offset, Width::Byte)?;
        }
        Some(self.revision().decode(pc, [first, second]))
    }

    /// Marks the point that exits go back to.
    pub fn begin(&mut self, pc: Option<u16>) {
        (self.pc, self.has_forked) = (pc, false);
        self.before.clone_from(&self.path.state);
    }

    /// An exit to the start of the present instruction.
    pub fn exit(&mut self, reason: Reason) -> ExitId {
        self.graph.exits.push(self.before.exit(self.pc, reason))
    }

    /// Leaves the present instruction to the interpreter.
    pub fn leave(&mut self, reason: Reason) -> Detour {
        let exit = self.exit(reason);
        self.end(End::Exit(exit))
    }

    pub fn end(&mut self, end: End) -> Detour {
        self.graph.blocks[self.path.block].end = end;
        Detour::Ended
    }

    pub(super) fn emit(&mut self, step: Step) {
        self.graph.blocks[self.path.block].steps.push(step);
    }

    pub(super) fn guard(&mut self, condition: Condition, reason: Reason) {
        let exit = self.exit(reason);
        self.emit(Step::Guard(condition, exit));
    }

    /// Writes both stacks to memory as they were before the present instruction.
    pub(super) fn spill_stacks(&mut self) {
        let stores = self.before.pending().filter(|(place, _)| matches!(place, Place::Top(..)));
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

    fn peek_at(&mut self, stack: Stack, depth: usize) -> Value {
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

    fn pop_from(&mut self, stack: Stack) -> Value {
        let value = self.peek_at(stack, 0);
        let state = &mut self.path.state;
        state.window(stack).pop();
        state.position = state.position.raised(stack, -1);
        value
    }

    fn push_on(&mut self, stack: Stack, value: Value) {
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
    fn truth(&self, value: Value) -> Option<bool> {
        self.graph.number(value).map(|number| number != 0).or((self.path.state.nonzero == Some(value)).then_some(true))
    }

    fn learn(&mut self, value: Value, is_nonzero: bool) {
        if let Node::Binary(Binary::Less, a, b) = self.graph.values[value].node {
            match is_nonzero {
                true => self.path.state.note_bound(a, self.graph.values[b].bound.saturating_sub(1)),
                false => self.path.state.note_bound(b, self.graph.values[a].bound),
            }
        }
        if is_nonzero {
            self.path.state.nonzero = Some(value);
        } else {
            let zero = self.constant(0);
            self.path.state.substitute(value, zero);
        }
    }

    /// Starts a block for one of the ways that the present instruction can end.
    pub(super) fn open_arm(&mut self, bail_out: ExitId) -> BlockId {
        self.path.block = self.graph.add_block(self.before.position, bail_out);
        self.path.block
    }
}

impl StackMachine for Tracer<'_> {
    type Cell = Value;
    type Break = Detour;

    fn revision(&self) -> Revision {
        self.source.layout.revision
    }

    fn layout(&self) -> &Layout {
        &self.source.layout
    }

    fn constant(&mut self, number: u16) -> Value {
        self.graph.constant(number)
    }

    fn apply(&mut self, function: Binary, a: Value, b: Value) -> Value {
        if function == Binary::Equal && self.graph.number(b) == Some(0) && self.truth(a) == Some(true) {
            return self.constant(0);
        }
        if matches!(function, Binary::Divide | Binary::Remainder) && self.graph.number(b).is_none() {
            let bound = fold::bound(function, self.graph.values[a].bound, self.graph.values[b].bound, None);
            let result = self.graph.define(Node::Opaque, bound);
            self.emit(Step::Divide { function, operands: [a, b], result });
            return result;
        }
        let expression = self.graph.apply(function, a, b);
        if !self.graph.is_tall(expression) {
            return expression;
        }
        let result = self.graph.define(Node::Opaque, self.graph.values[expression].bound);
        self.emit(Step::Pin { expression, result });
        result
    }

    fn peek<const N: usize>(&mut self) -> Result<[Value; N], Detour> {
        Ok(std::array::from_fn(|index| self.peek_at(Stack::Parameter, N - 1 - index)))
    }

    fn pop<const N: usize>(&mut self) -> Result<[Value; N], Detour> {
        let mut cells = [(); N].map(|()| self.pop_from(Stack::Parameter));
        cells.reverse();
        Ok(cells)
    }

    fn push(&mut self, cell: Value) -> Result<(), Detour> {
        self.replace([cell]);
        Ok(())
    }

    fn replace<const N: usize>(&mut self, cells: [Value; N]) {
        cells.into_iter().for_each(|cell| self.push_on(Stack::Parameter, cell));
    }

    fn peek_return(&mut self, depth: u16) -> Result<Value, Detour> {
        Ok(self.peek_at(Stack::Return, depth.into()))
    }

    fn pop_return(&mut self) -> Result<Value, Detour> {
        Ok(self.pop_from(Stack::Return))
    }

    fn push_return(&mut self, cell: Value) -> Result<(), Detour> {
        self.replace_return(cell);
        Ok(())
    }

    fn replace_return(&mut self, cell: Value) {
        self.push_on(Stack::Return, cell);
    }

    fn pointer(&mut self, stack: Stack) -> Value {
        self.graph.define(Node::Pointer(stack, self.path.state.position), u16::MAX)
    }

    fn flag(&mut self, flag: Flag) -> Value {
        let slot = &mut self.path.state.contents.flags[flag as usize];
        slot.value().unwrap_or_else(|| {
            let value = self.graph.load(self.path.block, Place::Flag(flag));
            *slot = Slot::Clean(value);
            value
        })
    }

    fn set_flag(&mut self, flag: Flag, bit: Value) {
        self.path.state.contents.flags[flag as usize] = Slot::Dirty(bit);
    }

    fn fetch(&mut self, width: Width, address: Value, content: Content) -> Result<Value, Detour> {
        self.trace_fetch(width, address, content)
    }

    fn store(&mut self, width: Width, address: Value, cell: Value) -> Result<(), Detour> {
        self.trace_store(width, address, cell)
    }

    fn serve(&mut self, service: Service, arguments: [Value; 3]) -> Result<Value, Detour> {
        let (result, refused) = (self.graph.opaque(), self.exit(Reason::Other));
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
        self.graph.number(ip).map_or(ip, |number| self.graph.define_known(Known { number, origin: Some(number) }))
    }

    fn set_ip(&mut self, ip: Value) {
        self.path.state.contents.ip = match self.graph.known(ip) {
            Some(Known { number, origin: Some(_) }) => self.constant(number),
            _ => ip,
        };
    }

    fn branch_to(&mut self, ip: Value, resume: Option<u16>) -> Result<(), Detour> {
        self.set_ip(ip);
        if self.has_forked && self.graph.number(ip).is_some_and(|ip| self.source.is_cold(ip)) {
            let exit = self.graph.exits.push(self.path.state.exit(resume, Reason::ColdBranch));
            return Err(self.end(End::Exit(exit)));
        }
        Ok(())
    }

    fn fork(&mut self, cell: Value, rest: impl Fn(&mut Self, bool) -> Outcome<Self>) -> Outcome<Self> {
        let (test, is_negated) = self.graph.without_negations(cell);
        if let Some(is_nonzero) = self.truth(test) {
            return rest(self, is_nonzero != is_negated);
        }
        self.has_forked = true;
        let (trunk, bail_out) = (self.path.clone(), self.exit(Reason::Depth));

        let zero = self.open_arm(bail_out);
        self.learn(test, false);
        let traced = rest(self, is_negated);
        let trunk_block = trunk.block;
        self.forks.push((std::mem::replace(&mut self.path, trunk), traced));

        let nonzero = self.open_arm(bail_out);
        self.learn(test, true);
        self.graph.blocks[trunk_block].end = End::Branch { test, nonzero, zero };
        rest(self, !is_negated)
    }

    fn is_unusually_nonzero(&mut self, cell: Value) -> Result<bool, Detour> {
        Ok(self.truth(cell).unwrap_or_else(|| {
            self.guard(Condition::Zero(cell), Reason::Other);
            self.learn(cell, false);
            false
        }))
    }

    fn fault_if_zero(&mut self, cell: Value, _: Fault) -> Result<(), Detour> {
        match self.truth(cell) {
            Some(true) => {}
            Some(false) => return Err(self.leave(Reason::Other)),
            None => self.guard(Condition::Nonzero(cell), Reason::Other),
        }
        Ok(())
    }

    fn dispatch(&mut self, word: Value) -> Traced {
        if self.graph.number(word).is_some() { Ok(Flow::Jump(word)) } else { Err(Detour::Dispatch(word)) }
    }

    fn begin_word(&mut self, pc: u16) -> Result<(), Detour> {
        if self.inlines_word { Ok(()) } else { Err(Detour::Word(pc)) }
    }
}
