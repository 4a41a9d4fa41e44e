//! Runs a program in the region compiler and in the interpreter side by side, for any CPU.

use std::path::Path;

use forthwith_jit::{BoardRunner, Engine, Settings, Tier};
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

/// Panics at the first stint after which the two differ.
pub fn compare(image: &Image, tier: Tier, stints: impl Iterator<Item = u64>, name: &str) -> BoardRunner {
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
        let context = format!("{name}, {tier:?}, {} instructions, {stop:?}", runner.instructions());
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
