//! Random programs end the same way in every tier. `FORTHWITH_SEEDS=FROM..TO` tries other seeds.

use std::ops::Range;
use std::time::Duration;

use forthwith_jit::Tier;
use forthwith_runtime::cvm::{Cvm, Image, Pause, Revision};
use forthwith_runtime::{Guest, Stop};

use crate::observe::{Observation, runner, watchdog};
use crate::programs::generate;

const MOST_STOPS: usize = 12;
const MOST_WORDS: u32 = 1_500_000;

fn seeds() -> Range<u64> {
    let parse = |text: String| text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    std::env::var("FORTHWITH_SEEDS").map_or(0..80, |text| parse(text).expect("FORTHWITH_SEEDS is FROM..TO"))
}

/// Observes each stop, and goes on after each error.
fn observe<G>(
    machine: &mut G,
    guest: impl Fn(&mut G) -> &mut dyn Guest,
    mut run: impl FnMut(&mut G) -> Stop,
    stops: usize,
) -> Vec<Observation> {
    let mut observations = Vec::new();
    while observations.len() < stops {
        let stop = run(machine);
        observations.push(Observation::of(guest(machine), stop));
        match stop {
            Stop::Fault(_) => guest(machine).abort(),
            Stop::Aborted | Stop::OutputReady => {}
            Stop::Halted | Stop::NeedsInput | Stop::Interrupted => break,
        }
    }
    observations
}

/// Interprets a word at a time, with `filler` in the dead bytes beside each stack. An endless run is interrupted.
fn reference(image: &Image, filler: Option<u8>) -> Vec<Observation> {
    let mut cvm = Cvm::new(image).unwrap();
    let _watchdog = watchdog(&cvm, Duration::from_secs(1));
    let mut words = 0..MOST_WORDS;
    let run = |cvm: &mut Cvm| {
        for _ in words.by_ref() {
            if let Pause::Stop(stop) = cvm.interpret_observed((), u16::MAX) {
                return stop;
            }
            let dead = usize::from(cvm.registers.rs) + 2..usize::from(cvm.registers.sp);
            filler.inspect(|&byte| cvm.arena_mut().split().0[dead].fill(byte));
        }
        Stop::Interrupted
    };
    observe(&mut cvm, |cvm| cvm, run, MOST_STOPS)
}

fn check(revision: Revision) {
    let (mut programs_compiled, mut side_exits, mut invalidations, mut faults) = ([0, 0], 0, 0, 0);
    for seed in seeds() {
        let image = generate(revision, seed);
        // A run is comparable for as long as it ends by itself and does not depend on dead bytes.
        let (plain, filled) = (reference(&image, None), reference(&image, Some(0xa5)));
        let comparable = plain.iter().zip(&filled).take_while(|(a, b)| a == b && a.stop != Stop::Interrupted).count();
        faults += plain[..comparable].iter().filter(|observation| matches!(observation.stop, Stop::Fault(_))).count();

        for (tier, programs_compiled) in [Tier::Eager, Tier::Jit].into_iter().zip(&mut programs_compiled) {
            let mut runner = runner(&image, tier);
            let _watchdog = watchdog(runner.guest(), Duration::from_secs(60));
            let observed = observe(&mut runner, |runner| runner.guest_mut(), |runner| runner.run(), comparable);
            for (index, (expected, observed)) in plain.iter().zip(&observed).enumerate() {
                if let Some(difference) = expected.difference(observed) {
                    panic!("{revision:?}, seed {seed}, stop {index}: the interpreter, then {tier:?}:\n{difference}");
                }
            }
            let stats = runner.stats();
            *programs_compiled += usize::from(stats.compiled_entries > 0);
            side_exits += stats.side_exits;
            invalidations += stats.invalidations;
        }
    }
    let programs = seeds().count();
    assert!(
        programs_compiled.iter().all(|&count| count > programs / 2),
        "compiled code ran in {programs_compiled:?} of {programs}"
    );
    assert!(
        side_exits > 0 && invalidations > 0 && faults > 0,
        "{side_exits} exits, {invalidations} invalidations, {faults} faults"
    );
}

#[test]
fn tiers_agree_in_2021() {
    check(Revision::Y2021);
}

#[test]
fn tiers_agree_in_2022() {
    check(Revision::Y2022);
}

#[test]
fn tiers_agree_in_2023() {
    check(Revision::Y2023);
}
