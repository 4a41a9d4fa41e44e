//! A guest together with the tier that runs it.

use forthwith_runtime::{Guest, Stop};

use crate::inspect::Inspect;
use crate::stats::Stats;

/// Runs one guest. Between two runs the host may change the guest freely, and move the runner to another thread.
pub trait Runner: Inspect + Send {
    fn run(&mut self) -> Stop;
    fn guest(&self) -> &dyn Guest;
    fn guest_mut(&mut self) -> &mut dyn Guest;
    fn stats(&self) -> Stats;

    /// The host has restored a snapshot. Code that no longer fits was not modified by the guest, and may well fit
    /// again.
    fn rewound(&mut self) {}
}
