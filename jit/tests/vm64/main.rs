//! The word compiler against the interpreter, on random programs for `vm64`. `FORTHWITH_SEEDS=FROM..TO` tries others.

#[path = "../support/choices.rs"]
mod choices;
#[path = "../support/engines.rs"]
mod engines;
#[path = "assembler.rs"]
mod vm64_assembler;
#[path = "programs.rs"]
mod vm64_programs;
#[path = "reference.rs"]
mod vm64_reference;

use std::ops::Range;

use fastrand::Rng;
use forthwith_jit::{Engine, Pass, Schedule, Settings, Stats};

use crate::choices::Choices;
use crate::engines::{Timing, settings};
use crate::vm64_programs::generate;
use crate::vm64_reference::Reference;

fn seeds() -> Range<u64> {
    let parse = |text: String| text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    std::env::var("FORTHWITH_SEEDS").map_or(0..120, |text| parse(text).expect("FORTHWITH_SEEDS is FROM..TO"))
}

/// One optional pass is off for each seed in turn.
fn without_a_pass(seed: u64) -> Settings {
    let optional = Vec::from_iter(Pass::ALL.iter().filter(|pass| pass.is_optional()));
    let mut settings = settings(Timing::Immediate);
    settings.debug.disabled.insert(*optional[seed as usize % optional.len()]);
    settings
}

#[test]
fn tiers_agree() {
    let mut all = Vec::<[Stats; 4]>::new();
    for seed in seeds() {
        let program = generate(&mut Choices::new(&[], seed), 1200);
        let reference = Reference::of(&program, 1_500_000);
        let compare = |engine: &Engine, is_interrupted| {
            reference.compare(engine, is_interrupted).unwrap_or_else(|error| panic!("seed {seed}, {error}"))
        };
        let [eager, immediate, other] = [settings(Timing::Eager), settings(Timing::Immediate), without_a_pass(seed)]
            .map(|settings| compare(&Engine::new(settings), false));
        // The first run is over before its code is ready, and the second finds it in the cache.
        let shipped = Engine::new(settings(Timing::Shipped(Schedule::Repeatable)));
        all.push([eager, immediate, other, [(); 2].map(|()| compare(&shipped, true))[1]]);
    }
    let compiled = [0, 1, 2, 3].map(|way| all.iter().filter(|stats| stats[way].compiled_entries > 0).count());
    assert!(compiled.iter().all(|&count| count > all.len() / 3), "compiled code ran in {compiled:?} of {}", all.len());
    let happened = |count: fn(&Stats) -> u64| all.iter().flatten().any(|stats| count(stats) > 0);
    assert!(happened(|stats| stats.side_exits.total()) && happened(|stats| stats.invalidations));
}

#[test]
fn tiers_agree_under_a_step_limit() {
    let (mut runs, mut stopped_after_compiled_code) = (0, 0);
    for seed in seeds().step_by(2) {
        let (program, fraction) = (generate(&mut Choices::new(&[], seed), 1200), Rng::with_seed(seed).f64());
        let timings = [Timing::Eager, Timing::Immediate, Timing::Shipped(Schedule::Repeatable)];
        let engines =
            Vec::from_iter(timings.map(settings).into_iter().chain([without_a_pass(seed / 2)]).map(Engine::new));
        for reference in [1.0, fraction].map(|fraction| Reference::limited(&program, 1_500_000, fraction)) {
            for (engine, is_interrupted) in engines.iter().zip([false, true, true, false]) {
                let stats =
                    reference.compare(engine, is_interrupted).unwrap_or_else(|error| panic!("seed {seed}, {error}"));
                stopped_after_compiled_code += usize::from(reference.meets_limit() && stats.compiled_entries > 0);
            }
        }
        runs += engines.len();
    }
    assert!(stopped_after_compiled_code > runs / 4, "{stopped_after_compiled_code} of {runs}");
}
