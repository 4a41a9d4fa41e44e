//! Runs instructions on symbols instead of numbers, and writes down what is left to do at run time.

use super::recursion::Trial;
use super::state::State;
use crate::code::unit::Footprint;
use crate::word::ir::{
    Binary, BlockId, Condition, ExitId, Expression, Graph, Reason, Service, Step, Storage, Terminator, Value,
};
use crate::word::source::Source;
use crate::word::target::Target;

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
    pub loop_start: Option<u32>,
    /// The IP that it last had, if it has since taken one that is not known.
    pub jump_site: Option<u32>,
    /// The cell that it last read through a return address, which may be the target of a jump.
    pub inline_cell: Option<u32>,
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
    Word(u32),
    /// The instruction ends with a jump to a word. The profile has the likely ones under `site`.
    Dispatch { word: Value, site: Option<u32> },
    /// The word on [`Trial`] must be called after all.
    Retract,
    /// The path has come to its end.
    Ended,
}

/// Where a path goes after an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    /// To the next word of the thread.
    Next,
    /// To the bytecode at this address, which follows the instruction.
    Continue(u32),
    /// To the word or bytecode at this address.
    Jump(Value),
}

pub type Traced = Result<Flow, TraceBreak>;

pub struct Tracer<'a> {
    pub source: &'a Source,
    pub graph: Graph,
    pub footprint: Footprint,
    pub path: Path,
    /// The other arms of the branches that the path has taken.
    pub forks: Vec<(Path, Traced)>,
    /// The code reads or writes a constant address outside plain memory, as a summary's caller has.
    pub addresses_stacks: bool,
    /// The instruction being traced, and the state before it: where the interpreter would take over.
    pc: Option<u32>,
    pub before: State,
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

    /// Traces the step from between two words of a thread.
    pub fn trace_next(&mut self) -> Traced {
        match self.source.target {
            Target::Portable(_) => self.trace_portable_next(),
            Target::Vm64(_) => self.trace_vm64(),
        }
    }

    /// Traces one instruction. If it starts a word, that is a [`TraceBreak`] unless `inlines_word` is set.
    pub fn trace(&mut self, pc: u32, inlines_word: bool) -> Traced {
        self.begin(Some(pc));
        self.inlines_word = inlines_word;
        match self.source.target {
            Target::Portable(_) => self.trace_portable(pc as u16),
            Target::Vm64(_) => self.start_vm64_word(pc),
        }
    }

    /// Marks the point that exits go back to.
    pub fn begin(&mut self, pc: Option<u32>) {
        (self.pc, self.has_forked) = (pc, false);
        self.before.copy_registers(&self.path.state);
    }

    /// Counts the present instruction, which a later exit then has behind it.
    pub fn take_step(&mut self) {
        self.path.state.steps_taken += i64::from(self.graph.is_metered);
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
        let block = &mut self.graph.blocks[self.path.block];
        (block.terminator, block.steps_taken) = (end, self.path.state.steps_taken);
        TraceBreak::Ended
    }

    pub fn emit(&mut self, step: Step) {
        if matches!(step, Step::Store(..) | Step::Serve { .. }) {
            self.path.state.checkpoint = None;
        }
        self.graph.blocks[self.path.block].steps.push(step);
    }

    pub fn guard(&mut self, condition: Condition, reason: Reason) {
        let exit = self.exit(reason);
        self.emit(Step::Guard(condition, exit));
    }

    /// Goes on only if a cell is nonzero. The interpreter meets the fault.
    pub fn require(&mut self, cell: Value) -> Result<(), TraceBreak> {
        match self.truth(cell) {
            Some(true) => {}
            Some(false) => return Err(self.leave(Reason::Other)),
            None => self.guard(Condition::Nonzero(cell), Reason::Other),
        }
        Ok(())
    }

    /// The same for a value that only a wild address takes to its limit. Nothing is to be learnt from that, so all such
    /// guards share the exit of the first until something is stored.
    pub fn require_below(&mut self, value: Value, limit: u64) -> Result<(), TraceBreak> {
        let is_below = self.graph.with(Binary::Less, value, limit);
        if is_below.number().is_some() {
            return self.require(is_below);
        }
        if self.path.state.bound(value) >= limit {
            let exit = self.path.state.checkpoint.unwrap_or_else(|| self.exit(Reason::Address));
            self.emit(Step::Guard(Condition::Nonzero(is_below), exit));
            self.path.state.checkpoint = Some(exit);
            self.path.state.note_bound(value, limit - 1);
        }
        Ok(())
    }

    pub fn compute(&mut self, function: Binary, a: Value, b: Value) -> Value {
        if function == Binary::Equal && b.number() == Some(0) && self.truth(a) == Some(true) {
            return Value::constant(0);
        }
        if matches!(function, Binary::Quotient(_) | Binary::Remainder(_)) && b.number().is_none() {
            let function = self.graph.unsigned_if_same(function, a, b);
            let result = self.graph.leaf(self.graph.bound_of(Expression::Binary(function, a, b)));
            self.emit(Step::Divide { function, operands: [a, b], result });
            return result;
        }
        let expression = self.graph.apply(function, a, b);
        self.pin_if_tall(expression)
    }

    pub fn pin_if_tall(&mut self, expression: Value) -> Value {
        if !self.graph.is_tall(expression) {
            return expression;
        }
        let result = self.graph.leaf(self.graph.bound(expression));
        self.emit(Step::Pin { expression, result });
        result
    }

    pub fn trace_service<const RESULTS: usize>(
        &mut self,
        service: Service,
        arguments: &[Value],
    ) -> Result<[Value; RESULTS], TraceBreak> {
        self.refuse_trial()?;
        (0..).zip(arguments).for_each(|(index, &argument)| self.emit(Step::Store(Storage::Operand(index), argument)));
        let refused = self.exit(Reason::Other);
        self.emit(Step::Serve { service, refused });
        // The call costs the host's registers anyway, and may change memory.
        self.path.state.contents.variables.clear();
        self.path.state.fetches.clear();
        Ok(std::array::from_fn(|index| self.graph.load(self.path.block, Storage::Operand(index as u8))))
    }
}
