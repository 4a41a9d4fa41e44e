//! A small Z80 assembler, in Zilog's syntax.
//!
//! A line holds an optional `label:` and any number of instructions, separated by `|`. A label that starts with a dot
//! is known only up to `END-CODE`. An operand is numbers and names joined by ` + ` and ` - `. Besides instructions
//! there are `db` and `dw` for data, `text` for a counted string, and macros, in which `#` stands for the argument.

mod instruction;

use std::collections::HashMap;

use super::{
    image::{Address, Image, branch_offset, byte},
    source::{Position, Problem, Source},
};
use crate::spelling::z80::Operand;

#[derive(Default)]
pub struct Assembler {
    macros: HashMap<String, Vec<String>>,
}

impl Assembler {
    pub fn define_macro(&mut self, source: &mut Source) -> Result<(), Problem> {
        let name = source.name()?;
        let mut lines = Vec::new();
        while let Some(line) = next_line(source)? {
            lines.push(line);
        }
        self.macros.insert(name, lines);
        Ok(())
    }

    /// Assembles `source` up to the next `END-CODE`.
    pub fn assemble(&self, image: &mut Image, source: &mut Source) -> Result<(), Problem> {
        let mut block = Block { assembler: self, image, local_labels: HashMap::new(), holes: Vec::new() };
        while let Some(line) = next_line(source)? {
            block.line(&line, source.position())?;
        }
        for hole in std::mem::take(&mut block.holes) {
            block.fill(&hole).inspect_err(|_| source.return_to(hole.written_at))?;
        }
        Ok(())
    }
}

fn next_line(source: &mut Source) -> Result<Option<String>, Problem> {
    let line = source.line().ok_or("the file ends before END-CODE")?;
    Ok((line != "END-CODE").then_some(line))
}

/// Room for an operand, filled once all the block's labels are known.
struct Hole {
    at: Address,
    kind: Operand,
    expression: String,
    written_at: Position,
}

struct Block<'a> {
    assembler: &'a Assembler,
    image: &'a mut Image,
    local_labels: HashMap<String, Address>,
    holes: Vec<Hole>,
}

impl Block<'_> {
    fn line(&mut self, mut line: &str, position: Position) -> Result<(), Problem> {
        if let Some((label, rest)) = line.split_once(':').filter(|(label, _)| !label.contains(' ')) {
            self.label(label)?;
            line = rest;
        }
        let mut statements = line.split('|').map(str::trim).filter(|statement| !statement.is_empty());
        statements.try_for_each(|statement| self.statement(statement, position))
    }

    fn label(&mut self, name: &str) -> Result<(), Problem> {
        if !name.starts_with('.') {
            return self.image.name_number(name, self.image.here());
        }
        match self.local_labels.insert(name.into(), self.image.here()) {
            None => Ok(()),
            Some(_) => Err(format!("{name} is defined twice")),
        }
    }

    fn statement(&mut self, text: &str, position: Position) -> Result<(), Problem> {
        let (mnemonic, argument) = text.split_once(' ').unwrap_or((text, ""));
        if let Some(lines) = self.assembler.macros.get(mnemonic) {
            return lines.iter().try_for_each(|line| self.line(&line.replace('#', argument), position));
        }
        if mnemonic == "text" {
            return self.image.append_counted(argument);
        }
        let instruction = instruction::encode(text)?;
        self.image.append(&instruction.bytes)?;
        let Some((kind, expression)) = instruction.operand else { return Ok(()) };
        self.holes.push(Hole { at: self.image.here(), kind, expression: expression.into(), written_at: position });
        match kind {
            Operand::Cell => self.image.append_cell(0),
            Operand::Byte | Operand::Relative => self.image.append(&[0]),
        }
    }

    fn fill(&mut self, hole: &Hole) -> Result<(), Problem> {
        let value = self.evaluate(&hole.expression)?;
        match hole.kind {
            Operand::Byte => self.image.patch(hole.at, &[byte(value)?]),
            Operand::Cell => self.image.patch(hole.at, &value.to_le_bytes()),
            Operand::Relative => self.image.patch(hole.at, &[branch_offset(hole.at + 1, value)?]),
        }
    }

    fn evaluate(&self, expression: &str) -> Result<u16, Problem> {
        let term = |name| self.local_labels.get(name).map_or_else(|| self.image.number(name), |&address| Ok(address));
        match expression.rsplitn(3, ' ').collect::<Vec<_>>()[..] {
            [only] => term(only),
            [last, "+", rest] => Ok(self.evaluate(rest)?.wrapping_add(term(last)?)),
            [last, "-", rest] => Ok(self.evaluate(rest)?.wrapping_sub(term(last)?)),
            _ => Err(format!("`{expression}` is not a sum")),
        }
    }
}
