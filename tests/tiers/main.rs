//! The tiers against one another on Forth source, and what a failing compiler or device may cost a run.

mod equivalence;
mod failures;
mod generator;
mod hosts;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use forthwith::inspect::{self, Purpose};
use forthwith::{Engine, Tier};

/// An engine with the options of `--debug-jit`, which compiles from the start.
fn engine(tier: Tier, options: &str) -> Engine {
    inspect::engine(tier, Purpose::LongRun, options.parse().unwrap())
}

/// The interpreter needs a quarter of this.
fn on_small_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap())
}
