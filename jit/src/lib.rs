//! Forthwith's compilers from guest code to host code.
//!
//! One rule keeps all compiled code right: a unit records the guest bytes that it assumed, and a VM
//! runs it only while its own bytes match. On anything unusual a unit writes the guest's state back, and the
//! interpreter goes on from that instruction.

mod backend;
mod cache;
mod engine;
mod inspect;
mod installed;
mod region;
mod runner;
mod table;
mod unit;
mod word;
mod worker;

pub use engine::{Engine, Settings, Tier};
pub use inspect::{Code, Inspect, Keep, Listing, Obstacle};
pub use region::BoardRunner;
pub use runner::{Runner, Stats};
