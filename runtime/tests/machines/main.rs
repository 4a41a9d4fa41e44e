//! Machine files, and the boards that they describe.

mod devices;
mod files;
mod waiting;

use std::path::Path;

use forthwith_runtime::board::{Board, Image, Machine};
use forthwith_runtime::{Guest, Stop};

fn parse(text: &str) -> Machine {
    Machine::parse(text, Path::new("")).unwrap()
}

fn boot(machine: Machine, program: &[u8]) -> Board {
    Board::new(&Image::new(machine, Some(program)).unwrap()).unwrap()
}

fn boot_built_in(name: &str, program: &[u8]) -> Board {
    boot(Machine::built_in(name).unwrap(), program)
}

/// Types the keys, and gives the next stop with all that was printed before it.
fn run(board: &mut Board, keys: &str) -> (Stop, String) {
    board.devices_mut().console.feed(keys.as_bytes());
    let stop = board.interpret();
    (stop, String::from_utf8(board.devices_mut().console.take_output()).unwrap())
}
