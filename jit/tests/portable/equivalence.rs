//! Random programs end the same way in every tier. `FORTHWITH_SEEDS=FROM..TO` tries other seeds.

use std::ops::Range;

use forthwith_jit::Tier;
use forthwith_runtime::Stop;
use forthwith_runtime::cvm::Revision;

use crate::choices::Choices;
use crate::programs::{generate, generate_raw};
use crate::reference::Reference;

const ROUNDS: u16 = 0x0c00;
const MOST_WORDS: u32 = 1_500_000;

fn seeds() -> Range<u64> {
    let parse = |text: String| text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    std::env::var("FORTHWITH_SEEDS").map_or(0..80, |text| parse(text).expect("FORTHWITH_SEEDS is FROM..TO"))
}

fn check(revision: Revision) {
    let (mut programs_compiled, mut side_exits, mut invalidations, mut faults) = ([0, 0], 0, 0, 0);
    for seed in seeds() {
        let image = generate(revision, &mut Choices::new(&[], seed), ROUNDS);
        let reference = Reference::of(&image, MOST_WORDS);
        faults += reference.stops.iter().filter(|observation| matches!(observation.stop, Stop::Fault(_))).count();
        for (tier, programs_compiled) in [Tier::Eager, Tier::Jit].into_iter().zip(&mut programs_compiled) {
            let stats = reference.compare(tier).unwrap_or_else(|error| panic!("{revision:?}, seed {seed}, {error}"));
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

#[test]
fn tiers_agree_on_raw_bytes() {
    let mut compiled_entries = 0;
    for (revision, seed) in Revision::ALL.into_iter().flat_map(|revision| seeds().map(move |seed| (revision, seed))) {
        let image = generate_raw(revision, &mut Choices::new(&[], seed), 0x10);
        let outcome = Reference::of(&image, 10_000).compare(Tier::Eager);
        compiled_entries +=
            outcome.unwrap_or_else(|error| panic!("{revision:?}, seed {seed}, {error}")).compiled_entries;
    }
    assert!(compiled_entries > 0);
}
