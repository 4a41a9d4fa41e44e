//! What `see`, `profile`, `bench`, the debugger and the perf map are made of.
//!
//! **This is not part of the library's interface.** It is public only for the command and the fuzzers, and may change in
//! any release.
#![allow(missing_docs)]

mod code;
mod engines;
mod prelude;
mod profile;
mod see;
pub mod state;
mod system;

pub use code::{Listing, Symbol, listings, symbols};
pub use engines::{Purpose, engine};
pub use forthwith_jit::{DebugOptions, ExitKind, silence_compiler_panics};
pub use profile::{Profile, Row};
pub use see::see;

pub use crate::debug::{Cost, Debugger, Tracing, Until};
pub use crate::dialect::Prelude;
