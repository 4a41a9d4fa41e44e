//! Random programs end the same way in every tier. `FORTHWITH_SEEDS=FROM..TO` tries other seeds.

use std::ops::Range;
use std::time::Duration;

use fastrand::Rng;
use forthwith_jit::Tier;
use forthwith_runtime::cvm::{Cvm, Image, Op, Pause, Registers, Revision};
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

/// Whether the next word does. Noise alone can miss that, if the program keeps only a bit of the byte.
fn fetches_dead_byte(cvm: &mut Cvm) -> bool {
    let (Registers { pc, ip, sp, rs, .. }, address) = (cvm.registers, cvm.top());
    let pair = |address: u16| [address, address.wrapping_add(1)].map(|byte| cvm.arena().bytes()[usize::from(byte)]);
    let word = pc.unwrap_or(u16::from_le_bytes(pair(ip)));
    matches!(cvm.layout().revision.decode(word, pair(word)), Op::Fetch | Op::FetchByte)
        && (rs + 1..sp).contains(&address)
}

/// Interprets a word at a time, and lets `disturb` change the dead bytes after each. A run that is endless,
/// or fetches a dead byte, is interrupted.
fn reference(image: &Image, mut disturb: impl FnMut(&mut [u8])) -> Vec<Observation> {
    let mut cvm = Cvm::new(image).unwrap();
    let _watchdog = watchdog(&cvm, Duration::from_secs(1));
    let mut words = 0..MOST_WORDS;
    let run = |cvm: &mut Cvm| {
        for _ in words.by_ref() {
            if fetches_dead_byte(cvm) {
                break;
            }
            if let Pause::Stop(stop) = cvm.interpret_observed((), u16::MAX) {
                return stop;
            }
            let dead = usize::from(cvm.registers.rs) + 2..usize::from(cvm.registers.sp);
            disturb(&mut cvm.arena_mut().split().0[dead]);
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
        let mut noise = Rng::with_seed(seed);
        let (plain, noisy) = (reference(&image, |_| {}), reference(&image, |dead| noise.fill(dead)));
        let comparable = plain.iter().zip(&noisy).take_while(|(a, b)| a == b && a.stop != Stop::Interrupted).count();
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
