//! The region compiler, for any machine with a real CPU. `docs/region-compiler.md` gives the design and its reasons.
//!
//! | Module | Thread | Job |
//! |---|---|---|
//! | [`runner`] | guest | Chooses what to run, record and compile, within a budget. |
//! | [`record`] | guest | Interprets closely, and adds what the guest does to a [`profile`]. |
//! | [`compile`] | compiler | Runs a profile's instructions on [`expr`]essions, and turns the result into host code. |
//! | [`links`], [`recipe`] | both | What compiled code and the runner agree on. |

mod compile;
mod expr;
mod links;
mod place;
mod profile;
mod recipe;
mod record;
mod runner;
mod target;

pub use runner::BoardRunner;
