//! Block instructions at memory speed.

use std::ops::Range;

use super::Direction;
use crate::{Arena, Watch};

/// Fewer rounds than this go faster one by one, above all in compiled code.
pub(super) const FEWEST_ROUNDS: u32 = 16;

/// Longer instructions than this do not repeat.
const LONGEST_INSTRUCTION: u32 = 4;

/// Copies up to `limit` bytes as if one by one, and gives how many. It spares the instruction at `pc`, which a real CPU
/// would fetch again for each round.
pub(super) fn copy(arena: &mut Arena, from: u32, to: u32, limit: u32, direction: Direction, pc: u32) -> u32 {
    let code = (0..LONGEST_INSTRUCTION).map(|offset| pc & !0xffff | (pc + offset) & 0xffff);
    let before_code = code.filter_map(|address| distance(to, address, direction)).min().unwrap_or(limit);
    let rounds = limit.min(room(from, direction)).min(room(to, direction)).min(before_code);
    let rounds = unwatched(arena, to, rounds, direction, Watch::all());
    let rounds = unwatched(arena, from, rounds, direction, Watch::DEVICE);
    let (source, target) = (span(from, rounds, direction), span(to, rounds, direction));
    let memory = arena.split().0;
    match distance(from, to, direction) {
        // The move reads what it has written, and so repeats a pattern. Each pass doubles what there is of it.
        Some(period) if 0 < period && period < rounds => {
            let mut done = 0;
            while done < rounds {
                let length = (done + period).min(rounds - done);
                let next = if direction == Direction::Up { to + done } else { to - done };
                memory.copy_within(span(from, length, direction), span(next, length, direction).start);
                done += length;
            }
        }
        _ => memory.copy_within(source, target.start),
    }
    rounds
}

/// How many of up to `limit` bytes differ from `byte` before one matches.
pub(super) fn scan(arena: &Arena, from: u32, byte: u8, limit: u32, direction: Direction) -> u32 {
    let rounds = limit.min(room(from, direction));
    let differing = leading(&arena.bytes()[span(from, rounds, direction)], direction, |other| other != byte);
    unwatched(arena, from, differing, direction, Watch::DEVICE)
}

/// How many rounds after `from` a walk reaches `to`, if it does.
fn distance(from: u32, to: u32, direction: Direction) -> Option<u32> {
    match direction {
        Direction::Up => to.checked_sub(from),
        Direction::Down => from.checked_sub(to),
    }
}

/// How many steps a pointer can take within its bank.
fn room(address: u32, direction: Direction) -> u32 {
    match direction {
        Direction::Up => 0xffff - (address & 0xffff),
        Direction::Down => address & 0xffff,
    }
}

fn span(first: u32, rounds: u32, direction: Direction) -> Range<usize> {
    let (first, rounds) = (first as usize, rounds as usize);
    match direction {
        Direction::Up => first..first + rounds,
        Direction::Down => first + 1 - rounds..first + 1,
    }
}

/// How many of `rounds` bytes come before one with any of these watches.
fn unwatched(arena: &Arena, first: u32, rounds: u32, direction: Direction, watch: Watch) -> u32 {
    leading(&arena.watch_map()[span(first, rounds, direction)], direction, |bits| bits & watch.bits() == 0)
}

/// How many bytes pass the test before one fails. Whole chunks are tested first, which vectorises.
fn leading(bytes: &[u8], direction: Direction, passes: impl Fn(u8) -> bool) -> u32 {
    const CHUNK: usize = 32;
    let all_pass = |chunk: &&[u8]| chunk.iter().fold(true, |all, &byte| all & passes(byte));
    let count = match direction {
        Direction::Up => {
            let whole = CHUNK * bytes.chunks_exact(CHUNK).take_while(all_pass).count();
            whole + bytes[whole..].iter().take_while(|&&byte| passes(byte)).count()
        }
        Direction::Down => {
            let whole = CHUNK * bytes.rchunks_exact(CHUNK).take_while(all_pass).count();
            whole + bytes[..bytes.len() - whole].iter().rev().take_while(|&&byte| passes(byte)).count()
        }
    };
    count as u32
}
