//! Interprets the guest one instruction at a time, and adds what it does to a trace graph.

mod dispatchers;
mod session;

use forthwith_runtime::Stop;

use self::dispatchers::Dispatchers;
pub use self::session::Session;
use super::place::Place;
use super::trace::{NodeId, Stacks, TraceGraph};
use crate::tiering::Novelty;

/// What a VM's recordings have taught it about its guest, whatever region they were for.
#[derive(Default)]
pub struct Recorder {
    /// Assumed bytes that the guest has stored to, if only the value that they had.
    pub stored_while_assumed: Vec<u32>,
    dispatchers: Dispatchers,
}

/// What came of a recording.
pub struct Recording {
    pub end: RecordingEnd,
    pub novelty: Novelty,
    /// The first node with no known successor where another region could start.
    pub frontier: Option<NodeId>,
    pub instructions: u32,
}

/// Why a recording ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordingEnd {
    Stop(Stop),
    /// Compiled code can go on from this node of the graph.
    Rejoined(NodeId),
    /// The guest is at a foreign node with this place.
    Left(Place),
    /// The guest is repeating a loop that has nothing more to show.
    Quiet,
    TooLong,
    /// It found a new copy of NEXT, so that what it has recorded is of little use.
    FoundNext,
    /// The board needs attention, or the fuel ran out.
    Interrupted,
}

/// The compiled code that a recording can end at.
pub trait Entries {
    fn has_node(&self, node: NodeId) -> bool;
    /// An entry that would do for this node.
    fn like(&self, graph: &TraceGraph, node: NodeId, stacks: Stacks) -> Option<Like>;
}

pub enum Like {
    /// A node of the graph being recorded.
    Own(NodeId),
    Foreign,
}
