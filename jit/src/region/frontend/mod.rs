//! Builds a region's IR from its trace graph.
//!
//! [`partition`] chooses the nodes, and where to cut them into fragments. [`explore`] walks each fragment, with
//! [`symbolic`] to run its instructions and [`memory`] to hold back their stores. [`guards`] says what that
//! relies on.

mod assumptions;
mod explore;
mod guards;
mod memory;
mod partition;
mod span;
mod symbolic;
mod unroll;

pub use self::assumptions::Assumptions;
pub use self::explore::{Optimisations, explore};
pub use self::memory::NEEDS_CARE;
pub use self::partition::Partition;
pub use self::symbolic::Symbolic;
