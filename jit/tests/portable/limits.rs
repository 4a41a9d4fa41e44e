//! No guest can hang the host, overflow its stack, or make it compile for ever.

use std::time::Duration;

use forthwith_jit::{Engine, Settings, Tier};
use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::{Cvm, Image, Revision};
use forthwith_runtime::{Fault, Stop};

use crate::assembler::Item::{Call, Do, Number};
use crate::assembler::{Assembler, Item};
use crate::observe::{runner, watchdog};

fn image(revision: Revision, main: impl Fn(&mut Assembler) -> Vec<Item>) -> Image {
    let mut asm = Assembler::new(revision);
    let items = [main(&mut asm), vec![Do(Bye)]].concat();
    let main = asm.colon(&items);
    asm.finish(main)
}

fn assert_interruptible(main: impl Fn(&mut Assembler) -> Vec<Item>) {
    for revision in Revision::ALL {
        for tier in [Tier::Interp, Tier::Jit, Tier::Eager] {
            let mut runner = runner(&image(revision, &main), tier);
            let _watchdog = watchdog(runner.guest(), Duration::from_millis(30));
            assert_eq!(runner.run(), Stop::Interrupted, "{revision:?} {tier:?}");
        }
    }
}

#[test]
fn an_endless_loop_can_be_interrupted() {
    assert_interruptible(|asm| vec![asm.branch_back(&[], Branch)]);
}

#[test]
fn nested_counted_loops_can_be_interrupted() {
    assert_interruptible(|asm| vec![(0..4).fold(Call(asm.colon(&[])), |body, _| asm.times(60_000, &[body]))]);
}

#[test]
fn a_counted_loop_that_holds_its_counter_back_can_be_interrupted() {
    assert_interruptible(|asm| vec![asm.times(9, &[Do(FromR), Do(Drop), Number(5), Do(ToR)])]);
}

#[test]
fn recursion_that_drops_its_return_address_can_be_interrupted() {
    assert_interruptible(|asm| {
        let pointer = asm.place(&[0, 0]);
        let word = asm.colon(&[Do(FromR), Do(Drop), Number(pointer), Do(Fetch), Do(Execute)]);
        vec![Number(word), Number(pointer), Do(Store), Call(word)]
    });
}

#[test]
fn a_main_word_that_only_quits_can_be_interrupted() {
    // In 2023 QUIT leaves the way back to the image.
    assert_interruptible(|asm| vec![Do(Quit), asm.branch_back(&[], Branch)]);
}

#[test]
fn an_alias_of_itself_can_be_interrupted() {
    assert_interruptible(|asm| {
        let pointer = asm.place(&(asm.here() + 2).to_le_bytes());
        vec![Call(asm.indirect_alias(pointer))]
    });
}

#[test]
fn a_loop_made_of_return_addresses_is_compiled() {
    for revision in Revision::ALL {
        let image = image(revision, |asm| {
            let back = asm.branch_over(BranchIfZero, &[Do(FromR), Number(8), Do(Subtract), Do(ToR)]);
            let until_zero = asm.colon(&[Do(Dup), back]);
            vec![Number(60_000), Number(1), Do(Subtract), Call(until_zero)]
        });
        let mut runner = runner(&image, Tier::Jit);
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
        let mut runner = runner(&image, Tier::Jit);
        assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![50_000]));
        let stats = runner.stats();
        assert!(stats.units_compiled <= 4 && stats.interpreted < 100_000, "{revision:?} {stats:?}");
    }
}

#[test]
fn vms_share_code_while_their_bytes_match() {
    let mut settings = Settings::new(Tier::Jit);
    settings.foreground = true;
    let engine = Engine::new(settings);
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

/// Such words are too large, too deep or too tall for a compiler that has no limits of its own.
#[test]
fn extreme_words_give_the_interpreters_result() {
    let long_sum = |asm: &mut Assembler| {
        let steps = (0..2000).flat_map(|step| [Do(Dup), Number(step), Do(Xor), Do(Add)]);
        vec![Number(1), Call(asm.colon(&steps.collect::<Vec<_>>()))]
    };
    let many_branches = |asm: &mut Assembler| {
        let steps = (0..600).flat_map(|step| {
            [Do(Dup), Number(step), Do(And), asm.branch_over(BranchIfZero, &[Number(step), Do(Multiply)])]
        });
        let steps: Vec<_> = steps.collect();
        vec![Number(12_345), Call(asm.colon(&steps))]
    };
    let doubling =
        |asm: &mut Assembler| vec![(0..24).fold(Number(1), |inner, _| Call(asm.colon(&[inner.clone(), inner])))];
    let revision = Revision::Y2021;
    let programs = [
        (image(revision, long_sum), Stop::Halted),
        (image(revision, many_branches), Stop::Halted),
        (image(revision, doubling), Stop::Fault(Fault::StackOverflow)),
    ];
    for (image, stop) in programs {
        let [interpreted, compiled] = [Tier::Interp, Tier::Eager].map(|tier| {
            let mut runner = runner(&image, tier);
            (runner.run(), runner.guest().stack())
        });
        assert_eq!((interpreted.0, &interpreted), (stop, &compiled));
    }
}
