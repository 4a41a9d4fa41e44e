//! What the compilers' own work costs. These are rounded measurements, so that no decision has to read the host's
//! clock.

use super::Ticks;
use crate::code::unit::Unit;

/// How many guest instructions compiled code typically runs in a tick.
pub const COMPILED_PER_TICK: u64 = 32;
/// Going from the interpreter into compiled code and back. A side exit costs as much again.
pub const CROSSING: Ticks = 20;
/// Copying what a job needs, and waking the compiler's thread.
pub const SUBMISSION: Ticks = 15_000;

/// Compiling a unit, or finding that there is to be none.
pub fn compilation(unit: Option<&Unit>) -> Ticks {
    50_000 + 800 * unit.map_or(0, |unit| unit.code.size() as u64)
}

/// Marking a unit's bytes in the watch map, and clearing them later.
pub fn installation(unit: &Unit) -> Ticks {
    2000 + 12 * (unit.footprint.assumed.len() + unit.footprint.written.len()) as u64
}

/// What watching adds to interpreting so many instructions, with so many calls of a profiling hook.
pub fn watching(instructions: u64, hook_calls: u32) -> Ticks {
    instructions / 12 + 6 * u64::from(hook_calls)
}

/// What recording adds to interpreting so many instructions, of which so many were new to the trace graph.
pub fn recording(instructions: u32, new_nodes: usize) -> Ticks {
    200 + 12 * u64::from(instructions) + 40 * new_nodes as u64
}

/// Copying so many nodes of a trace graph.
pub fn copying(nodes: usize) -> Ticks {
    12 * nodes as u64
}
