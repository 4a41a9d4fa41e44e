//! Runs a program in the region compiler and in the interpreter side by side, for any CPU.

use std::path::Path;

use forthwith_jit::{BoardRunner, Engine, Schedule};
use forthwith_runtime::board::{Board, Image, Machine, Pause};
use forthwith_runtime::{Guest, Stop};

use crate::engines::{all_ir, interrupt_at_random, steps_left, with_listings};

pub struct Program {
    /// A machine file.
    pub machine: String,
    pub image: Vec<u8>,
}

impl Program {
    fn boot(&self) -> Board {
        let machine = Machine::parse(&self.machine, Path::new("")).unwrap();
        Board::new(&Image::new(machine, Some(&self.image)).unwrap()).unwrap()
    }
}

/// Runs the program for each of these numbers of instructions in turn. If the tiers then differ, it panics with the
/// guest's code and the IR. Under the shipped policy the guest is also interrupted at random.
pub fn compare(program: &Program, engine: &Engine, slices: &[u64], name: &str) -> BoardRunner {
    compare_within(program, engine, slices, None, name)
}

/// The same under a step limit, which must stop the guest at the very instruction that passes it.
pub fn compare_within(
    program: &Program,
    engine: &Engine,
    slices: &[u64],
    limit: Option<u64>,
    name: &str,
) -> BoardRunner {
    let (runner, verdict) = run(program, engine, slices, limit);
    if let Err(difference) = verdict {
        let (settings, (runner, _)) = (engine.settings(), run(program, &with_listings(engine), slices, limit));
        panic!("{name}: {difference}\n{settings:?}\n\n{}\n{}", listing(program, &runner), all_ir(&runner));
    }
    runner
}

fn run(program: &Program, engine: &Engine, slices: &[u64], limit: Option<u64>) -> (BoardRunner, Result<(), String>) {
    let (mut runner, mut reference) = (BoardRunner::new(engine, program.boot()), program.boot());
    runner.board_mut().arena_mut().meter(limit);
    let is_shipped = engine.settings().tuning.schedule != Schedule::Immediate;
    let _interrupter = is_shipped.then(|| interrupt_at_random(runner.board_mut()));
    for &slice in slices {
        let end = runner.instructions() + slice;
        let stop = loop {
            match runner.run_for(end.saturating_sub(runner.instructions())) {
                Some(Stop::Interrupted) => {}
                stop => break stop,
            }
        };
        let instructions = runner.instructions();
        let verdict = catch_up(&mut reference, runner.board_mut(), instructions)
            .and(limit.map_or(Ok(()), |limit| check_steps(runner.board_mut(), limit, instructions, stop)));
        if stop.is_some() || verdict.is_err() {
            return (
                runner,
                verdict.map_err(|cause| format!("after {instructions} instructions and {stop:?}, {cause}")),
            );
        }
    }
    (runner, Ok(()))
}

fn check_steps(board: &Board, limit: u64, instructions: u64, stop: Option<Stop>) -> Result<(), String> {
    let left = steps_left(board).ok_or("the limit is gone")?;
    let is_exact =
        left == limit as i64 - instructions as i64 && left >= -1 && (stop != Some(Stop::OutOfSteps) || left < 0);
    is_exact.then_some(()).ok_or(format!("{left} of {limit} steps are left"))
}

/// Interprets until `reference` has run as many instructions as `board`, and says how they differ then.
fn catch_up(reference: &mut Board, board: &mut Board, instructions: u64) -> Result<(), String> {
    // One instruction at a time, so that no block moves in bulk.
    let mut pause = Pause::OutOfFuel;
    while reference.interpreted() < instructions && pause == Pause::OutOfFuel {
        pause = reference.run(&mut 1, None);
    }
    let output = |board: &mut Board| board.devices_mut().console.take_output();
    let outputs_agree = output(board) == output(reference);
    let (memory, expected) = (board.arena().bytes(), reference.arena().bytes());
    if reference.interpreted() != instructions {
        Err(format!("the interpreter met {pause:?} after {}", reference.interpreted()))
    } else if board.registers != reference.registers {
        Err(format!("the registers are {:x?}, not {:x?}", board.registers, reference.registers))
    } else if memory != expected {
        let address = memory.iter().zip(expected).position(|(one, other)| one != other).unwrap();
        Err(format!("the byte at {address:#x} is {:#x}, not {:#x}", memory[address], expected[address]))
    } else {
        outputs_agree.then_some(()).ok_or("the output differs".into())
    }
}

/// The lines of the program that some unit has built in.
fn listing(program: &Program, runner: &BoardRunner) -> String {
    let (board, units) = (program.boot(), forthwith_jit::Inspect::kept_code(runner));
    let lines = (0..).step_by(16).zip(board.arena().bytes().chunks(16));
    let compiled = lines.filter(|&(start, _)| units.iter().any(|code| code.assumed_within(&(start..start + 16)) > 0));
    compiled.map(|(start, bytes)| format!("${start:04x}  {bytes:02x?}\n")).collect()
}
