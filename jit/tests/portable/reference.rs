//! What the interpreter makes of a program, and whether another tier agrees.

use std::time::{Duration, Instant};

use fastrand::Rng;
use forthwith_jit::{Engine, Runner, Stats};
use forthwith_runtime::cvm::{Cvm, Image, Observer, Op, Pause, Registers};
use forthwith_runtime::{Guest, Stop};

use crate::engines::{all_ir, interrupt_after, interrupt_at_random, with_listings};
use crate::observe::Observation;
use crate::programs::Program;

const MOST_STOPS: usize = 12;
const PLENTY_OF_STEPS: u64 = 1 << 40;

/// The guest is resumed after each.
#[derive(Clone, Copy)]
pub enum Interrupts {
    None,
    AtRandom,
}

/// The stops of a run, for as long as it ends by itself and does not depend on dead bytes.
pub struct Reference<'a> {
    program: &'a Program,
    step_limit: Option<u64>,
    pub stops: Vec<Observation>,
}

impl<'a> Reference<'a> {
    pub fn of(program: &'a Program, most_words: u32) -> Self {
        Self::within(program, most_words, None)
    }

    /// A run with a step limit, at this fraction of the steps to its last stop. From 1 on it does not meet the limit.
    pub fn limited(program: &'a Program, most_words: u32, fraction: f64) -> Self {
        let whole = Self::within(program, most_words, Some(PLENTY_OF_STEPS));
        let steps = whole.stops.last().and_then(|last| last.steps_left).map_or(0, |left| PLENTY_OF_STEPS - left as u64);
        if fraction < 1.0 { Self::within(program, most_words, Some((steps as f64 * fraction) as u64)) } else { whole }
    }

    fn within(program: &'a Program, most_words: u32, step_limit: Option<u64>) -> Self {
        let (start, mut noise) = (|| boot(&program.image, step_limit), Rng::with_seed(0));
        let mut stops = interpret(start(), most_words, MOST_STOPS, |_| {});
        stops.retain(|observation| observation.stop != Stop::Interrupted);
        let noisy = interpret(start(), most_words, stops.len(), |dead| noise.fill(dead));
        stops.truncate(stops.iter().zip(&noisy).take_while(|(plain, noisy)| plain == noisy).count());
        Self { program, step_limit, stops }
    }

    /// Runs the program with an engine. The error says where that first differs, and shows the program and its IR.
    pub fn compare(&self, engine: &Engine, interrupts: Interrupts) -> Result<Stats, String> {
        let (runner, difference) = self.run(engine, interrupts);
        let Some(difference) = difference else { return Ok(runner.stats()) };
        let (settings, (runner, _)) = (engine.settings(), self.run(&with_listings(engine), interrupts));
        Err(format!("{difference}\n{settings:?}\n\n{}\n{}", self.program.listing, all_ir(&*runner)))
    }

    fn run(&self, engine: &Engine, interrupts: Interrupts) -> (Box<dyn Runner>, Option<String>) {
        const LONGEST_RUN: Duration = Duration::from_secs(60);
        let (mut runner, start) =
            (engine.cvm_runner(boot(&self.program.image, self.step_limit)).unwrap(), Instant::now());
        let _interrupter = match interrupts {
            Interrupts::None => interrupt_after(runner.guest(), [LONGEST_RUN].into_iter()),
            Interrupts::AtRandom => interrupt_at_random(runner.guest()),
        };
        let run = |runner: &mut Box<dyn Runner>| loop {
            match runner.run() {
                Stop::Interrupted if start.elapsed() < LONGEST_RUN => {}
                stop => break stop,
            }
        };
        let observed = observe(&mut runner, |runner| runner.guest_mut(), run, self.stops.len());
        let difference = self.stops.iter().zip(&observed).enumerate().find_map(|(index, (expected, observed))| {
            Some(format!("stop {index}: the interpreter, then the JIT:\n{}", expected.difference(observed)?))
        });
        (runner, difference)
    }
}

fn boot(image: &Image, step_limit: Option<u64>) -> Cvm {
    let mut cvm = Cvm::new(image).unwrap();
    cvm.arena_mut().meter(step_limit);
    cvm
}

/// Observes each stop, and goes on after each error.
fn observe<G>(
    machine: &mut G,
    guest: impl Fn(&mut G) -> &mut dyn Guest,
    mut run: impl FnMut(&mut G) -> Stop,
    stops: usize,
) -> Vec<Observation> {
    let mut observations = Vec::new();
    while observations.len() < stops {
        let stop = run(machine);
        observations.push(Observation::of(guest(machine), stop));
        match stop {
            Stop::Fault(_) => guest(machine).abort(),
            Stop::Aborted | Stop::OutputReady => {}
            Stop::Halted | Stop::NeedsInput | Stop::Interrupted | Stop::OutOfSteps => break,
        }
    }
    observations
}

/// Whether the next word does. Noise alone can miss that, if the program keeps only a bit of the byte.
fn fetches_dead_byte(cvm: &mut Cvm) -> bool {
    let (Registers { pc, ip, sp, rs, .. }, address) = (cvm.registers, cvm.top());
    let pair = |address: u16| [address, address.wrapping_add(1)].map(|byte| cvm.arena().bytes()[usize::from(byte)]);
    let word = pc.unwrap_or(u16::from_le_bytes(pair(ip)));
    matches!(cvm.layout().revision.decode(word, pair(word)), Op::Fetch | Op::FetchByte)
        && (rs + 1..sp).contains(&address)
}

/// Interprets a word at a time, and lets `disturb` change the dead bytes after each. A run that is endless,
/// or fetches a dead byte, is interrupted.
fn interpret(mut cvm: Cvm, most_words: u32, stops: usize, mut disturb: impl FnMut(&mut [u8])) -> Vec<Observation> {
    // An observer does not hear of a loop of absolute jumps.
    let _watchdog = interrupt_after(&cvm, [Duration::from_secs(1)].into_iter());
    let mut words = 0..most_words;
    let run = |cvm: &mut Cvm| {
        for _ in words.by_ref() {
            if fetches_dead_byte(cvm) {
                break;
            }
            match cvm.interpret_observed(LoopLimit(1 << 16), u16::MAX) {
                Pause::Stop(stop) => return stop,
                Pause::Observed => break,
                _ => {}
            }
            let dead = usize::from(cvm.registers.rs) + 2..usize::from(cvm.registers.sp);
            disturb(&mut cvm.arena_mut().split().0[dead]);
        }
        Stop::Interrupted
    };
    observe(&mut cvm, |cvm| cvm, run, stops)
}

/// Pauses bytecode that has looped this many times within one word.
struct LoopLimit(u32);

impl Observer for LoopLimit {
    fn code_starts(&mut self, _: u16) -> bool {
        self.0 = self.0.saturating_sub(1);
        self.0 == 0
    }

    fn loop_repeats(&mut self, _: u16) -> bool {
        false
    }

    fn branched_to(&mut self, _: u16) {}
    fn dispatched(&mut self, _: u16, _: u16) {}
    fn cell_stored(&mut self, _: u16) {}
}
