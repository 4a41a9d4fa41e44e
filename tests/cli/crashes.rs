//! Guests that are wrecked or interrupted at random, through the library.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use fastrand::Rng;
use forthwith::{Engine, Error, Image, ProgramErrorKind, Status, Tier, Vm};

use crate::endings::halt_on;
use crate::support::ALL_IMAGES;

/// Source that damages a system or jumps somewhere. It never asks for `BYE`.
fn mischief(random: &mut Rng, words: &[u32], byes: &[u32]) -> String {
    let near_a_word = |random: &mut Rng| words[random.usize(..words.len())].saturating_add_signed(random.i32(-12..24));
    let address =
        std::iter::repeat_with(|| if random.u8(..4) > 0 { near_a_word(random) } else { random.u32(..1 << 16) })
            .find(|address| !byes.contains(address))
            .unwrap();
    let bytes: String = (0..random.usize(1..14)).map(|_| format!("{} C, ", random.u8(..))).collect();
    match random.u8(..6) {
        0 => format!("{address} EXECUTE"),
        1 => format!(": x {address} >R ; x"),
        2 => format!("{address} {} 0 FILL", random.u16(..600)),
        3 => format!("{address} {} {} FILL", random.u16(..60), random.u8(..)),
        4 => format!("HERE 0 C, {bytes} EXECUTE"),
        _ => format!("0 HERE {bytes} EXECUTE"),
    }
}

/// `None` for a guest that does not end soon.
fn outcome(vm: &mut Vm, source: &str) -> Option<Result<Status, Error>> {
    let ((finished, waiting), interrupter) = (mpsc::channel::<()>(), vm.interrupter());
    let patience = Duration::from_millis(30);
    let watchdog = std::thread::spawn(move || {
        if waiting.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout) {
            interrupter.interrupt();
        }
    });
    vm.start(source);
    vm.close_input();
    let mut outcomes = std::iter::repeat_with(|| (vm.resume(), vm.take_output()).0);
    let outcome = outcomes.find(|outcome| !matches!(outcome, Ok(Status::OutputReady)));
    drop(finished);
    watchdog.join().unwrap();
    outcome.filter(|outcome| !matches!(outcome, Ok(Status::Interrupted)))
}

/// `FORTHWITH_CRASHES` sets how many programs each image runs.
#[test]
fn no_crash_looks_like_a_success() {
    let count = std::env::var("FORTHWITH_CRASHES").map_or(240, |count| count.parse().unwrap());
    for (image, tier) in ALL_IMAGES.into_iter().flat_map(|image| [(image, Tier::Interp), (image, Tier::Jit)]) {
        let mut vm = Vm::new(&Engine::new(tier), &Image::builtin(image).unwrap()).unwrap();
        let (whole, words) = (vm.snapshot().unwrap(), vm.words().unwrap());
        let byes: Vec<_> = words.iter().filter(|word| word.name.contains("BYE")).map(|word| word.address).collect();
        let words: Vec<_> = words.iter().map(|word| word.address).collect();
        let (mut failures, mut false_successes) = (0, Vec::new());
        for seed in (0..count).filter(|seed| (seed % 2 == 0) == (tier == Tier::Interp)) {
            let code = mischief(&mut Rng::with_seed(seed), &words, &byes);
            vm.restore(&whole).unwrap();
            match outcome(&mut vm, &format!("{code}\n: y 1 2 + DROP ; y")) {
                Some(Ok(Status::Halted)) => false_successes.push(code),
                Some(Err(Error::Program(error))) => {
                    assert!(!error.message.is_empty() && error.location.is_some(), "{image}: {code}: {error:?}");
                    failures += 1;
                }
                _ => {}
            }
        }
        assert_eq!(false_successes, [""; 0], "{image} in {tier:?}");
        assert!(failures > count / 20, "{image} in {tier:?}: only {failures} programs failed");
    }
}

#[test]
fn a_vm_is_back_at_its_prompt_after_a_crash() {
    for image in ALL_IMAGES {
        let mut vm = Vm::new(&Engine::default(), &Image::builtin(image).unwrap()).unwrap();
        let Err(Error::Program(error)) = vm.eval(halt_on(image)) else { panic!("{image}") };
        assert_eq!(error.kind, ProgramErrorKind::Crashed, "{image}");
        assert_eq!((vm.eval("65 EMIT 5 (BYE)").unwrap(), vm.exit_status()), (b"A".into(), 5), "{image}");
    }
}

#[test]
fn an_error_message_stays_whole_however_often_the_guest_is_interrupted() {
    let message = "m".repeat(200);
    for (image, tier) in ALL_IMAGES.into_iter().flat_map(|image| [(image, Tier::Interp), (image, Tier::Eager)]) {
        let mut vm = Vm::new(&Engine::new(tier), &Image::builtin(image).unwrap()).unwrap();
        vm.eval(format!(": f 65 EMIT 1 ABORT\" {message}\" ;")).unwrap();
        let (interrupter, is_over) = (vm.interrupter(), AtomicBool::new(false));
        let outcomes: Vec<_> = std::thread::scope(|scope| {
            scope.spawn(|| {
                while !is_over.load(Ordering::Relaxed) {
                    interrupter.interrupt();
                    std::thread::sleep(Duration::from_micros(20));
                }
            });
            let run = |_| {
                vm.start("f");
                let end = std::iter::repeat_with(|| vm.resume()).find(|end| !matches!(end, Ok(Status::Interrupted)));
                (end, vm.take_output())
            };
            let outcomes = (0..20).map(run).collect();
            is_over.store(true, Ordering::Relaxed);
            outcomes
        });
        for (end, output) in outcomes {
            let Some(Err(Error::Program(error))) = end else { panic!("{image}: {end:?}") };
            assert_eq!((&error.message, &output[..]), (&message, &b"A"[..]), "{image} in {tier:?}");
        }
    }
}
