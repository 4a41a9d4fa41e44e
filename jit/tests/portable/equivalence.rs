//! Random programs end the same way in every tier. `FORTHWITH_SEEDS=FROM..TO` tries other seeds.

use std::ops::Range;

use fastrand::Rng;
use forthwith_jit::{Engine, Pass, Schedule, Stats};
use forthwith_runtime::Stop;
use forthwith_runtime::cvm::Revision;

use crate::choices::Choices;
use crate::engines::{Timing, settings};
use crate::programs::{generate, generate_raw};
use crate::reference::{Interrupts, Reference};

const ROUNDS: u16 = 0x0c00;
const MOST_WORDS: u32 = 1_500_000;

fn seeds(usual_count: u64) -> Range<u64> {
    let parse = |text: String| text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    std::env::var("FORTHWITH_SEEDS").map_or(0..usual_count, |text| parse(text).expect("FORTHWITH_SEEDS is FROM..TO"))
}

/// One optional pass is off for each seed in turn.
fn without_a_pass(seed: u64) -> Engine {
    let optional = Vec::from_iter(Pass::ALL.iter().filter(|pass| pass.is_optional()));
    let mut settings = settings(Timing::Immediate);
    settings.debug.disabled.insert(*optional[seed as usize % optional.len()]);
    Engine::new(settings)
}

fn check(revisions: &[Revision], usual_count: u64) {
    let (mut all, mut faults) = (Vec::<[Stats; 5]>::new(), 0);
    for (&revision, seed) in revisions.iter().cycle().zip(seeds(usual_count)) {
        let program = generate(revision, &mut Choices::new(&[], seed), ROUNDS);
        let reference = Reference::of(&program, MOST_WORDS);
        faults += reference.stops.iter().filter(|observation| matches!(observation.stop, Stop::Fault(_))).count();
        let compare = |engine: &Engine, interrupts| {
            reference.compare(engine, interrupts).unwrap_or_else(|error| panic!("{revision:?}, seed {seed}, {error}"))
        };
        let [eager, immediate] = [Timing::Eager, Timing::Immediate].map(|timing| Engine::new(settings(timing)));
        // These programs are over before their code is ready. Like jobs in a batch, later runs find it in the cache.
        let [repeatable, background] = [Schedule::Repeatable, Schedule::Background].map(|schedule| {
            let engine = Engine::new(settings(Timing::Shipped(schedule)));
            [(); 3].map(|()| compare(&engine, Interrupts::AtRandom))[2]
        });
        let others = [eager, immediate, without_a_pass(seed)].map(|engine| compare(&engine, Interrupts::None));
        all.push([others[0], others[1], others[2], repeatable, background]);
    }

    let compiled = [0, 1, 2, 3, 4].map(|way| all.iter().filter(|stats| stats[way].compiled_entries > 0).count());
    let (&in_background, others) = compiled.split_last().unwrap();
    let has_compiled = in_background > 0 && others.iter().all(|&count| count > all.len() / 2);
    assert!(has_compiled, "compiled code ran in {compiled:?} of {}", all.len());
    let happened = |count: fn(&Stats) -> u64| all.iter().flatten().any(|stats| count(stats) > 0);
    assert!(happened(|stats| stats.side_exits.total()) && happened(|stats| stats.invalidations) && faults > 0);
}

#[test]
fn tiers_agree_in_2021() {
    check(&[Revision::Y2021], 80);
}

#[test]
fn tiers_agree_in_2022() {
    check(&[Revision::Y2022], 80);
}

#[test]
fn tiers_agree_in_2023() {
    check(&[Revision::Y2023], 80);
}

/// Each differs from one of those by a few opcodes, so they take turns.
#[test]
fn tiers_agree_on_the_revisions_near_those() {
    check(&[Revision::Y2021Aug, Revision::Y2021Oct, Revision::Y2022Mar], 45);
}

#[test]
fn tiers_agree_under_a_step_limit() {
    for revision in Revision::ALL {
        let (mut runs, mut stopped_after_compiled_code) = (0, 0);
        for seed in seeds(80).filter(|seed| seed % 3 == revision as u64 % 3) {
            let (program, fraction) =
                (generate(revision, &mut Choices::new(&[], seed), ROUNDS), Rng::with_seed(seed).f64());
            let shipped = Engine::new(settings(Timing::Shipped(Schedule::Repeatable)));
            let [eager, immediate] = [Timing::Eager, Timing::Immediate].map(|timing| Engine::new(settings(timing)));
            let engines = [eager, immediate, without_a_pass(seed), shipped];
            for reference in [1.0, fraction].map(|fraction| Reference::limited(&program, MOST_WORDS, fraction)) {
                let is_stopped = reference.stops.last().is_some_and(|last| last.stop == Stop::OutOfSteps);
                for (engine, interrupts) in engines.iter().zip([Interrupts::None, Interrupts::AtRandom].repeat(2)) {
                    let outcome = reference.compare(engine, interrupts);
                    let stats = outcome.unwrap_or_else(|error| panic!("{revision:?}, seed {seed}, {error}"));
                    stopped_after_compiled_code += u32::from(is_stopped && stats.compiled_entries > 0);
                }
            }
            runs += engines.len() as u32;
        }
        assert!(stopped_after_compiled_code > runs / 3, "{revision:?}: {stopped_after_compiled_code} of {runs}");
    }
}

#[test]
fn tiers_agree_on_raw_bytes() {
    let mut compiled_entries = 0;
    for (revision, seed) in Revision::ALL.into_iter().flat_map(|revision| seeds(80).map(move |seed| (revision, seed))) {
        let program = generate_raw(revision, &mut Choices::new(&[], seed), 0x10);
        // The one engine has both metered and unmetered code for the same bytes.
        let (engine, fraction) = (Engine::new(settings(Timing::Eager)), 2.0 * Rng::with_seed(seed).f64());
        for reference in [Reference::of(&program, 10_000), Reference::limited(&program, 10_000, fraction)] {
            let outcome = reference.compare(&engine, Interrupts::None);
            compiled_entries +=
                outcome.unwrap_or_else(|error| panic!("{revision:?}, seed {seed}, {error}")).compiled_entries;
        }
    }
    assert!(compiled_entries > 0);
}

#[test]
fn a_mismatch_shows_the_program_and_its_ir() {
    let program = generate(Revision::Y2021, &mut Choices::new(&[], 0), 0x10);
    let mut reference = Reference::of(&program, MOST_WORDS);
    reference.stops[0].stop = Stop::NeedsInput;
    let report = reference.compare(&Engine::new(settings(Timing::Eager)), Interrupts::None).unwrap_err();
    assert!(
        ["NeedsInput", "CellLiteral", "unit 1, at $", "block0("].iter().all(|part| report.contains(part)),
        "{report}"
    );
}
