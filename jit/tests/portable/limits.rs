//! No guest can hang the host, overflow its stack, or overwhelm its compiler.

use std::time::Duration;

use forthwith_jit::Tier;
use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::Revision;
use forthwith_runtime::{Fault, Stop};

use crate::assembler::Item::{Call, Do, Number};
use crate::assembler::{Assembler, Item};
use crate::image;
use crate::observe::{runner, watchdog};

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
