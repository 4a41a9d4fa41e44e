//! What the interpreter makes of a program, and whether another tier agrees.

use std::time::{Duration, Instant};

use forthwith_jit::{Engine, Runner, Stats};
use forthwith_runtime::vm64::{HostCall, Op, Service, Vm64};
use forthwith_runtime::{Guest, Stop};

use crate::engines::{all_ir, interrupt_after, interrupt_at_random, steps_left, with_listings};
use crate::vm64_programs::Program;

const MOST_STOPS: usize = 40;
const PLENTY_OF_STEPS: u64 = 1 << 40;
const LONGEST_RUN: Duration = Duration::from_secs(60);

/// All that a guest can show at a stop. This machine has no dead bytes to leave out.
#[derive(Debug, PartialEq, Eq)]
struct Observation {
    stop: Stop,
    steps_left: Option<i64>,
    trace: Vec<u32>,
    output: Vec<u8>,
    registers: Vec<u8>,
    memory: Vec<u8>,
}

impl Observation {
    fn of(guest: &mut dyn Guest, stop: Stop) -> Self {
        // The programs store to the start and the end of memory.
        let (memory, part) = (guest.arena().bytes(), 0x8000);
        let memory = [&memory[..part], &memory[memory.len() - 16..]].concat();
        let (trace, registers) = (guest.error_trace().into(), guest.save_registers());
        Self {
            stop,
            steps_left: steps_left(guest),
            trace,
            output: guest.devices_mut().console.take_output(),
            registers,
            memory,
        }
    }

    fn summary(&self, other: &Self) -> String {
        let address = self.memory.iter().zip(&other.memory).position(|(a, b)| a != b);
        let registers = self.registers.as_chunks().0.iter().take(40).map(|&cell| u64::from_le_bytes(cell));
        let (stop, trace, registers) = (self.stop, &self.trace[..self.trace.len().min(8)], Vec::from_iter(registers));
        let left = self.steps_left;
        format!(
            "{stop:?}, {left:?} steps left, trace {trace:x?}, registers {registers:x?}, memory differs at {address:x?}"
        )
    }
}

/// The stops of a run, for as long as it ends by itself and does not read a clock.
pub struct Reference<'a> {
    program: &'a Program,
    step_limit: Option<u64>,
    stops: Vec<Observation>,
}

impl<'a> Reference<'a> {
    pub fn of(program: &'a Program, most_instructions: u64) -> Self {
        Self::within(program, most_instructions, None)
    }

    /// A run with a step limit, at this fraction of its steps. From 1 on it does not meet the limit.
    pub fn limited(program: &'a Program, most_instructions: u64, fraction: f64) -> Self {
        let whole = Self::within(program, most_instructions, Some(PLENTY_OF_STEPS));
        let steps = whole.stops.last().and_then(|last| last.steps_left).map_or(0, |left| PLENTY_OF_STEPS - left as u64);
        let limit = Some((steps as f64 * fraction) as u64);
        if fraction < 1.0 { Self::within(program, most_instructions, limit) } else { whole }
    }

    #[allow(dead_code, reason = "the fuzzer does not ask")]
    pub fn meets_limit(&self) -> bool {
        self.stops.last().is_some_and(|last| last.stop == Stop::OutOfSteps)
    }

    fn within(program: &'a Program, most_instructions: u64, step_limit: Option<u64>) -> Self {
        let (mut vm, mut stops) = (boot(program, step_limit), Vec::new());
        while stops.len() < MOST_STOPS && vm.interpreted() < most_instructions && !is_about_to_read_a_clock(&vm) {
            let Some(stop) = vm.interpret_until(vm.interpreted() + 1) else { continue };
            stops.push(Observation::of(&mut vm, stop));
            if !matches!(stop, Stop::Aborted | Stop::OutputReady) {
                break;
            }
        }
        Self { program, step_limit, stops }
    }

    /// Runs the program with an engine. The error says where that first differs, and shows the program and its IR.
    pub fn compare(&self, engine: &Engine, is_interrupted: bool) -> Result<Stats, String> {
        let (runner, difference) = self.run(engine, is_interrupted);
        let Some(difference) = difference else { return Ok(runner.stats()) };
        let (settings, (runner, _)) = (engine.settings(), self.run(&with_listings(engine), is_interrupted));
        Err(format!("{difference}\n{settings:?}\n\n{}\n{}", self.program.listing, all_ir(&*runner)))
    }

    fn run(&self, engine: &Engine, is_interrupted: bool) -> (Box<dyn Runner>, Option<String>) {
        let (mut runner, start) = (engine.vm64_runner(boot(self.program, self.step_limit)).unwrap(), Instant::now());
        let _interrupter = match is_interrupted {
            true => interrupt_at_random(runner.guest()),
            false => interrupt_after(runner.guest(), [LONGEST_RUN].into_iter()),
        };
        let difference = self.stops.iter().enumerate().find_map(|(index, expected)| {
            let stop = std::iter::repeat_with(|| runner.run())
                .find(|&stop| stop != Stop::Interrupted || start.elapsed() >= LONGEST_RUN)?;
            let observed = Observation::of(runner.guest_mut(), stop);
            (observed != *expected).then(|| {
                let (expected, observed) = (expected.summary(&observed), observed.summary(expected));
                format!("stop {index}: the interpreter, then the JIT:\n{expected}\n{observed}")
            })
        });
        (runner, difference)
    }
}

fn boot(program: &Program, step_limit: Option<u64>) -> Vm64 {
    let mut vm = Vm64::new(&program.image).unwrap();
    vm.arena_mut().meter(step_limit);
    vm
}

fn is_about_to_read_a_clock(vm: &Vm64) -> bool {
    let op = vm.arena().bytes().get(vm.registers.pc as usize).map(|&opcode| Op::decode(opcode));
    matches!(op, Some(Op::Serve(Service::Host(HostCall::RealTime | HostCall::RunTime | HostCall::Sleep))))
}
