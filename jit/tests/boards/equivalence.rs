//! Each generator's programs, and a few fixed ones, in lockstep with the interpreter.

use forthwith_jit::{Runner, Tier};

use crate::choices::Choices;
use crate::lockstep::{Program, compare};
use crate::w65c816;
use crate::z80::{self, JP, LD_HL};

/// Checks the programs that `generate` makes from the first few seeds, and that much of their work was compiled.
fn check(seeds: u64, generate: fn(&mut Choices) -> Program) {
    let seeds = std::env::var("FORTHWITH_SEEDS").map_or(0..seeds, |seeds| {
        let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
        first.parse().unwrap()..end.parse().unwrap()
    });
    let (mut total, mut interpreted) = (0, 0);
    for seed in seeds {
        let choices = &mut Choices::new(&[], seed);
        let image = generate(choices).load();
        for (tier, length) in [(Tier::Eager, 4_000), (Tier::Jit, 30_000)] {
            let runner = compare(&image, tier, (0..8).map(|_| choices.u64(1..length)), &format!("seed {seed}"));
            total += runner.instructions();
            interpreted += runner.stats().interpreted;
        }
    }
    assert!(interpreted < total / 4 * 3, "{interpreted} of {total} instructions were interpreted");
}

#[test]
fn z80_random_bytes() {
    check(12, z80::random_bytes);
}

#[test]
fn z80_loops() {
    check(40, z80::loops);
}

#[test]
fn z80_arithmetic() {
    check(30, z80::arithmetic);
}

#[test]
fn z80_threaded_code() {
    check(40, z80::threaded_code);
}

#[test]
fn w65c816_random_bytes() {
    check(6, w65c816::random_bytes);
}

#[test]
fn w65c816_loops_that_switch_modes() {
    check(30, w65c816::loops_that_switch_modes);
}

#[test]
fn w65c816_direct_threaded_code() {
    check(15, w65c816::direct_threaded_code);
}

#[test]
fn w65c816_calls_with_data_after_them() {
    check(15, w65c816::calls_with_data_after_them);
}

#[test]
fn one_long_chain_of_arithmetic() {
    // adc a,b; rla and daa; sbc hl,de; rr (hl)
    for instruction in [&[0x88][..], &[0x17, 0x27], &[0xed, 0x52], &[0xcb, 0x1e]] {
        let image = [&[LD_HL, 0, 0x80], &instruction.repeat(700)[..], &[JP, 3, 0]].concat();
        let program = Program { machine: "cpu = 'z80'".into(), image };
        let runner = compare(&program.load(), Tier::Eager, [10_000].into_iter(), "fixed program");
        assert!(runner.stats().interpreted < 5000);
    }
}

#[test]
fn an_endless_loop_around_an_unrolled_one_still_pauses() {
    // again: rlc c; djnz again; ld b,3; forty of inc de; jr again
    let image = [&[0xcb, 0x01, 0x10, 0xfc, 0x06, 3], &[0x13; 40][..], &[0x18, 0xd0]].concat();
    let program = Program { machine: "cpu = 'z80'".into(), image };
    let runner = compare(&program.load(), Tier::Eager, [20_000; 3].into_iter(), "fixed program");
    assert!(runner.stats().interpreted < 10_000);
}
