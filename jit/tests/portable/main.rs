//! The word compiler against the interpreter, on images made for the purpose.

mod assembler;
#[path = "../support/choices.rs"]
mod choices;
mod cliffs;
#[path = "../support/engines.rs"]
mod engines;
mod equivalence;
mod failures;
mod limits;
mod listing;
mod observe;
mod programs;
mod reference;
mod tiering;

use forthwith_runtime::cvm::{Image, Op, Revision};

use crate::assembler::{Assembler, Item};

/// A program that runs these items and leaves.
fn image(revision: Revision, main: impl Fn(&mut Assembler) -> Vec<Item>) -> Image {
    let mut asm = Assembler::new(revision);
    let items = [main(&mut asm), vec![Item::Do(Op::Bye)]].concat();
    let main = asm.colon(&items);
    asm.finish(main)
}
