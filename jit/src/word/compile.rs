//! The job that makes one unit, on the compiler's thread.

use super::abi::HostFunctions;
use super::deopt::ExitRecord;
use super::frontend::inlining::Inliner;
use super::frontend::{Explored, explore};
use super::ir::Terminator;
use super::source::{Entry, Source};
use super::{emit, passes};
use crate::code::compilation::Compilation;
use crate::code::compiler::Job;
use crate::code::failure::CompileError;
use crate::code::unit::{Key, Unit};
use crate::debug::Pass;

/// What a runner needs of a unit besides its code.
pub struct WordUnit {
    pub entry: Entry,
    /// The interpreter would be through it sooner than it could hand over.
    pub is_tiny: bool,
    /// The table of words must have room for this one.
    pub highest_word: u32,
    /// The steps that the guest must have left for it to start.
    pub reserve: i64,
    /// The code points into these.
    _exits: Box<[ExitRecord]>,
}

pub struct WordJob {
    pub key: Key,
    pub entry: Entry,
    pub source: Source,
    pub wants_tiny: bool,
    pub host: HostFunctions,
}

impl Job for WordJob {
    fn address(&self) -> u32 {
        self.entry.address()
    }

    fn compile(mut self: Box<Self>, compilation: &mut Compilation) -> Result<Option<Unit>, CompileError> {
        self.source.trusts_profile &= compilation.runs(Pass::Speculate);
        let Some((Explored { mut graph, mut footprint, .. }, is_tiny)) = self.explore(compilation.runs(Pass::Inline))
        else {
            return Ok(None);
        };
        compilation.pass(Pass::Frontend, &mut graph, |_| {})?;
        let finished = passes::finish(compilation, graph, &self.source, self.entry, &mut footprint)?;
        let (code, exits) = emit::emit(compilation, &finished, self.source.target, self.entry, &self.host)?;
        let callees = finished.flow.order.iter().filter_map(|&block| match finished.graph.blocks[block].terminator {
            Terminator::Call(call) => call.word.address(),
            _ => None,
        });
        let highest_word = callees.fold(self.entry.address(), u32::max);
        Ok(Some(Unit::new(
            self.key,
            code,
            footprint,
            WordUnit { entry: self.entry, is_tiny, highest_word, reserve: finished.reserve, _exits: exits },
        )))
    }
}

impl WordJob {
    /// Explores until the code assumes none of the bytes that it stores to. Also says whether the word is tiny.
    fn explore(&mut self, inlines: bool) -> Option<(Explored, bool)> {
        loop {
            let mut inliner = Inliner::new(&self.source, inlines);
            let is_tiny = matches!(self.entry, Entry::Code(word) if inliner.is_tiny(word));
            if is_tiny && !self.wants_tiny {
                return None;
            }
            let Some(mut explored) = explore(&self.source, &mut inliner, self.entry, None) else {
                // Its joins would not settle. Those of a smaller part may, and the rest gets units of its own.
                self.source.most_instructions = Some(self.source.most_instructions / 4).filter(|&size| size >= 100)?;
                continue;
            };
            explored.footprint = explored.footprint.sorted();
            let footprint = &explored.footprint;
            let mut rewritten = footprint.written.iter().filter(|&&address| footprint.assumes(address)).peekable();
            if rewritten.peek().is_none() {
                return Some((explored, is_tiny));
            }
            rewritten.for_each(|&address| self.source.volatility.make_volatile(address));
        }
    }
}
