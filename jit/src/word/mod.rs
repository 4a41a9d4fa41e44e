//! The word compiler, for the portable machines and `vm64`. `docs/word-compiler.md` follows one word through it.
//!
//! | Module | Thread | Job |
//! |---|---|---|
//! | [`runner`] | guest | Switches between the tiers, keeps the [`profile`], and tells the policy what happens. |
//! | [`frontend`] | compiler | Follows every path through a [`source`], partly evaluating it into the [`ir`]. |
//! | [`passes`] | compiler | Improve the IR, and add the checks that it needs. |
//! | [`emit`] | compiler | Translates it for Cranelift. |
//! | [`target`] | both | How the machines differ. |
//! | [`abi`], [`deopt`] | both | What compiled code and the runner agree on. |

mod abi;
mod compile;
mod deopt;
mod emit;
mod excerpt;
mod frontend;
mod ir;
mod passes;
mod profile;
mod runner;
mod source;
mod table;
mod target;

pub use runner::{Vm64Machine, WordRunner};
