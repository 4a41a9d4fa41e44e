//! Interprets the guest one instruction at a time, and adds what it does to a profile.

mod dispatchers;
mod session;
mod volatility;

use forthwith_runtime::Stop;

use self::dispatchers::Dispatchers;
pub use self::session::Session;
pub use self::volatility::{Temper, Volatility};
use super::place::Place;
use super::profile::{Lesson, NodeId, Profile, Stacks};

/// What a VM's recordings have taught it about its guest, whatever region they were for.
#[derive(Default)]
pub struct Recorder {
    pub volatility: Volatility,
    /// Assumed bytes that the guest has stored to, if only the value that they had.
    pub contested: Vec<u32>,
    dispatchers: Dispatchers,
}

/// How long a recording may last.
#[derive(Clone, Copy)]
pub struct Length {
    /// In instructions.
    pub most: u32,
    /// It ends sooner once it has found nothing new for this many.
    pub quiet: u32,
    /// The most that it may [cost](Recording::cost).
    pub allowance: u32,
}

impl Length {
    /// The most nodes that it can add.
    pub fn room(self) -> usize {
        (self.allowance / (Recording::INSTRUCTION + Recording::NEW_NODE)).min(self.most).min(4000) as usize
    }
}

/// What came of a recording.
pub struct Recording {
    pub end: End,
    pub lesson: Lesson,
    /// The first node with no known way on where another region could start.
    pub frontier: Option<NodeId>,
    pub instructions: u32,
    pub new_nodes: u32,
}

impl Recording {
    const INSTRUCTION: u32 = 12;
    const NEW_NODE: u32 = 40;

    /// How much longer it took than interpreting would have, in the time of an interpreted instruction.
    #[inline]
    pub fn cost(&self) -> u32 {
        200 + Self::INSTRUCTION * self.instructions + Self::NEW_NODE * self.new_nodes
    }
}

/// Why a recording ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Stop(Stop),
    /// Compiled code can go on from this node of the profile.
    Rejoined(NodeId),
    /// The guest is at a foreign node with this place.
    Left(Place),
    /// The guest is going round a loop that has nothing more to show.
    Quiet,
    TooLong,
    /// It found a new copy of NEXT, so that what it has recorded is of little use.
    Enlightened,
    /// The board needs attention, or the fuel or the allowance ran out.
    Interrupted,
}

/// The compiled code that a recording can end at.
pub trait Entries {
    fn has_node(&self, node: NodeId) -> bool;
    /// An entry that would do for this node.
    fn like(&self, profile: &Profile, node: NodeId, stacks: Stacks) -> Option<Like>;
}

pub enum Like {
    /// A node of the profile being recorded.
    Own(NodeId),
    Foreign,
}
