//! Compiled code in the hands of a program that embeds the library.

use std::panic::{AssertUnwindSafe, catch_unwind};

use forthwith::{Device, Engine, Image, Tier, Vm};

use crate::{engine, on_small_stack};

fn engines() -> [Engine; 3] {
    [engine(Tier::Jit, "hot=300"), engine(Tier::Jit, "repeatable"), Engine::new(Tier::Eager)]
}

fn assert_prints(source: &str, expected: &str) {
    for engine in engines() {
        let mut vm = Vm::new(&engine, &Image::builtin("cos").unwrap()).unwrap();
        assert_eq!(on_small_stack(|| vm.eval(source).unwrap()), expected.as_bytes());
        assert!(vm.stats().compiled_entries > 0);
    }
}

#[test]
fn a_store_in_an_arm_that_cannot_run_claims_nothing() {
    assert_prints(include_str!("cases/empty-range.fs"), "1");
    assert_prints(include_str!("cases/panic-under-host-code.fs"), "-19896");
}

#[test]
fn recursion_through_both_tiers_fits_a_small_stack() {
    assert_prints(include_str!("cases/deep-recursion.fs"), "1");
}

/// Panics at the last of so many writes.
struct Fuse(u32);

impl Device for Fuse {
    fn read(&mut self, _: u8) -> u8 {
        0
    }

    fn write(&mut self, _: u8, _: u8) {
        self.0 = self.0.wrapping_sub(1);
        assert!(self.0 != 0, "the device broke");
    }
}

#[test]
fn a_devices_panic_reaches_the_caller_and_the_vm_can_be_restored() {
    const SOURCE: &str = ": burn 40 0 DO 10000 0 DO I 16 PC! LOOP LOOP ; burn 7 .";
    for image in ["cos", "cos-z80"] {
        for (tier, options) in [(Tier::Interp, ""), (Tier::Jit, "repeatable"), (Tier::Eager, "")] {
            let mut vm = Vm::new(&engine(tier, options), &Image::builtin(image).unwrap()).unwrap();
            vm.attach(16..=16, Fuse(300_000)).unwrap();
            let before = vm.snapshot().unwrap();
            let payload = catch_unwind(AssertUnwindSafe(|| vm.eval(SOURCE))).unwrap_err();
            assert_eq!(payload.downcast_ref(), Some(&"the device broke"), "{image} {tier:?}");
            assert_eq!(vm.stats().compiled_entries > 0, tier != Tier::Interp, "{image} {tier:?}");
            vm.restore(&before).unwrap();
            assert_eq!(vm.eval(SOURCE).unwrap(), b"7", "{image} {tier:?}");
        }
    }
}
