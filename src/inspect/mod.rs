//! What `see`, `profile`, `bench` and the perf map are made of.
//!
//! **This is not part of the library's interface.** It is public only for the command and the fuzzers, and may change in
//! any release.
#![allow(missing_docs)]

mod code;
mod prelude;
mod profile;
mod see;
mod system;

pub use code::{Listing, Symbol, engine_keeping_code, engine_keeping_listings, listings, symbols};
pub use profile::{Profile, Row};
pub use see::see;

pub use crate::dialect::Prelude;
