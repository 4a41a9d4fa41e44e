//! The 65C816, from its table of spellings.

use std::sync::LazyLock;

use forthwith_runtime::w65c816::spelling::opcodes;

use super::{Flow, Instruction, displaced, hex};
use crate::memory::Memory;

/// The bits of the status register that make the accumulator and the index registers one byte wide.
const NARROW_ACCUMULATOR: u8 = 0x20;
const NARROW_INDEXES: u8 = 0x10;

/// What decides the size of an immediate operand. All these Forths start a word with wide registers.
#[derive(Clone, Copy, Default)]
pub struct Widths {
    status: u8,
    /// What the last `php` pushed.
    pushed: u8,
}

impl Widths {
    pub fn of_status(status: u8) -> Self {
        Self { status, pushed: status }
    }

    pub(super) fn invert(&mut self) {
        self.status ^= NARROW_ACCUMULATOR | NARROW_INDEXES;
    }

    fn size(self, narrow: u8) -> u32 {
        if self.status & narrow == 0 { 2 } else { 1 }
    }
}

pub fn decode(memory: Memory, address: u32, widths: &mut Widths) -> Instruction {
    static MAP: LazyLock<Vec<(&str, &str)>> = LazyLock::new(|| opcodes().collect());
    let (mnemonic, form) = MAP[memory.byte(address) as usize];
    let letter = form.chars().find(char::is_ascii_alphabetic);
    let operand_size = match letter {
        None => 0,
        Some('d' | 'r') => 1,
        Some('l') => 3,
        Some('m') => widths.size(NARROW_ACCUMULATOR),
        Some('i') => widths.size(NARROW_INDEXES),
        Some(_) => 2,
    };
    let (size, value) = (1 + operand_size, memory.number(address + 1, operand_size));
    let operand = match letter {
        Some('r') => Some(displaced(address + size, (value as i8).into())),
        Some('R') => Some(displaced(address + size, value as i16)),
        Some('a') if matches!(mnemonic, "jmp" | "jsr") && form == "a" => Some(address & !0xffff | value),
        _ => (operand_size >= 2).then_some(value),
    };
    let number = match operand {
        // The destination's bank comes first in memory.
        _ if mnemonic.starts_with("mv") => format!("${:02x},${:02x}", value >> 8, value as u8),
        Some(operand) if operand_size == 3 => format!("${operand:06x}"),
        Some(operand) => hex(operand),
        None => format!("${value:02x}"),
    };
    match mnemonic {
        "sep" => widths.status |= value as u8,
        "rep" => widths.status &= !value as u8,
        "php" => widths.pushed = widths.status,
        "plp" => widths.status = widths.pushed,
        _ => {}
    }
    let flow = match (mnemonic, operand.filter(|_| form.len() == 1)) {
        ("jmp" | "jml" | "bra" | "brl", Some(target)) => Flow::Jump(target),
        ("jsr" | "jsl", Some(target)) => Flow::Call(target),
        (_, Some(target)) if form == "r" => Flow::Branch(target),
        ("jmp" | "jml" | "rts" | "rtl" | "rti" | "brk" | "stp", _) => Flow::End,
        _ => Flow::Next,
    };
    let text =
        letter.map_or_else(|| mnemonic.into(), |letter| format!("{mnemonic} {}", form.replacen(letter, &number, 1)));
    Instruction { size, text, flow, operand }
}
