//! The word compiler, for the portable machines. `docs/word-compiler.md` gives the design and its reasons.
//!
//! - [`runner`], [`tiering`], [`history`] and [`profile`] decide what to compile, and switch between the tiers.
//! - [`explore`] drives the [`tracer`] along every path, which partly evaluates the code into a [`graph`].
//! - [`select`], [`simplify`] and [`counters`] improve the graph; [`anchors`] and [`checks`] complete it.
//! - [`emit`] writes it as Cranelift IR that follows the [`abi`].

mod abi;
mod anchors;
mod calls;
mod checks;
mod counters;
mod emit;
mod exits;
mod explore;
mod flow;
mod fold;
mod graph;
mod history;
mod inlining;
mod liveness;
mod memory;
mod profile;
mod runner;
mod select;
mod shape;
mod simplify;
mod source;
mod state;
mod switch;
mod tiering;
mod tracer;
mod uses;

pub use runner::WordRunner;

use self::anchors::Anchors;
use self::exits::ExitRecord;
use self::explore::{Explored, explore};
use self::flow::ControlFlow;
use self::inlining::Inliner;
use self::source::{Entry, Source};
use crate::backend::{Backend, BackendError};
use crate::unit::{Key, Unit};

/// What a runner needs of a unit besides its code.
struct Details {
    entry: Entry,
    /// The interpreter would be through it sooner than it could hand over.
    is_tiny: bool,
    /// The code points into these.
    _exits: Box<[ExitRecord]>,
}

/// All that the compiler thread needs to make one unit.
struct Request {
    key: Key,
    entry: Entry,
    source: Source,
    wants_tiny: bool,
}

impl Request {
    fn compile(mut self, backend: &mut Backend) -> Result<Option<Unit>, BackendError> {
        let Some((Explored { mut graph, footprint, .. }, is_tiny)) = self.explore() else { return Ok(None) };
        let checks_each_block = self.source.lessons.checks_each_block;
        if !checks_each_block {
            let flow = ControlFlow::of(&graph);
            select::convert_branches(&mut graph, &flow);
        }
        let flow = ControlFlow::of(&graph);
        simplify::simplify(&mut graph, &flow);
        let counted_loops = counters::bound_counters(&mut graph, &flow);
        simplify::refold(&mut graph, &flow);
        let anchors = Anchors::of(&graph, &flow);
        checks::check_depth(&mut graph, &flow, &anchors, checks_each_block);
        checks::check_progress(&mut graph, &flow, &counted_loops);
        let finished = emit::Finished {
            graph: &graph,
            flow: &flow,
            anchors: &anchors,
            layout: self.source.layout,
            entry: self.entry,
        };
        let (code, exits) = emit::emit(backend, finished)?;
        Ok(Some(Unit::new(self.key, code, footprint, Details { entry: self.entry, is_tiny, _exits: exits })))
    }

    /// Explores until the code assumes none of the bytes that it stores to. Also says whether the word is tiny.
    fn explore(&mut self) -> Option<(Explored, bool)> {
        loop {
            let mut inliner = Inliner::new(&self.source);
            let is_tiny = matches!(self.entry, Entry::Code(word) if inliner.is_tiny(word));
            if is_tiny && !self.wants_tiny {
                return None;
            }
            let explored = explore(&self.source, &mut inliner, self.entry, None)?;
            let footprint = &explored.footprint;
            let mut rewritten = footprint.written.iter().filter(|&&address| footprint.assumes(address)).peekable();
            if rewritten.peek().is_none() {
                return Some((explored, is_tiny));
            }
            self.source.lessons.unstable.extend(rewritten.map(|&address| address as u16));
        }
    }
}
