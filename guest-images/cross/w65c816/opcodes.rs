//! The choice among the 65C816's encodings of one line.

use crate::cross::source::Problem;
use crate::spelling::w65c816::opcodes;

/// An operand, split into its expression and the punctuation around it.
#[derive(Clone, Copy)]
pub struct Operand<'a> {
    pub expression: &'a str,
    shape: (&'a str, &'a str),
}

impl<'a> Operand<'a> {
    pub fn parse(text: &'a str) -> Self {
        let (before, rest) = text.split_at(usize::from(text.starts_with(['#', '(', '['])));
        let (expression, after) = rest.split_at(rest.find([',', ')', ']']).unwrap_or(rest.len()));
        Self { expression, shape: (before, after) }
    }
}

/// The opcode, and the letter that [`opcodes`] has for its operand. Picks the shortest address that holds `value`, and
/// takes one that is not known yet to need two bytes.
pub fn encode(mnemonic: &str, operand: Operand, value: Option<i64>) -> Result<(u8, &'static str), Problem> {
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
