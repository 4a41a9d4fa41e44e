//! Runs a program in the region compiler and in the interpreter side by side, for any CPU.

use std::path::Path;

use fastrand::Rng;
use forthwith_jit::{BoardRunner, Engine, Runner, Settings, Tier};
use forthwith_runtime::Guest;
use forthwith_runtime::board::{Board, Image, Machine, Pause};

pub struct Program {
    /// A machine file.
    pub machine: String,
    pub image: Vec<u8>,
}

impl Program {
    pub fn load(&self) -> Image {
        Image::new(Machine::parse(&self.machine, Path::new("")).unwrap(), Some(&self.image)).unwrap()
    }
}

/// Checks the programs that `generate` makes from the first few seeds, and that much of their work was compiled.
pub fn check(seeds: u64, generate: impl Fn(&mut Rng) -> Program) {
    let seeds = std::env::var("FORTHWITH_SEEDS").map_or(seeds, |seeds| seeds.parse().unwrap());
    let (mut total, mut interpreted) = (0, 0);
    for seed in 0..seeds {
        let rng = &mut Rng::with_seed(seed);
        let image = generate(rng).load();
        for (tier, length) in [(Tier::Eager, 4_000), (Tier::Jit, 30_000)] {
            let runner = compare(&image, tier, (0..8).map(|_| rng.u64(1..length)), seed);
            total += runner.instructions();
            interpreted += runner.stats().interpreted;
        }
    }
    assert!(interpreted < total / 4 * 3, "{interpreted} of {total} instructions were interpreted");
}

pub fn compare(image: &Image, tier: Tier, stints: impl Iterator<Item = u64>, seed: u64) -> BoardRunner {
    let mut settings = Settings::new(tier);
    (settings.foreground, settings.verify) = (true, true);
    let mut runner = BoardRunner::new(&Engine::new(settings), Board::new(image).unwrap());
    let mut reference = Board::new(image).unwrap();
    for stint in stints {
        let stop = runner.run_for(stint);
        // One instruction at a time, so that no block moves in bulk.
        let mut pause = Pause::OutOfFuel;
        while reference.interpreted() < runner.instructions() && pause == Pause::OutOfFuel {
            pause = reference.run(&mut 1, None);
        }
        let context = format!("seed {seed}, {tier:?}, {} instructions, {stop:?}", runner.instructions());
        assert_eq!(reference.interpreted(), runner.instructions(), "{context}: the interpreter met {pause:?}");
        let board = runner.board_mut();
        assert_eq!(board.registers, reference.registers, "{context}");
        let (memory, expected) = (board.arena().bytes(), reference.arena().bytes());
        if memory != expected {
            let address = memory.iter().zip(expected).position(|(one, other)| one != other).unwrap();
            panic!("{context}: the byte at {address:#x} is {:#x}, not {:#x}", memory[address], expected[address]);
        }
        let output = |board: &mut Board| board.devices_mut().console.take_output();
        assert_eq!(output(board), output(&mut reference), "{context}");
        if stop.is_some() {
            break;
        }
    }
    runner
}
