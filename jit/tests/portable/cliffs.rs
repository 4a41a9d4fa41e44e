//! No limit of the compiler's leaves hot code to the interpreter.

use std::time::Duration;

use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::{Cvm, Revision};
use forthwith_runtime::{Fault, Guest, Stop};

use crate::assembler::Item::{Call, Do, Inline, Number};
use crate::assembler::{Assembler, Item, Thread};
use crate::engines::{Timing, interrupt_after};
use crate::image;
use crate::observe::runner;

/// Runs the statements so many times on a cell, and expects nine tenths of that to be compiled, in a few units.
fn assert_compiled(times: u16, statements: impl Fn(&mut Assembler) -> Vec<Item>) {
    for revision in Revision::ALL {
        let image = image(revision, |asm| {
            let statements = statements(asm);
            let word = asm.colon(&statements);
            vec![Number(1), asm.times(times, &[Call(word)])]
        });
        let (mut reference, mut runner) = (Cvm::new(&image).unwrap(), runner(&image, Timing::Immediate));
        assert_eq!((reference.interpret(), runner.run()), (Stop::Halted, Stop::Halted));
        assert_eq!(reference.stack(), runner.guest().stack());
        let stats = runner.stats();
        assert!(
            stats.interpreted < reference.interpreted() / 10 && stats.units_compiled < 40,
            "{revision:?} {stats:?}"
        );
    }
}

#[test]
fn a_long_word() {
    assert_compiled(40_000, |_| (0..1000).flat_map(|step| [Do(Dup), Number(step), Do(Xor), Do(Add)]).collect());
}

#[test]
fn a_word_with_many_joins() {
    assert_compiled(30_000, |asm| {
        let steps = (0..300).flat_map(|step| {
            let store = asm.branch_over(BranchIfZero, &[Do(Dup), Number(0x8000), Do(Store)]);
            [Number(2 * step + 1), Do(Add), Do(Dup), Number(4), Do(And), store]
        });
        steps.collect()
    });
}

/// The exit for an overflow gets a continuation, whose own first check then fails at the same place.
#[test]
fn a_continuation_that_cannot_start_leaves_the_work_to_the_interpreter() {
    let image = image(Revision::Y2021, |asm| {
        let count = [Number(0x8000), Do(Fetch), Number(1), Do(Add), Number(0x8000), Do(Store)];
        vec![Call(asm.recursive(|_, itself| [&count[..], &[Call(itself)]].concat()))]
    });
    let mut runner = runner(&image, Timing::Eager);
    let _watchdog = interrupt_after(runner.guest(), [Duration::from_secs(60)].into_iter());
    for _ in 0..200 {
        assert_eq!(runner.run(), Stop::Fault(Fault::ReturnStackOverflow));
        runner.guest_mut().abort();
    }
    assert!(runner.stats().units_compiled > 1, "{:?}", runner.stats());
}

#[test]
fn stores_into_the_stack() {
    assert_compiled(60_000, |asm| {
        let address = asm.place(&0xfff8u16.to_le_bytes());
        vec![Do(Dup), Number(3), Do(Add), Number(address), Do(Fetch), Do(Store)]
    });
}

#[test]
fn jumps_to_an_address_in_the_thread() {
    assert_compiled(60_000, |asm| {
        let jump = asm.colon(&[Do(FromR), Do(Fetch), Do(ToR)]);
        let words = [3, 5].map(|step| {
            let rest = asm.colon(&[Number(step), Do(Add)]) + asm.body_offset();
            Call(asm.colon(&[Call(jump), Inline(Thread(rest.to_le_bytes().into()))]))
        });
        words.into()
    });
}

#[test]
fn computed_jumps() {
    assert_compiled(60_000, |asm| {
        let threads = [2, 6].map(|step| {
            let work = asm.times(9, &[Number(step), Do(Add)]);
            asm.colon(&[work]) + asm.body_offset()
        });
        let table = asm.place(threads.map(u16::to_le_bytes).as_flattened());
        let jump = asm.colon(&[Do(Dup), Number(2), Do(And), Number(table), Do(Add), Do(Fetch), Do(ToR)]);
        vec![Call(jump); 3]
    });
}
