//! Forthwith's compilers from guest code to host code.
//!
//! One rule keeps all compiled code right: a unit records the guest bytes that it assumed, and a VM runs it only while
//! its own bytes match. On anything unusual a unit writes the guest's state back, and the interpreter goes on from that
//! instruction.
//!
//! Each of these modules imports only from those above it.
//!
//! | Module | Job |
//! |---|---|
//! | `code` | Makes, caches and installs units of host code, and contains the failures of compilations. |
//! | `tiering` | Decides when to compile, recompile and give up, and takes each unit through its life cycle. |
//! | `word`, `region` | The two compilers, each with its IR and with the runner that switches between the tiers. |

mod code;
mod debug;
mod engine;
mod inspect;
mod region;
mod runner;
mod stats;
mod tiering;
mod tiers;
mod word;

pub use code::failure::silence_compiler_panics;
pub use code::unit::{Keep, Listing};
pub use debug::{DebugOptionError, DebugOptions, InjectedFault, Pass};
pub use engine::{Engine, Settings, Tier};
pub use inspect::{Code, Inspect, Obstacle};
pub use region::BoardRunner;
pub use runner::Runner;
pub use stats::{ExitCounts, ExitKind, Stats};
pub use tiering::{Schedule, Tuning};
