//! A compilation that fails loses its unit and nothing else, and no panic crosses compiled frames.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use forthwith_jit::{Engine, InjectedFault, Pass, Schedule};
use forthwith_runtime::Stop;
use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::{Cvm, Image, Revision};
use forthwith_runtime::devices::HostDevice;

use crate::assembler::Item::{Call, Do, Number};
use crate::engines::{Timing, settings};
use crate::image;
use crate::observe::runner;

fn two_loops() -> Image {
    image(Revision::Y2021, |asm| {
        let loops = [1, 2].map(|step| asm.times(10_000, &[Number(step), Do(Add)]));
        [&[Number(0)], &loops[..]].concat()
    })
}

fn faulty(timing: Timing, fault: InjectedFault, job: Option<u32>) -> (Engine, Arc<Mutex<Vec<String>>>) {
    let mut settings = settings(timing);
    (settings.debug.fault, settings.debug.faulty_job, settings.debug.is_strict) = (Some(fault), job, false);
    let (engine, reports) = (Engine::new(settings), Arc::new(Mutex::new(Vec::new())));
    let log = Arc::clone(&reports);
    engine.on_compile_failure(move |message| log.lock().unwrap().push(message.to_owned()));
    (engine, reports)
}

/// Returns how often compiled code was entered.
fn run(engine: &Engine) -> u64 {
    let mut runner = engine.cvm_runner(Cvm::new(&two_loops()).unwrap()).unwrap();
    assert_eq!((runner.run(), runner.guest().stack()), (Stop::Halted, vec![30_000]));
    runner.stats().compiled_entries
}

#[test]
fn every_kind_of_failure_is_survived_and_reported_once() {
    use InjectedFault::*;
    let causes = [
        (Panic(Pass::Frontend), "panicked: a fault was injected into `frontend`"),
        (Panic(Pass::Unroll), "panicked: a fault was injected into `unroll`"),
        (Thread, "injected into the compiler's thread"),
        (Verifier, "the IR is invalid after the pass `frontend`"),
        (SizeLimit, "too large"),
        (Allocation, "there was no memory for the code"),
    ];
    for (fault, cause) in causes {
        let (engine, reports) = faulty(Timing::Immediate, fault, None);
        assert_eq!((run(&engine), engine.fallback_reason()), (0, None));
        let reports = reports.lock().unwrap();
        assert!(engine.compile_failures() > 1 && reports.len() == 1 && reports[0].contains(cause), "{reports:?}");
    }
}

#[test]
fn the_compilers_thread_outlives_a_failure() {
    for fault in [InjectedFault::Thread, InjectedFault::Panic(Pass::Bounds), InjectedFault::Allocation] {
        let (engine, _) = faulty(Timing::Shipped(Schedule::Background), fault, Some(1));
        let has_compiled = (0..20_000).any(|_| run(&engine) > 0);
        assert!(has_compiled && engine.compile_failures() == 1, "{fault:?}");
    }
}

#[test]
#[should_panic(expected = "the IR is invalid")]
fn a_strict_engine_lets_no_failure_pass() {
    let mut settings = settings(Timing::Immediate);
    settings.debug.fault = Some(InjectedFault::Verifier);
    run(&Engine::new(settings));
}

#[test]
fn only_the_first_units_are_compiled_if_that_is_asked_for() {
    let entries = [0, 1, 2].map(|limit| {
        let mut settings = settings(Timing::Immediate);
        settings.debug.unit_limit = Some(limit);
        run(&Engine::new(settings))
    });
    assert_eq!(entries, [0, 1, 2]);
}

/// Panics at the last of so many accesses.
struct Fuse(u32);

impl HostDevice for Fuse {
    fn read(&mut self, _: u8) -> u8 {
        self.0 -= 1;
        assert!(self.0 > 0, "the device broke");
        0
    }

    fn write(&mut self, port: u8, _: u8) {
        self.read(port);
    }
}

/// The device is reached from compiled code, from a compiled callee, or from the interpreter below compiled frames.
#[test]
fn a_devices_panic_reaches_the_caller_through_compiled_frames() {
    for (timing, depth) in [Timing::Eager, Timing::Immediate].into_iter().flat_map(|each| [0, 1, 2].map(|n| (each, n)))
    {
        let image = image(Revision::Y2021, |asm| {
            let access = [Number(16), Do(PortIn), Number(16), Do(PortOut)];
            // A store into the stack is left to the interpreter.
            let interpreted = [&[Number(0), Number(0), Do(ParameterPointer), Do(Store)], &access[..], &[Do(Drop)]];
            let word = asm.colon(&if depth == 2 { interpreted.concat() } else { access.to_vec() });
            let table = asm.place(&word.to_le_bytes());
            let call = if depth == 0 { vec![Call(word)] } else { vec![Number(table), Do(Fetch), Do(Execute)] };
            vec![asm.times(5000, &call)]
        });
        let mut runner = runner(&image, timing);
        runner.guest_mut().devices_mut().attach(16..=16, Box::new(Fuse(3000))).unwrap();
        let payload = catch_unwind(AssertUnwindSafe(|| runner.run())).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"the device broke"));
        assert!(runner.stats().compiled_entries > 0);
    }
}
