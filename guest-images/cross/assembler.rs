//! All of an assembler but its instructions.
//!
//! A line holds an optional `label:` and any number of statements, separated by `|`. A label that starts with a dot is
//! known only up to `END-CODE`. An operand is numbers and names joined by ` + ` and ` - `. Besides instructions there
//! are `db` and `dw` for data, `text` for a counted string, and macros. If a macro is given an argument, that stands
//! for each `#` in it.

use std::collections::HashMap;

use super::source::{Problem, Source};
use super::target::{Field, Target};

/// One CPU's instructions. Each block of assembly starts with the default value.
pub trait InstructionSet: Default {
    fn assemble(&mut self, target: &mut Target, mnemonic: &str, operands: &str) -> Result<(), Problem>;
}

#[derive(Default)]
pub struct Assembler<I> {
    macros: HashMap<String, Vec<String>>,
    instructions: I,
}

impl<I: InstructionSet> Assembler<I> {
    pub fn define_macro(&mut self, source: &mut Source) -> Result<(), Problem> {
        let name = source.name()?;
        let lines = std::iter::from_fn(|| next_line(source).transpose()).collect::<Result<_, _>>()?;
        self.macros.insert(name, lines);
        Ok(())
    }

    /// Assembles `source` up to the next `END-CODE`.
    pub fn block(&mut self, target: &mut Target, source: &mut Source) -> Result<(), Problem> {
        self.instructions = I::default();
        let mut line_starts = Vec::new();
        while let Some(line) = next_line(source)? {
            line_starts.push((target.here(), source.position()));
            self.line(target, &line)?;
        }
        target.close_scope().map_err(|unfilled| {
            if let Some(&(_, position)) = line_starts.iter().rfind(|&&(start, _)| start <= unfilled.address) {
                source.return_to(position);
            }
            unfilled.problem
        })
    }

    pub fn line(&mut self, target: &mut Target, mut line: &str) -> Result<(), Problem> {
        if let Some((label, rest)) = line.split_once(':').filter(|(label, _)| !label.contains(' ')) {
            target.label(label)?;
            line = rest;
        }
        line.split('|').map(str::trim).filter(|text| !text.is_empty()).try_for_each(|text| self.statement(target, text))
    }

    fn statement(&mut self, target: &mut Target, text: &str) -> Result<(), Problem> {
        let (mnemonic, operands) = text.split_once(' ').unwrap_or((text, ""));
        if let Some(lines) = self.macros.get(mnemonic).cloned() {
            let argument = if operands.is_empty() { "#" } else { operands };
            return lines.iter().try_for_each(|line| self.line(target, &line.replace('#', argument)));
        }
        match mnemonic {
            "db" => target.field(Field::Byte, operands),
            "dw" => target.field(Field::Word, operands),
            "text" => target.append_counted(operands),
            _ => self.instructions.assemble(target, mnemonic, operands),
        }
    }
}

/// The next line without its comment, or `None` at `END-CODE`. What follows that word is left to the caller.
fn next_line(source: &mut Source) -> Result<Option<String>, Problem> {
    let first = source.token()?.ok_or("the file ends before END-CODE")?;
    Ok((first != "END-CODE").then(|| first + source.rest_of_line().split('\\').next().unwrap_or_default()))
}
