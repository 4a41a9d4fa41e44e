//! What is compiled, kept, shared and given up.

use forthwith_jit::{Engine, ExitKind, Schedule, Settings, Tier};
use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::{Cvm, Revision};
use forthwith_runtime::{Stop, Watch};

use crate::assembler::Item::{self, Call, Do, Number};
use crate::engines::{Timing, settings};
use crate::image;
use crate::observe::runner;

#[test]
fn a_loop_made_of_return_addresses_is_compiled() {
    for revision in Revision::ALL {
        let image = image(revision, |asm| {
            let back = asm.branch_over(BranchIfZero, &[Do(FromR), Number(8), Do(Subtract), Do(ToR)]);
            let until_zero = asm.colon(&[Do(Dup), back]);
            vec![Number(60_000), Number(1), Do(Subtract), Call(until_zero)]
        });
        let mut runner = runner(&image, Timing::Immediate);
        assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![0]));
        let stats = runner.stats();
        assert!(stats.interpreted < 100_000 && stats.compiled_entries < 1000, "{revision:?} {stats:?}");
    }
}

#[test]
fn a_literal_that_keeps_changing_stops_being_assumed() {
    for revision in Revision::ALL {
        let image = image(revision, |asm| {
            let word = asm.colon(&[Number(0)]);
            let pointer = asm.place(&(word + asm.body_offset() + 2).to_le_bytes());
            let patch = [Call(word), Number(1), Do(Add), Number(pointer), Do(Fetch), Do(Store)];
            vec![asm.times(50_000, &patch), Call(word)]
        });
        let mut runner = runner(&image, Timing::Immediate);
        assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![50_000]));
        let stats = runner.stats();
        assert!(stats.units_compiled <= 4 && stats.interpreted < 100_000, "{revision:?} {stats:?}");
    }
}

#[test]
fn a_move_over_assumed_code_leaves_compiled_code_only_to_change_it() {
    let image = image(Revision::Y2021, |asm| {
        let [word, same, other] = [3, 3, 5].map(|step| asm.colon(&[Number(step), Do(Add)]));
        let (size, choice) = (same - word, asm.place(&same.to_le_bytes()));
        let round = [Number(choice), Do(Fetch), Number(word), Number(size), Do(Move), Call(word)];
        let rounds = asm.times(10_000, &round);
        let rounds = asm.colon(&[rounds]);
        vec![Number(0), Call(rounds), Number(other), Number(choice), Do(Store), Call(rounds)]
    });
    let mut runner = runner(&image, Timing::Immediate);
    assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![80_000 % 65_536]));
    let stats = runner.stats();
    assert!(stats.invalidations > 0 && stats.compiled_entries < 100, "{stats:?}");
}

#[test]
fn vms_share_code_while_their_bytes_match() {
    let engine = Engine::new(settings(Timing::Immediate));
    let compiled_for = |step: u16| {
        let image = image(Revision::Y2021, |asm| vec![Number(0), asm.times(10_000, &[Number(step), Do(Add)])]);
        let mut runner = engine.cvm_runner(Cvm::new(&image).unwrap()).unwrap();
        assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![10_000 * u32::from(step)]));
        (runner.stats().units_compiled, runner.stats().units_reused)
    };
    assert_eq!([2, 2, 3, 2].map(compiled_for), [(1, 0), (0, 1), (1, 0), (0, 1)]);
}

#[test]
fn the_cache_stays_within_its_limit() {
    let mut settings = Settings::new(Tier::Eager);
    settings.cache_limit = 40_000;
    let engine = Engine::new(settings);
    let image = image(Revision::Y2021, |asm| {
        let words: Vec<_> = (0..60).map(|step| asm.colon(&[Number(step), Do(Add)])).collect();
        [Number(0)].into_iter().chain(words.into_iter().map(Call)).collect()
    });
    let mut runner = engine.cvm_runner(Cvm::new(&image).unwrap()).unwrap();
    assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![(0..60).sum()]));
    assert_eq!(runner.stats().units_compiled, 60);
    assert!(engine.cache_size() <= settings.cache_limit);
}

#[test]
fn a_byte_that_keeps_being_stored_to_stops_being_assumed_though_it_never_changes() {
    for revision in Revision::ALL {
        let image = image(revision, |asm| {
            let word = asm.colon(&[Number(3)]);
            let pointer = asm.place(&(word + asm.body_offset() + 2).to_le_bytes());
            let round = [Number(3), Number(pointer), Do(Fetch), Do(Store), Call(word), Do(Add)];
            vec![Number(0), asm.times(20_000, &round)]
        });
        let mut runner = runner(&image, Timing::Immediate);
        assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![60_000]));
        let stats = runner.stats();
        assert!((1..2000).contains(&stats.side_exits.of(ExitKind::WatchedByte)), "{revision:?} {stats:?}");
        assert!(stats.interpreted < 100_000, "{revision:?} {stats:?}");
    }
}

/// Block transfers are left to the interpreter, and it takes four writes to start one.
const EXIT: [Item; 3] = [Number(0), Number(3), Do(PortOut)];

#[test]
fn a_unit_that_leaves_in_every_iteration_is_given_up() {
    let image = image(Revision::Y2021, |asm| {
        let inner = asm.times(50_000, &EXIT);
        vec![asm.times(20, &[inner])]
    });
    let mut runner = runner(&image, Timing::Immediate);
    assert_eq!(runner.run(), Stop::Halted);
    assert!((1000..100_000).contains(&runner.stats().side_exits.total()), "{:?}", runner.stats());
}

#[test]
fn a_unit_that_leaves_often_but_does_much_is_kept() {
    let image = image(Revision::Y2021, |asm| {
        let work = asm.times(50, &[Number(1), Do(Add)]);
        vec![Number(0), asm.times(20_000, &[&[work], &EXIT[..]].concat())]
    });
    let mut runner = runner(&image, Timing::Immediate);
    assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![1_000_000 % 65_536]));
    assert!(runner.stats().interpreted < 500_000, "{:?}", runner.stats());
}

/// A loop that never runs again has stored to an array, or to a variable, where a header is then laid.
#[test]
fn an_idle_claim_gives_way_to_the_dictionary_index() {
    const HEADER: u16 = 0x8000;
    for offset in [vec![], vec![Do(FirstOfR), Number(1), Do(And), Do(Add)]] {
        let image = image(Revision::Y2021, |asm| {
            let scratch = asm.times(5000, &[&[Number(0), Number(HEADER)], &offset[..], &[Do(StoreByte)]].concat());
            let (header, name) = (asm.place(b"ab\0\0\x02"), asm.place(b"cd"));
            let define = [Number(header), Number(HEADER), Number(5), Do(Move), Number(HEADER + 5), Number(0xfe72)];
            let search = asm.times(65_000, &[Number(name), Number(2), Do(Find), Do(Drop)]);
            [&[scratch], &define[..], &[Do(Store), search]].concat()
        });
        let mut runner = runner(&image, Timing::Immediate);
        assert_eq!(runner.run(), Stop::Halted);
        assert_eq!((runner.stats().invalidations, runner.guest().arena().watch(HEADER.into())), (1, Watch::INDEXED));
    }
}

#[test]
fn a_repeatable_run_makes_the_same_decisions_each_time() {
    let image = image(Revision::Y2021, |asm| {
        let words = Vec::from_iter((0..8).map(|step| asm.times(60_000, &[Number(step), Do(Add)])));
        let all = asm.colon(&words);
        vec![Number(0), asm.times(20, &[Call(all)])]
    });
    let [first, second] = [(); 2].map(|()| {
        let mut runner = runner(&image, Timing::Shipped(Schedule::Repeatable));
        assert_eq!(runner.run(), Stop::Halted);
        let mut stats = runner.stats();
        stats.compile_time = Default::default();
        stats
    });
    assert!(first == second && first.units_compiled > 1, "{first:?} {second:?}");
}

/// Either unit may be compiled first. The store's range covers a literal that the other loop has built in.
#[test]
fn a_store_into_what_looked_like_an_array_reaches_compiled_code() {
    for (revision, order) in Revision::ALL.into_iter().flat_map(|revision| [(revision, 0), (revision, 1)]) {
        let image = image(revision, |asm| {
            let word = asm.colon(&[Number(1)]);
            let address =
                [Number(0x9000), Do(Fetch), Number(1), Do(And), Number(word + asm.body_offset() + 2), Do(Add)];
            let stores = asm.times(2000, &[&[Do(Dup)], &address[..], &[Do(StoreByte)]].concat());
            let sums = asm.times(2000, &[Call(word), Do(Add)]);
            let [set, sum] = [asm.colon(&[stores, Do(Drop)]), asm.colon(&[Number(0), sums])].map(Call);
            let first = [vec![Number(1), set.clone()], vec![sum.clone(), Do(Drop)]];
            [&first[order][..], &first[1 - order], &[Number(2), set.clone(), sum.clone(), Number(3), set, sum]].concat()
        });
        let mut runner = runner(&image, Timing::Immediate);
        assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![4000, 6000]), "{revision:?} {order}");
        assert!(runner.stats().units_compiled >= 2);
    }
}

#[test]
fn a_short_run_starts_no_compiler() {
    let image = image(Revision::Y2021, |asm| vec![Number(0), asm.times(10_000, &[Number(2), Do(Add)])]);
    let mut runner = Engine::new(Settings::new(Tier::Jit)).cvm_runner(Cvm::new(&image).unwrap()).unwrap();
    assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![20_000]));
    assert_eq!(runner.obstacle(0..0x100), forthwith_jit::Obstacle::OverBudget);
}
