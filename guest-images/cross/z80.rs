//! The Z80's instructions, in Zilog's syntax.

use forthwith_runtime::z80::spelling::{self, Operand};

use super::assembler::InstructionSet;
use super::source::Problem;
use super::target::{Field, Target};

const IX_PREFIX: u8 = 0xdd;

#[derive(Default)]
pub struct Z80;

impl InstructionSet for Z80 {
    fn assemble(&mut self, target: &mut Target, mnemonic: &str, operands: &str) -> Result<(), Problem> {
        let mut parts = Parts::default();
        let shapes: Vec<_> = operands.split(',').map(|argument| parts.shape(argument.trim())).collect();
        let opcode = spelling::find(format!("{mnemonic} {}", shapes.join(",")).trim_end());
        let opcode = opcode.ok_or_else(|| format!("`{mnemonic} {operands}` is not an instruction"))?;

        let mut bytes = opcode.bytes.clone();
        if let Some(displacement) = parts.displacement {
            // The displacement always follows the first byte, even where that is itself a prefix.
            bytes.insert(1, displacement.cast_unsigned());
        }
        if parts.uses_ix {
            bytes.insert(0, IX_PREFIX);
        }
        target.append(&bytes);
        match opcode.operand.zip(parts.expression) {
            Some((Operand::Byte, expression)) => target.field(Field::Byte, expression),
            Some((Operand::Cell, expression)) => target.field(Field::Word, expression),
            Some((Operand::Relative, expression)) => target.field(Field::ShortBranch, expression),
            None => Ok(()),
        }
    }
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
        } else if argument.is_empty() || spelling::is_reserved(argument) {
            argument
        } else {
            self.expression = inside.or(Some(argument));
            if inside.is_some() { "(n)" } else { "n" }
        }
    }
}
