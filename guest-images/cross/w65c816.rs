//! The 65C816's instructions, in WDC's syntax.
//!
//! A block starts with 16-bit registers, and the width of immediates follows `rep` and `sep` down the page.

use forthwith_runtime::w65c816::spelling::opcodes;

use super::assembler::InstructionSet;
use super::source::Problem;
use super::target::{Field, Target};

const SHORT_ACCUMULATOR: i64 = 0x20;
const SHORT_INDEX: i64 = 0x10;

#[derive(Default)]
pub struct W65c816 {
    /// The bits of the status register that `sep` has set.
    status: i64,
}

impl InstructionSet for W65c816 {
    fn assemble(&mut self, target: &mut Target, mnemonic: &str, operand: &str) -> Result<(), Problem> {
        let operand = Operand::parse(operand);
        let value = target.evaluate(operand.expression).ok();
        let (opcode, letter) = encode(mnemonic, operand, value)?;
        match (mnemonic, value) {
            ("sep", Some(bits)) => self.status |= bits,
            ("rep", Some(bits)) => self.status &= !bits,
            _ => {}
        }
        target.append(&[opcode]);
        let field = match letter {
            "" => return Ok(()),
            "d" => Field::Byte,
            "m" if self.status & SHORT_ACCUMULATOR != 0 => Field::Byte,
            "i" if self.status & SHORT_INDEX != 0 => Field::Byte,
            "l" => Field::Long,
            "r" => Field::ShortBranch,
            "R" => Field::LongBranch,
            _ => Field::Word,
        };
        target.field(field, operand.expression)
    }
}

/// An operand, split into its expression and the punctuation around it.
#[derive(Clone, Copy)]
struct Operand<'a> {
    expression: &'a str,
    shape: (&'a str, &'a str),
}

impl<'a> Operand<'a> {
    fn parse(text: &'a str) -> Self {
        let (before, rest) = text.split_at(usize::from(text.starts_with(['#', '(', '['])));
        let (expression, after) = rest.split_at(rest.find([',', ')', ']']).unwrap_or(rest.len()));
        Self { expression, shape: (before, after) }
    }
}

/// The opcode, and the letter that [`opcodes`] has for its operand. Picks the shortest address that holds `value`, and
/// takes one that is not known yet to need two bytes.
fn encode(mnemonic: &str, operand: Operand, value: Option<i64>) -> Result<(u8, &'static str), Problem> {
    let needed = match value {
        Some(0..=0xff) => "d",
        Some(0x1_0000..) => "l",
        _ => "a",
    };
    let size = |letter| ["d", "a", "l"].iter().position(|&size| size == letter);
    (0..=u8::MAX)
        .zip(opcodes())
        .filter_map(|(opcode, (name, form))| {
            let form = Operand::parse(form);
            let same_shape = form.shape == operand.shape && form.expression.is_empty() == operand.expression.is_empty();
            (name == mnemonic && same_shape).then_some((opcode, form.expression))
        })
        .min_by_key(|&(_, letter)| (size(letter) < size(needed), size(letter)))
        .ok_or_else(|| format!("{mnemonic} is no instruction, or has no such addressing mode"))
}
