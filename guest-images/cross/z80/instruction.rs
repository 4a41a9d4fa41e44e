//! One instruction, from its text to its bytes.

use crate::cross::source::Problem;
use crate::spelling::z80::{self as opcodes, Operand};

const IX_PREFIX: u8 = 0xdd;

/// An encoded instruction, but for the value of its operand.
pub struct Instruction<'a> {
    pub bytes: Vec<u8>,
    pub operand: Option<(Operand, &'a str)>,
}

pub fn encode(text: &str) -> Result<Instruction<'_>, Problem> {
    let (mnemonic, arguments) = text.split_once(' ').unwrap_or((text, ""));
    let mut parts = Parts::default();
    let shapes: Vec<_> = arguments.split(',').map(|argument| parts.shape(argument.trim())).collect();
    let spelling = format!("{mnemonic} {}", shapes.join(","));
    let opcode = opcodes::find(spelling.trim_end()).ok_or_else(|| format!("`{text}` is not an instruction"))?;

    let mut bytes = opcode.bytes.clone();
    if let Some(displacement) = parts.displacement {
        // The displacement always follows the first byte, even where that is itself a prefix.
        bytes.insert(1, displacement.cast_unsigned());
    }
    if parts.uses_ix {
        bytes.insert(0, IX_PREFIX);
    }
    Ok(Instruction { bytes, operand: opcode.operand.zip(parts.expression) })
}

/// What the arguments hold besides their shapes.
#[derive(Default)]
struct Parts<'a> {
    uses_ix: bool,
    displacement: Option<i8>,
    expression: Option<&'a str>,
}

impl<'a> Parts<'a> {
    /// How the opcode table spells `argument`.
    fn shape(&mut self, argument: &'a str) -> &'a str {
        let inside = argument.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let displacement = inside.and_then(|inside| inside.strip_prefix("ix")?.parse().ok());
        let through_ix = match argument {
            "ix" => Some("hl"),
            "ixh" => Some("h"),
            "ixl" => Some("l"),
            _ => displacement.map(|_| "(hl)"),
        };
        if let Some(shape) = through_ix {
            self.uses_ix = true;
            self.displacement = displacement;
            shape
        } else if argument.is_empty() || opcodes::is_reserved(argument) {
            argument
        } else {
            self.expression = inside.or(Some(argument));
            if inside.is_some() { "(n)" } else { "n" }
        }
    }
}
