//! The instructions of `vm64`.

use forthwith_runtime::vm64::{Op, Width};

use super::{Flow, Instruction, hex};
use crate::memory::Memory;

#[derive(Clone, Copy)]
pub(crate) struct Decoded {
    pub address: u32,
    pub op: Op,
    pub mnemonic: &'static str,
    /// A literal's has its sign.
    pub operand: i64,
    /// The address after it, and after any text that it holds.
    pub next: u32,
}

impl Decoded {
    pub fn at(memory: Memory, address: u32) -> Self {
        let opcode = memory.byte(address) as u8;
        let (op, cell) = (Op::decode(opcode), memory.wide(address.wrapping_add(1)));
        let operand = match (op, op.operand()) {
            (_, None) => 0,
            (Op::Literal(_), Some(Width::Byte)) => (cell as i8).into(),
            (Op::Literal(_), Some(Width::Long)) => (cell as i32).into(),
            (_, Some(width)) => (cell & u64::MAX >> (64 - 8 * width as u32)).cast_signed(),
        };
        let text_size = if op == Op::String { (operand as u32).min(memory.0.len() as u32) } else { 0 };
        Self {
            address,
            op,
            mnemonic: Op::mnemonic(opcode),
            operand,
            next: address.saturating_add(op.size() + text_size),
        }
    }

    pub fn target(self) -> u32 {
        self.operand as u32
    }

    pub fn flow(self) -> Flow {
        match self.op {
            Op::Call => Flow::Call(self.target()),
            Op::TailCall | Op::Branch => Flow::Jump(self.target()),
            Op::Invalid | Op::Exit | Op::TailExecute => Flow::End,
            op if op.branches() => Flow::Branch(self.target()),
            _ => Flow::Next,
        }
    }

    pub fn text(self) -> String {
        match (self.flow().target(), self.op.operand()) {
            (Some(target), _) => format!("{} {}", self.mnemonic, hex(target)),
            (None, Some(_)) => format!("{} {}", self.mnemonic, self.operand),
            (None, None) => self.mnemonic.into(),
        }
    }
}

pub fn decode(memory: Memory, address: u32) -> Instruction {
    let decoded = Decoded::at(memory, address);
    Instruction { size: (decoded.next - address).max(1), text: decoded.text(), flow: decoded.flow(), operand: None }
}
