//! The bytecode of the portable machines, named after the runtime's operations.

use forthwith_runtime::cvm::{Op, Revision};

use super::{Flow, Instruction, displaced, hex};
use crate::memory::Memory;

/// `PushImmediate` is `push-immediate`.
pub fn mnemonic(op: Op) -> String {
    let mut text = String::new();
    for letter in format!("{op:?}").chars() {
        text.extend((letter.is_ascii_uppercase() && !text.is_empty()).then_some('-'));
        text.push(letter.to_ascii_lowercase());
    }
    text
}

pub fn decode(revision: Revision, memory: Memory, address: u32) -> Instruction {
    let op = revision.decode(address as u16, (memory.cell(address) as u16).to_le_bytes());
    let cell = memory.cell(address + 1);
    let near = displaced(address + 1, (cell as i8).into());
    let (size, operand, flow) = match op {
        Op::Call => (3, Some(cell), Flow::Call(cell)),
        Op::Jump => (3, Some(cell), Flow::Jump(cell)),
        Op::JumpIndirect => (3, Some(cell), Flow::End),
        Op::JumpRelative => (2, Some(near), Flow::Jump(near)),
        Op::JumpIfSelected => (2, Some(near), Flow::Branch(near)),
        Op::PushImmediate | Op::PushVariable | Op::PopVariable | Op::IncrementVariable | Op::DecrementVariable => {
            (3, Some(cell), Flow::Next)
        }
        Op::Next | Op::Nest | Op::RunDoes | Op::RunValue | Op::Execute => (1, None, Flow::End),
        Op::Bye | Op::Invalid => (1, None, Flow::End),
        Op::Quit | Op::Abort if revision.spec().has_header => (1, None, Flow::End),
        _ => (1, None, Flow::Next),
    };
    let text = operand.map_or_else(|| mnemonic(op), |operand| format!("{} {}", mnemonic(op), hex(operand)));
    Instruction { size, text, flow, operand }
}
