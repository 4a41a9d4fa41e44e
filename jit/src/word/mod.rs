//! The word compiler, for the portable machines. `docs/word-compiler.md` gives the design and its reasons.
//!
//! - [`run`] switches between the tiers, and decides from the [`profile`] what to compile.
//! - [`explore`] follows every path through a [`source`], and partly evaluates the code into a [`graph`].
//! - [`passes`] improve and complete the graph.
//! - [`emit`] writes it as Cranelift IR.

mod emit;
mod explore;
mod graph;
mod passes;
mod profile;
mod run;
mod source;

pub use run::WordRunner;

use self::explore::inlining::Inliner;
use self::explore::{Explored, explore};
use self::run::exits::ExitRecord;
use self::source::{Entry, Source};
use crate::backend::{Backend, BackendError};
use crate::unit::{Key, Unit};

/// What a runner needs of a unit besides its code.
struct Details {
    entry: Entry,
    /// The interpreter would be through it sooner than it could hand over.
    is_tiny: bool,
    is_metered: bool,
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
        let Some((Explored { graph, mut footprint, .. }, is_tiny)) = self.explore() else { return Ok(None) };
        let finished = passes::finish(graph, &self.source, &mut footprint);
        let (code, exits) = emit::emit(backend, &finished, self.source.layout, self.entry)?;
        let details = Details { entry: self.entry, is_tiny, is_metered: self.source.is_metered, _exits: exits };
        Ok(Some(Unit::new(self.key, code, footprint, details)))
    }

    /// Explores until the code assumes none of the bytes that it stores to. Also says whether the word is tiny.
    fn explore(&mut self) -> Option<(Explored, bool)> {
        loop {
            let mut inliner = Inliner::new(&self.source);
            let is_tiny = matches!(self.entry, Entry::Code(word) if inliner.is_tiny(word));
            if is_tiny && !self.wants_tiny {
                return None;
            }
            let mut explored = explore(&self.source, &mut inliner, self.entry, None)?;
            explored.footprint = explored.footprint.sorted();
            let footprint = &explored.footprint;
            let mut rewritten = footprint.written.iter().filter(|&&address| footprint.assumes(address)).peekable();
            if rewritten.peek().is_none() {
                return Some((explored, is_tiny));
            }
            self.source.lessons.unstable.extend(rewritten.map(|&address| address as u16));
        }
    }
}
