//! Generated programs print the same on every built-in image in every tier. `FORTHWITH_SEEDS=FROM..TO` tries others.

use std::ops::Range;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use forthwith::inspect::{self, DebugOptions, Purpose};
use forthwith::{Engine, Image, Snapshot, Status, Tier, Vm};

use crate::generator::{COLLAPSE, STANDARD, generate};
use crate::{engine, on_small_stack};

const ITERATIONS: u32 = 1200;

fn seeds() -> Range<u64> {
    let parse = |text: String| text.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    std::env::var("FORTHWITH_SEEDS").map_or(0..6, |text| parse(text).expect("FORTHWITH_SEEDS is FROM..TO"))
}

/// Evaluates the source while another thread keeps interrupting it. Gives what it printed, and the VM.
fn run(engine: &Engine, booted: &Snapshot, source: &str, step_limit: Option<u64>) -> (String, Vm) {
    let mut vm = Vm::new(engine, &booted.clone().into()).unwrap();
    vm.limit_steps(step_limit);
    let (interrupter, (_running, ended)) = (vm.interrupter(), mpsc::channel::<()>());
    std::thread::spawn(move || {
        let mut random = fastrand::Rng::with_seed(0);
        while ended.recv_timeout(Duration::from_micros(random.u64(..2000))) == Err(RecvTimeoutError::Timeout) {
            interrupter.interrupt();
        }
    });
    vm.start(source);
    let mut output = Vec::new();
    let ending = loop {
        let status = vm.resume();
        output.extend(vm.take_output());
        if !matches!(status, Ok(Status::Interrupted | Status::OutputReady)) {
            break status;
        }
    };
    (format!("{} {:?} {:?} {ending:?}", String::from_utf8_lossy(&output), vm.steps(), vm.position()), vm)
}

/// The code of each generated word, and the IR of the units that start in it.
fn listings(options: &str, booted: &Snapshot, source: &str) -> String {
    let options: DebugOptions = options.parse().unwrap();
    let (_, mut vm) = run(&inspect::engine(Tier::Jit, Purpose::Listing, options), booted, source, None);
    let mut text = String::new();
    for name in source.lines().filter_map(|line| line.strip_prefix(": ")?.split(' ').next()) {
        text += &inspect::see(&vm, name).unwrap_or_default();
        text.extend(inspect::listings(&mut vm, name, options).into_iter().flatten().map(|listing| listing.text.ir));
    }
    text
}

/// An image at its prompt, and a program for it by each seed.
fn programs(image: &str) -> (Snapshot, impl Iterator<Item = (u64, String)>) {
    let mut vm = Vm::new(&Engine::new(Tier::Interp), &Image::builtin(image).unwrap()).unwrap();
    let spelling = if vm.has_word("VARIABLE").unwrap() { STANDARD } else { COLLAPSE };
    (vm.snapshot().unwrap(), seeds().map(move |seed| (seed, generate(seed, spelling, ITERATIONS))))
}

fn check(image: &str) {
    let (interpreter, (booted, programs)) = (Engine::new(Tier::Interp), programs(image));
    // As in a batch, an engine serves all the programs, whose different words lie at the same addresses.
    let mut engines = ["", "repeatable", "hot=300"].map(|options| (options, engine(Tier::Jit, options), 0));
    for (seed, source) in programs {
        let (expected, _) = run(&interpreter, &booted, &source, None);
        assert!(expected.ends_with("Ok(Done)"), "{image}, seed {seed}: {expected}\n{source}");
        for (options, engine, programs_compiled) in &mut engines {
            let (output, vm) = on_small_stack(|| run(engine, &booted, &source, None));
            let context =
                || format!("{image}, seed {seed}, {options}\n{source}\n{}", listings(options, &booted, &source));
            assert_eq!(output, expected, "{}", context());
            *programs_compiled += usize::from(vm.stats().compiled_entries > 0);
        }
    }
    // The compiler's own thread may be too late on a busy host. The other two wait for their code.
    let compiled = engines.map(|(.., programs_compiled)| programs_compiled);
    assert!(compiled[1] > 0 && compiled[2] == seeds().count(), "{image}: compiled code ran in {compiled:?} programs");
}

/// Each program runs with just the steps that it needs, with one less, and with a random part of them.
fn check_step_limits(image: &str) {
    let (interpreter, (booted, programs)) = (Engine::new(Tier::Interp), programs(image));
    let (engines, mut stopped_after_compiled_code) = (["", "hot=300"].map(|it| (it, engine(Tier::Jit, it))), 0);
    for (seed, source) in programs.step_by(2) {
        let needed = run(&interpreter, &booted, &source, Some(u64::MAX)).1.steps().unwrap();
        for limit in [needed, needed - 1, fastrand::Rng::with_seed(seed).u64(needed / 2..needed)] {
            let (expected, _) = run(&interpreter, &booted, &source, Some(limit));
            let ending = if limit == needed { "Ok(Done)".into() } else { format!("Err(StepLimit({limit}))") };
            assert!(expected.ends_with(&ending), "{image}, seed {seed}, {limit} of {needed} steps: {expected}");
            for (options, engine) in &engines {
                let (output, vm) = run(engine, &booted, &source, Some(limit));
                assert_eq!(output, expected, "{image}, seed {seed}, {options}, {limit} of {needed} steps\n{source}");
                stopped_after_compiled_code += u32::from(limit < needed && vm.stats().compiled_entries > 0);
            }
        }
    }
    assert!(stopped_after_compiled_code > 0, "{image}: no compiled code ran");
}

#[test]
fn tiers_agree_under_a_step_limit() {
    std::thread::scope(|scope| Image::builtin_names().for_each(|it| _ = scope.spawn(move || check_step_limits(it))));
}

#[test]
fn tiers_agree_on_every_built_in_image() {
    std::thread::scope(|scope| Image::builtin_names().for_each(|image| _ = scope.spawn(move || check(image))));
}
