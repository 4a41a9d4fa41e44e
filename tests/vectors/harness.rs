//! Reads vector files and runs their cases on a bare board, for any CPU.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use flate2::read::MultiGzDecoder;
use forthwith_jit::{BoardRunner, Engine, Runner, Settings, Tier};
use forthwith_runtime::Guest;
use forthwith_runtime::board::{Board, Image, Machine, Ports};
use forthwith_runtime::cpu::Registers;
use serde::Deserialize;
use serde::de::DeserializeOwned;

/// The vectors of one CPU.
pub trait Suite {
    /// The `cpu` of a machine file, which the names of the vector files also start with.
    const CPU: &'static str;
    type State: DeserializeOwned;

    fn registers(state: &Self::State) -> Registers;

    /// Clears whatever a case cannot be held to.
    fn mask(_case: &Case<Self::State>, _registers: &mut Registers) {}

    /// How many instructions a case runs.
    fn instructions(_case: &Case<Self::State>) -> u32 {
        1
    }
}

#[derive(Deserialize)]
pub struct Case<S> {
    pub name: String,
    pub initial: Snapshot<S>,
    #[serde(rename = "final")]
    pub expected: Snapshot<S>,
    cycles: u64,
    #[serde(default)]
    ports: Vec<Transfer>,
}

#[derive(Deserialize)]
pub struct Snapshot<S> {
    #[serde(flatten)]
    pub state: S,
    pub ram: Vec<(u32, u8)>,
}

/// A port, a byte, and `r` or `w`.
type Transfer = (u16, u8, char);

/// Answers every read with one byte, and logs all transfers.
#[derive(Clone, Default)]
struct PortLog(Arc<Mutex<(u8, Vec<Transfer>)>>);

impl Ports for PortLog {
    fn input(&mut self, port: u16) -> u8 {
        let (byte, log) = &mut *self.0.lock().unwrap();
        log.push((port, *byte, 'r'));
        *byte
    }

    fn output(&mut self, port: u16, byte: u8) {
        self.0.lock().unwrap().1.push((port, byte, 'w'));
    }
}

pub fn check_interpreter<S: Suite>() {
    check::<S>(false, |mut board, instructions, prepare| {
        prepare(&mut board);
        board.run(&mut { instructions }, None);
        board
    });
}

pub fn check_cycles<S: Suite>() {
    check::<S>(true, |mut board, instructions, prepare| {
        prepare(&mut board);
        (0..instructions).for_each(|_| _ = board.single_step());
        board
    });
}

/// Runs each case twice in the eager tier: once to be recorded and compiled, and once in that code.
pub fn check_compiled<S: Suite>() {
    let mut settings = Settings::new(Tier::Eager);
    settings.debug.verifies = true;
    let mut handed_back = 0;
    let total = check::<S>(false, |board, instructions, prepare| {
        let mut runner = BoardRunner::new(&Engine::new(settings), board);
        prepare(runner.board_mut());
        runner.run_for(1);
        prepare(runner.board_mut());
        let before = runner.stats();
        runner.run_for(instructions.into());
        let after = runner.stats();
        handed_back += usize::from(after.interpreted > before.interpreted);
        runner.into_board()
    });
    // By design: ports, traps, words that wrap, and instructions that overwrite themselves.
    println!("{handed_back} of them called on the interpreter");
    assert!(handed_back * 10 < total, "too few cases ran as compiled code");
}

/// `run` gets a board, the length of the case, and a function that puts a board in the case's initial state.
fn check<S: Suite>(counts_cycles: bool, mut run: impl FnMut(Board, u32, &dyn Fn(&mut Board)) -> Board) -> usize {
    let machine = Machine::parse(&format!("cpu = '{}'", S::CPU), Path::new("")).unwrap();
    let mut board = Board::new(&Image::new(machine, Some(&[0])).unwrap()).unwrap();
    let (ports, awake) = (PortLog::default(), board.save_registers());
    board.attach_ports(Box::new(ports.clone()));

    let (mut total, mut failures) = (0, Vec::new());
    for case in cases::<S>() {
        let start = board.cycles();
        board = run(board, S::instructions(&case), &|board| {
            board.restore_registers(&awake).unwrap();
            board.registers = S::registers(&case.initial.state);
            case.expected.ram.iter().for_each(|&(address, _)| board.arena_mut().write(address, 0));
            case.initial.ram.iter().for_each(|&(address, byte)| board.arena_mut().write(address, byte));
            *ports.0.lock().unwrap() = (case.ports.first().map_or(0, |transfer| transfer.1), Vec::new());
        });
        let (mut registers, mut expected) = (board.registers.clone(), S::registers(&case.expected.state));
        S::mask(&case, &mut registers);
        S::mask(&case, &mut expected);
        let memory = board.arena().bytes();
        let ram: Vec<_> = case.expected.ram.iter().map(|&(address, _)| (address, memory[address as usize])).collect();
        let got = (registers, ram, ports.0.lock().unwrap().1.clone(), board.cycles() - start);
        let expected = (expected, case.expected.ram, case.ports, if counts_cycles { case.cycles } else { 0 });
        if got != expected {
            failures.push(format!("{}\n     got {got:x?}\nexpected {expected:x?}", case.name));
        }
        total += 1;
    }
    assert!(total > 0, "no cases for the {} in {}", S::CPU, folder().display());
    assert!(
        failures.is_empty(),
        "{} of {total} failed:\n{}",
        failures.len(),
        failures[..failures.len().min(12)].join("\n")
    );
    println!("{total} cases passed");
    total
}

fn folder() -> PathBuf {
    std::env::var_os("FORTHWITH_VECTORS").expect("FORTHWITH_VECTORS must name the folder of the vectors").into()
}

fn cases<S: Suite>() -> impl Iterator<Item = Case<S::State>> {
    let entries = std::fs::read_dir(folder()).unwrap_or_else(|error| panic!("{}: {error}", folder().display()));
    let mut names: Vec<_> = entries.filter_map(|entry| entry.unwrap().file_name().into_string().ok()).collect();
    names.retain(|name| name.starts_with(S::CPU) && name.ends_with(".jsonl.gz"));
    names.sort();
    let lines = |name| BufReader::new(MultiGzDecoder::new(File::open(folder().join(name)).unwrap())).lines();
    let lines = names.into_iter().flat_map(lines).map(Result::unwrap).filter(|line| !line.trim().is_empty());
    lines.map(|line| serde_json::from_str(&line).unwrap())
}
