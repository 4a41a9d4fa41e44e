//! What the guest has been seen to do: a [`TraceGraph`] for each of its [`Routines`].

mod context;
mod graph;
mod node;
mod routine;
mod routines;

pub use self::context::{Context, Flow, Movement};
pub use self::graph::TraceGraph;
pub use self::node::{AddressRange, Departure, FixedStacks, NodeId, Stacks};
pub use self::routines::{Position, RoutineId, Routines};
