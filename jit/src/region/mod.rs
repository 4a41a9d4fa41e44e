//! The region compiler, for any machine with a real CPU. `docs/region-compiler.md` follows one loop through it.
//!
//! | Module | Thread | Job |
//! |---|---|---|
//! | [`runner`] | guest | Switches between the interpreter, the recorder and compiled code, as the policy says. |
//! | [`record`] | guest | Interprets closely, and adds what the guest does to the [`trace`] graph of each routine. |
//! | [`frontend`] | compiler | Runs the graph's instructions on expressions, and so builds the [`ir`]. |
//! | [`lower`] | compiler | Translates that for Cranelift. |
//! | [`abi`], [`deopt`] | both | What compiled code and the runner agree on. |

mod abi;
mod compile;
mod deopt;
mod frontend;
mod ir;
mod lower;
mod place;
mod record;
mod runner;
mod target;
mod trace;

pub use runner::BoardRunner;
