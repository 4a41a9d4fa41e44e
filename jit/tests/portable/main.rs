//! The word compiler against the interpreter, on images made for the purpose.

mod assembler;
#[path = "../support/choices.rs"]
mod choices;
mod equivalence;
mod limits;
mod observe;
mod programs;
mod reference;
