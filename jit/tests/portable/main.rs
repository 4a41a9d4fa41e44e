//! The word compiler against the interpreter, on images made for the purpose.

mod assembler;
mod equivalence;
mod limits;
mod observe;
mod programs;
