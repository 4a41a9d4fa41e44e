//! Compiled code against the interpreter. The input chooses the tier, the length of the run and the program.

use forthwith_jit::Tier;
use forthwith_runtime::cvm::Revision;

use crate::choices::Choices;
use crate::lockstep::{self, Program};
use crate::programs::{generate, generate_raw};
use crate::reference::Reference;

pub fn portable(revision: Revision, input: &[u8]) {
    const MOST_WORDS_IN_A_ROUND: u32 = 400;
    let choices = &mut choices(input);
    // Only a longer run gets hot enough for the JIT, or reaches the generator's rare branches.
    let (tier, rounds) =
        choices.pick(&[(Tier::Eager, 0x10), (Tier::Eager, 0x110), (Tier::Jit, 0x110), (Tier::Jit, 0x480)]);
    let image = choices.pick(&[generate, generate, generate_raw])(revision, choices, rounds);
    if let Err(difference) = Reference::of(&image, MOST_WORDS_IN_A_ROUND * u32::from(rounds)).compare(tier) {
        panic!("{difference}");
    }
}

pub fn board(generators: &[fn(&mut Choices) -> Program], input: &[u8]) {
    let choices = &mut choices(input);
    let (tier, longest_stint) = choices.pick(&[(Tier::Eager, 4_000), (Tier::Jit, 60_000)]);
    let stints: Vec<_> = (0..choices.u8(1..=4)).map(|_| choices.u64(1..longest_stint)).collect();
    let image = choices.pick(generators)(choices).load();
    lockstep::compare(&image, tier, stints.into_iter(), "this input");
}

/// The first byte seeds the filler, and whatever the rest of the input leaves open.
fn choices(input: &[u8]) -> Choices {
    let (&seed, script) = input.split_first().unwrap_or((&0, &[]));
    Choices::new(script, seed.into())
}
