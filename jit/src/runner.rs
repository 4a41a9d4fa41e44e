//! A guest together with the tier that runs it.

use std::time::Duration;

use forthwith_runtime::{Guest, Stop};

use crate::engine::Compiled;
use crate::inspect::Inspect;

/// Runs one guest. Between two runs the host may change the guest freely, and move the runner to another thread.
pub trait Runner: Inspect + Send {
    fn run(&mut self) -> Stop;
    fn guest(&self) -> &dyn Guest;
    fn guest_mut(&mut self) -> &mut dyn Guest;
    fn stats(&self) -> Stats;

    /// The host has restored a snapshot. Code that no longer fits was not modified by the guest, and may well fit again.
    fn rewound(&mut self) {}
}

/// What one runner has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Guest instructions that the interpreter ran.
    pub interpreted: u64,
    /// Guest instructions that compiled code stood for. Only the region compiler counts them.
    pub compiled: Option<u64>,
    /// Times that the interpreter handed over to compiled code.
    pub compiled_entries: u64,
    /// Times that compiled code met something unusual and handed back.
    pub side_exits: u64,
    pub units_compiled: u64,
    /// Units taken from the engine's cache instead of compiled.
    pub units_reused: u64,
    pub code_bytes: u64,
    /// Units dropped because a byte that they assumed changed.
    pub invalidations: u64,
    pub compile_time: Duration,
}

impl Stats {
    pub(crate) fn record(&mut self, compiled: &Compiled) {
        self.compile_time += compiled.time;
        if let Some(unit) = &compiled.unit {
            self.units_compiled += 1;
            self.code_bytes += unit.code.size() as u64;
        }
    }
}

/// The runner of [`Tier::Interp`](crate::Tier::Interp).
pub(crate) struct Interpreted<G>(pub G);

impl<G> Inspect for Interpreted<G> {}

impl<G: Guest> Runner for Interpreted<G> {
    fn run(&mut self) -> Stop {
        self.0.interpret()
    }

    fn guest(&self) -> &dyn Guest {
        &self.0
    }

    fn guest_mut(&mut self) -> &mut dyn Guest {
        &mut self.0
    }

    fn stats(&self) -> Stats {
        Stats { interpreted: self.0.interpreted(), ..Stats::default() }
    }
}
