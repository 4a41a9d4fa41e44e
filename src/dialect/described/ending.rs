//! Tells whether a described Forth has halted in `BYE`.

use std::ops::Range;

use forthwith_runtime::Guest;
use forthwith_runtime::board::Growth;
use forthwith_runtime::board::description::{Code, Description};

use super::headers;
use crate::dialect::{Dictionary, Ending, Halt, Memory};
use crate::isa::{Flow, Isa, Widths};

pub(super) fn judge(description: &Description, dictionary: &Dictionary, guest: &dyn Guest, halt: Halt) -> Ending {
    let names = match &description.bye {
        Some(Code::At(address)) => return Ending::bye_if(*address == halt.address),
        Some(Code::Named(name)) => &[name.as_str()][..],
        None => &["BYE", "bye"],
    };
    let bodies = match names.iter().find_map(|name| dictionary.original(name)) {
        Some(word) => vec![word.body.clone()],
        None => names.iter().flat_map(|name| unlisted_bodies(description, guest, name)).collect(),
    };
    if bodies.is_empty() {
        return Ending::Undescribed;
    }
    Ending::bye_if(bodies.iter().any(|body| has_run(body, guest, halt)))
}

/// The chain of headers that is read may be another vocabulary's by now.
fn unlisted_bodies(description: &Description, guest: &dyn Guest, name: &str) -> Vec<Range<u32>> {
    const USUAL_SIZE: u32 = 32;
    let first_bank = &Memory::of(guest).0[..1 << 16];
    let tokens =
        description.dictionary.iter().flat_map(|layout| headers::search(layout, first_bank, 0, name.as_bytes()));
    tokens.map(|token| token..token + USUAL_SIZE).collect()
}

/// `BYE` may leave by a way that a wild jump finds too, so there must be some trace of that word.
fn has_run(body: &Range<u32>, guest: &dyn Guest, halt: Halt) -> bool {
    /// The cells that a call of the operating system may have put above the IP that it has saved.
    const SAVED_CELLS: usize = 4;
    let memory = Memory::of(guest);
    let returns = guest.board().and_then(|board| board.hints().return_stack);
    let last_popped = returns.zip(guest.stack_pointers()).map(|(stack, [_, pointer])| match stack.growth {
        Growth::Down => memory.cell(pointer.wrapping_sub(2)),
        Growth::Up => memory.cell(pointer + 2),
    });
    let registers = guest.named_registers().into_iter().map(|(_, value)| value);
    // The program's own data may well be the word's token.
    let saved = guest.stack().into_iter().rev().take(SAVED_CELLS).filter(|&cell| cell > body.start + 2);
    let mut traces = guest.call_stack().into_iter().chain(registers).chain(last_popped).chain(saved);
    body.contains(&halt.address)
        || traces.any(|address| body.contains(&address))
        || guest.ip().is_none() && first_halt(guest, body.start) == Some(halt.address)
}

/// Where some code ends, if only plain jumps lie on the way.
fn first_halt(guest: &dyn Guest, mut address: u32) -> Option<u32> {
    const MOST_INSTRUCTIONS: usize = 32;
    let isa = Isa::of_board(guest.board()?);
    for _ in 0..MOST_INSTRUCTIONS {
        let instruction = isa.decode(Memory::of(guest), address, &mut Widths::default());
        address = match instruction.flow {
            Flow::Jump(target) => target,
            _ if instruction.flow == Flow::End || instruction.text == "halt" => return Some(address),
            _ => address + instruction.size,
        };
    }
    None
}
