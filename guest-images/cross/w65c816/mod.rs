//! A small 65C816 assembler, in WDC's syntax.
//!
//! A line holds an optional `label:` and any number of instructions, separated by `|`. A label that starts with a dot
//! is known only up to `END-CODE`. `db` and `dw` lay down data, and the name of a macro its lines. A block starts
//! with 16-bit registers, and the width of immediates follows `rep` and `sep` down the page.

mod opcodes;

use std::collections::HashMap;

use self::opcodes::Operand;
use super::ans::{Field, Target};
use super::source::{Problem, Source};

const SHORT_ACCUMULATOR: i64 = 0x20;
const SHORT_INDEX: i64 = 0x10;

#[derive(Default)]
pub struct Assembler {
    macros: HashMap<String, Vec<String>>,
    /// The bits of the status register that `sep` has set.
    status: i64,
}

impl Assembler {
    pub fn define_macro(&mut self, source: &mut Source) -> Result<(), Problem> {
        let name = source.name()?;
        let lines = std::iter::from_fn(|| source.line().filter(|line| line != "END-CODE")).collect();
        self.macros.insert(name, lines);
        Ok(())
    }

    /// Assembles `source` up to the next `END-CODE`.
    pub fn block(&mut self, target: &mut Target, source: &mut Source) -> Result<(), Problem> {
        self.status = 0;
        loop {
            // Reading a word first skips comments, and leaves what follows END-CODE to the caller.
            match source.token()?.ok_or("the file ends before END-CODE")? {
                word if word == "END-CODE" => return target.close_scope(),
                word => {
                    let rest = source.rest_of_line();
                    self.line(target, &(word + rest.split('\\').next().unwrap_or_default()))?;
                }
            }
        }
    }

    pub fn line(&mut self, target: &mut Target, line: &str) -> Result<(), Problem> {
        let (label, code) = line.split_once(':').unwrap_or(("", line));
        if !label.is_empty() {
            target.define(label, target.here())?;
        }
        code.split('|').map(str::trim).filter(|text| !text.is_empty()).try_for_each(|text| self.statement(target, text))
    }

    fn statement(&mut self, target: &mut Target, text: &str) -> Result<(), Problem> {
        if let Some(lines) = self.macros.get(text).cloned() {
            return lines.iter().try_for_each(|line| self.line(target, line));
        }
        let (mnemonic, operand) = text.split_once(' ').unwrap_or((text, ""));
        match mnemonic {
            "db" => return target.field(Field::Byte, operand),
            "dw" => return target.field(Field::Word, operand),
            _ => {}
        }
        let operand = Operand::parse(operand);
        let value = target.evaluate(operand.expression).ok();
        let (opcode, letter) = opcodes::encode(mnemonic, operand, value)?;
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
