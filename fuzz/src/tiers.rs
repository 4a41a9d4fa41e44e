//! Compiled code against the interpreter. The input chooses the tier, the length of the run, any step limit and the
//! program.

use forthwith_jit::{Engine, Schedule};
use forthwith_runtime::cvm::Revision;

use crate::choices::Choices;
use crate::engines::{Timing, settings};
use crate::lockstep::{self, Program};
use crate::programs::{generate, generate_raw};
use crate::reference::{Interrupts, Reference};
use crate::{vm64_programs, vm64_reference};

const SHIPPED: Timing = Timing::Shipped(Schedule::Repeatable);

pub fn portable(revision: Revision, input: &[u8]) {
    const MOST_WORDS_IN_A_ROUND: u32 = 400;
    let choices = &mut choices(input);
    // Only a longer run gets hot enough for the JIT, or reaches the generator's rare branches.
    let (timing, rounds) = choices.pick(&[
        (Timing::Eager, 0x10),
        (Timing::Eager, 0x110),
        (Timing::Immediate, 0x110),
        (Timing::Immediate, 0x480),
        (SHIPPED, 0x480),
    ]);
    let (limit, most_words) = (step_limit(choices), MOST_WORDS_IN_A_ROUND * u32::from(rounds));
    let program = choices.pick(&[generate, generate, generate_raw])(revision, choices, rounds);
    let reference = match limit {
        Some(fraction) => Reference::limited(&program, most_words, fraction),
        None => Reference::of(&program, most_words),
    };
    let engine = Engine::new(settings(timing));
    // The shipped policy's code comes too late for a first run, and the second finds it in the cache.
    let runs = if timing == SHIPPED { &[Interrupts::None, Interrupts::AtRandom][..] } else { &[Interrupts::None] };
    if let Some(difference) = runs.iter().find_map(|&interrupts| reference.compare(&engine, interrupts).err()) {
        panic!("{difference}");
    }
}

pub fn vm64(input: &[u8]) {
    const MOST_INSTRUCTIONS_IN_A_ROUND: u64 = 600;
    let choices = &mut choices(input);
    let (timing, rounds) =
        choices.pick(&[(Timing::Eager, 8), (Timing::Eager, 70), (Timing::Immediate, 800), (SHIPPED, 1200)]);
    let (limit, most_instructions) = (step_limit(choices), MOST_INSTRUCTIONS_IN_A_ROUND * u64::from(rounds));
    let program = vm64_programs::generate(choices, rounds);
    let reference = match limit {
        Some(fraction) => vm64_reference::Reference::limited(&program, most_instructions, fraction),
        None => vm64_reference::Reference::of(&program, most_instructions),
    };
    let engine = Engine::new(settings(timing));
    for is_second_run in [false, true].into_iter().take(1 + usize::from(timing == SHIPPED)) {
        reference.compare(&engine, is_second_run).unwrap_or_else(|difference| panic!("{difference}"));
    }
}

pub fn board(generators: &[fn(&mut Choices) -> Program], input: &[u8]) {
    let choices = &mut choices(input);
    let (timing, longest) = choices.pick(&[(Timing::Eager, 4_000), (Timing::Immediate, 60_000), (SHIPPED, 60_000)]);
    let mut slices: Vec<_> = (0..choices.u8(1..=4)).map(|_| choices.u64(1..longest)).collect();
    // The last steps before a limit are interpreted, so they come on top of the others.
    let limit = step_limit(choices).map(|fraction| 100_000 + (slices.iter().sum::<u64>() as f64 * fraction) as u64);
    slices.extend(limit);
    let (program, engine) = (choices.pick(generators)(choices), Engine::new(settings(timing)));
    for _ in 0..=usize::from(timing == SHIPPED) {
        match limit {
            Some(_) => lockstep::compare_within(&program, &engine, &slices, limit, "this input"),
            None => lockstep::compare(&program, &engine, &slices, "this input"),
        };
    }
}

/// Half of all runs have one, as a fraction of their length. Some of those end before it.
fn step_limit(choices: &mut Choices) -> Option<f64> {
    Some(f64::from(choices.u8(0..=255)) / 100.0).filter(|&fraction| fraction < 1.28)
}

/// The first byte seeds the filler, and whatever the rest of the input leaves open.
fn choices(input: &[u8]) -> Choices {
    let (&seed, script) = input.split_first().unwrap_or((&0, &[]));
    Choices::new(script, seed.into())
}
