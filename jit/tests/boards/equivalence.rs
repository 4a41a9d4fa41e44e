//! Each generator's programs, and a few fixed ones, in lockstep with the interpreter.

use forthwith_jit::{Engine, InjectedFault, Pass, Runner, Schedule};

use crate::choices::Choices;
use crate::engines::{Timing, settings};
use crate::lockstep::{Program, compare, compare_within};
use crate::z80::{self, JP, LD_HL};
use crate::{subroutines, w65c816};

/// Checks the programs that `generate` makes from the first few seeds, and that much of their work was compiled.
fn check(seeds: u64, generate: fn(&mut Choices) -> Program) {
    let seeds = std::env::var("FORTHWITH_SEEDS").map_or(0..seeds, |seeds| {
        let (first, end) = seeds.split_once("..").unwrap_or(("0", &seeds));
        first.parse().unwrap()..end.parse().unwrap()
    });
    let optional = Vec::from_iter(Pass::ALL.iter().filter(|pass| pass.is_optional()));
    let (mut total, mut interpreted, mut shipped_entries, mut stopped_after_compiled_code) = (0, 0, 0, 0);
    for seed in seeds {
        let choices = &mut Choices::new(&[], seed);
        let (program, name) = (generate(choices), format!("seed {seed}"));
        let mut run =
            |engine: &Engine, longest| compare(&program, engine, &[(); 8].map(|()| choices.u64(1..longest)), &name);
        let mut without_a_pass = settings(Timing::Immediate);
        without_a_pass.debug.disabled.insert(*optional[seed as usize % optional.len()]);
        let ways = [(settings(Timing::Eager), 4_000), (settings(Timing::Immediate), 30_000), (without_a_pass, 8_000)];
        for (settings, longest) in ways {
            let runner = run(&Engine::new(settings), longest);
            total += runner.instructions();
            interpreted += runner.stats().interpreted;
        }
        if seed % 4 == 0 {
            for schedule in [Schedule::Repeatable, Schedule::Background] {
                // Like a job in a batch, the second run finds in the cache what was too late for the first.
                let engine = engine(Timing::Shipped(schedule));
                shipped_entries += [(); 2].map(|()| run(&engine, 150_000))[1].stats().compiled_entries;
            }
        }
        let timing = [Timing::Immediate, Timing::Eager, Timing::Shipped(Schedule::Repeatable)][seed as usize % 3];
        let limit = choices.u64(100_000..300_000);
        let runner = compare_within(&program, &engine(timing), &[2 * limit], Some(limit), &name);
        stopped_after_compiled_code += u64::from(runner.instructions() > limit && runner.stats().compiled_entries > 0);
    }
    assert!(interpreted < total / 4 * 3, "{interpreted} of {total} instructions were interpreted");
    assert!(shipped_entries > 0, "no compiled code ran under the shipped policy");
    assert!(stopped_after_compiled_code > 0, "no run with compiled code met its step limit");
}

fn engine(timing: Timing) -> Engine {
    Engine::new(settings(timing))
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
fn z80_subroutines() {
    check(12, subroutines::z80);
}

#[test]
fn subroutines_in_emulation_mode() {
    check(8, subroutines::mos6502);
}

#[test]
fn one_long_chain_of_arithmetic() {
    // adc a,b; rla and daa; sbc hl,de; rr (hl)
    for instruction in [&[0x88][..], &[0x17, 0x27], &[0xed, 0x52], &[0xcb, 0x1e]] {
        let image = [&[LD_HL, 0, 0x80], &instruction.repeat(700)[..], &[JP, 3, 0]].concat();
        let program = Program { machine: "cpu = 'z80'".into(), image };
        let runner = compare(&program, &engine(Timing::Eager), &[10_000], "fixed program");
        assert!(runner.stats().interpreted < 5000);
    }
}

#[test]
fn an_endless_loop_around_an_unrolled_one_still_pauses() {
    // again: rlc c; djnz again; ld b,3; forty of inc de; jr again
    let image = [&[0xcb, 0x01, 0x10, 0xfc, 0x06, 3], &[0x13; 40][..], &[0x18, 0xd0]].concat();
    let program = Program { machine: "cpu = 'z80'".into(), image };
    let runner = compare(&program, &engine(Timing::Eager), &[20_000; 3], "fixed program");
    assert!(runner.stats().interpreted < 10_000);
}

#[test]
fn a_failed_region_is_interpreted_until_a_later_attempt_succeeds() {
    // again: inc de; jr again
    let program = Program { machine: "cpu = 'z80'".into(), image: vec![0x13, 0x18, 0xfd] };
    for fault in [InjectedFault::Panic(Pass::Frontend), InjectedFault::Verifier, InjectedFault::SizeLimit] {
        let mut settings = settings(Timing::Immediate);
        (settings.debug.fault, settings.debug.faulty_job, settings.debug.is_strict) = (Some(fault), Some(1), false);
        let engine = Engine::new(settings);
        let stats = compare(&program, &engine, &[100_000], "fixed program").stats();
        assert!(engine.compile_failures() == 1 && stats.interpreted < 50_000, "{fault:?} {stats:?}");
    }
}
