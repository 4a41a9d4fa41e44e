//! No guest can hang the host, overflow its stack, or overwhelm its compiler.

use std::time::Duration;

use forthwith_jit::Schedule;
use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::{Cvm, Revision};
use forthwith_runtime::devices::HostDevice;
use forthwith_runtime::{Fault, Guest, Interrupter, Stop};

use crate::assembler::Item::{Call, Do, Number};
use crate::assembler::{Assembler, Item};
use crate::choices::Choices;
use crate::engines::{Timing, interrupt_after};
use crate::image;
use crate::observe::runner;

fn assert_interruptible(main: impl Fn(&mut Assembler) -> Vec<Item>) {
    for revision in Revision::ALL {
        for timing in [Timing::Shipped(Schedule::Background), Timing::Immediate, Timing::Eager] {
            let mut runner = runner(&image(revision, &main), timing);
            let _watchdog = interrupt_after(runner.guest(), [Duration::from_millis(30)].into_iter());
            assert_eq!(runner.run(), Stop::Interrupted, "{revision:?} {timing:?}");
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

/// A write to its port interrupts the guest.
struct Alarm(Interrupter);

impl HostDevice for Alarm {
    fn read(&mut self, _: u8) -> u8 {
        0
    }

    fn write(&mut self, _: u8, _: u8) {
        self.0.interrupt();
    }
}

/// The guest interrupts itself, and then counts how far it gets through counted loops in sequence, nested and called.
#[test]
fn an_interrupt_is_seen_after_bounded_work_however_loops_are_combined() {
    const COUNTERS: [u16; 2] = [0x8000, 0x8002];
    const INNERMOST: u16 = 4096;
    for seed in 0..30 {
        let image = image(Revision::ALL[seed % 3], |asm| {
            let choices = &mut Choices::new(&[], seed as u64);
            let [step, count] = COUNTERS.map(|at| [Number(at), Do(Fetch), Number(1), Do(Add), Number(at), Do(Store)]);
            let innermost = [&[asm.times(INNERMOST, &step)], &count[..]].concat();
            let nest = asm.times(choices.u16(100..600), &innermost);
            let part = if choices.bool() { Call(asm.colon(&[nest])) } else { nest };
            let sequence = asm.colon(&vec![part; choices.usize(4..12)]);
            let repeated = asm.times(choices.u16(1..4), &[Call(sequence)]);
            let word = asm.colon(&[Number(0), Number(16), Do(PortOut), repeated]);
            vec![Call(word)]
        });
        let mut runner = runner(&image, Timing::Eager);
        let alarm = Alarm(runner.guest().arena().interrupter());
        runner.guest_mut().devices_mut().attach(16..=16, Box::new(alarm)).unwrap();
        runner.run();
        let count = &runner.guest().arena().bytes()[COUNTERS[1].into()..];
        // An innermost iteration is seven instructions or more.
        let work = 7 * u64::from(INNERMOST) * u64::from(u16::from_le_bytes([count[0], count[1]]));
        assert!(runner.stats().compiled_entries > 0 && work <= 1 << 24, "seed {seed}: {work} instructions");
    }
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
        let (mut reference, mut runner) = (Cvm::new(&image).unwrap(), runner(&image, Timing::Eager));
        assert_eq!((reference.interpret(), runner.run()), (stop, stop));
        assert_eq!(reference.stack(), runner.guest().stack());
        assert!(runner.stats().compiled_entries > 0);
    }
}
