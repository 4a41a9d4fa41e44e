//! The Z80, from its table of spellings.

use std::collections::HashMap;
use std::sync::LazyLock;

use forthwith_runtime::z80::spelling::{Opcode, Operand, opcodes};

use super::{Flow, Instruction, displaced, hex};
use crate::memory::Memory;

const BIT_PREFIX: u8 = 0xcb;
const EXTENDED_PREFIX: u8 = 0xed;

static BY_BYTES: LazyLock<HashMap<&[u8], &(String, Opcode)>> =
    LazyLock::new(|| opcodes().iter().map(|listed| (&listed.1.bytes[..], listed)).collect());

/// The register that a prefix puts in the place of HL.
fn index_register(prefix: u8) -> Option<&'static str> {
    match prefix {
        0xdd => Some("ix"),
        0xfd => Some("iy"),
        _ => None,
    }
}

pub fn decode(memory: Memory, address: u32) -> Instruction {
    let byte = |offset: u32| memory.byte(address + offset) as u8;
    let unlisted = |size: u32| {
        let bytes: Vec<_> = (0..size).map(|offset| format!("${:02x}", byte(offset))).collect();
        Instruction { size, text: format!("db {}", bytes.join(",")), flow: Flow::Next, operand: None }
    };
    let index = index_register(byte(0));
    let opcode = match (index, byte(1)) {
        (None, second) => [byte(0), second],
        (Some(_), second) if second == EXTENDED_PREFIX || index_register(second).is_some() => return unlisted(1),
        // The displacement comes first. The undocumented forms also copy their result to a register.
        (Some(_), BIT_PREFIX) => [BIT_PREFIX, byte(3) & 0xf8 | 6],
        (Some(_), second) => [second, 0],
    };
    let listed = BY_BYTES.get(&opcode[..1]).or_else(|| BY_BYTES.get(&opcode[..]));
    let Some((spelling, listed)) = listed else { return unlisted(2) };

    let (mnemonic, arguments) = spelling.split_once(' ').unwrap_or((spelling, ""));
    let is_displaced = index.is_some() && mnemonic != "jp" && arguments.contains("(hl)");
    let before_operand = listed.bytes.len() as u32 + u32::from(index.is_some()) + u32::from(is_displaced);
    let cell = memory.cell(address + before_operand);
    let (size, operand) = match listed.operand {
        None => (before_operand, None),
        Some(Operand::Byte) => (before_operand + 1, None),
        Some(Operand::Cell) => (before_operand + 2, Some(cell)),
        Some(Operand::Relative) => {
            (before_operand + 1, Some(displaced(address + before_operand + 1, (cell as i8).into())))
        }
    };
    let number = operand.map_or_else(|| format!("${:02x}", cell as u8), hex);
    let write = |argument: &str| match (argument, index) {
        ("n" | "(n)", _) => argument.replace('n', &number),
        ("(hl)", Some(index)) if is_displaced => format!("({index}{:+})", byte(2).cast_signed()),
        ("hl" | "(hl)", Some(index)) if spelling != "ex de,hl" => argument.replace("hl", index),
        ("h" | "l", Some(index)) if !is_displaced => format!("{index}{argument}"),
        _ => argument.into(),
    };
    let text = format!("{mnemonic} {}", arguments.split(',').map(write).collect::<Vec<_>>().join(","));
    let flow = match (mnemonic, operand) {
        ("jp" | "jr", Some(target)) if arguments == "n" => Flow::Jump(target),
        ("jp" | "jr" | "djnz", Some(target)) => Flow::Branch(target),
        ("call", Some(target)) => Flow::Call(target),
        ("rst", _) => Flow::Call((opcode[0] & 0x38).into()),
        ("ret", _) if !arguments.is_empty() => Flow::Next,
        ("jp" | "ret" | "reti" | "retn", _) => Flow::End,
        _ => Flow::Next,
    };
    Instruction { size, text: text.trim_end().into(), flow, operand }
}
