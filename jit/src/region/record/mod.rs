//! Interprets the guest one instruction at a time, and adds what it does to the trace graphs of its routines.
//!
//! [`session`] follows the edges that a graph has, and [`growth`] decides what becomes of a new one.

mod dispatchers;
mod growth;
mod inference;
mod session;

use forthwith_runtime::Stop;

use self::dispatchers::Dispatchers;
use self::inference::Inference;
pub use self::session::Session;
use super::target::Inferred;
use super::trace::{Position, RoutineId, Stacks};
use crate::tiering::{Novelty, Ticks};

/// What a VM's recordings have taught it about its guest, whatever routine they were in.
#[derive(Default)]
pub struct Recorder {
    /// Assumed bytes that the guest has stored to, if only the value that they had.
    pub stored_while_assumed: Vec<u32>,
    /// The most bytes that each stack has held at a call.
    pub depths: Stacks,
    dispatchers: Dispatchers,
    inference: Inference,
}

/// What came of a recording.
pub struct Recording {
    pub end: RecordingEnd,
    pub novelty: Novelty,
    pub instructions: u32,
    pub new_nodes: usize,
    /// What copying graphs has cost.
    pub copying: Ticks,
    /// Each routine that it ran in, with the instructions that it ran there.
    pub visits: Vec<(RoutineId, u32)>,
}

/// Why a recording ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordingEnd {
    Stop(Stop),
    /// Compiled code can go on from here.
    Rejoined(Position),
    /// The guest is repeating what has nothing more to show.
    Quiet,
    TooLong,
    /// The guest is in a callee that has proved not to be worth inlining.
    Outlined,
    /// It found a new copy of NEXT, and has lost its place in the thread.
    FoundNext,
    /// It has found out that the guest is a threaded Forth, so that all that was recorded is of little use.
    FoundIp(Inferred),
    /// The board needs attention, or the fuel ran out.
    Interrupted,
}
