//! The inside of a colon definition.
//!
//! A word of the image compiles to its address and a number to a literal. The image's immediate words cannot run
//! here, so the ones that the kernel needs are repeated in [`Thread::compile_token`].

use super::dictionary::Dictionary;
use crate::cross::control::{Branches, ControlFlow};
use crate::cross::source::{Problem, Source};
use crate::cross::target::Field;

struct Thread<'a> {
    dictionary: &'a mut Dictionary,
    source: &'a mut Source,
    control: ControlFlow,
}

/// Compiles `source` up to the next `;`.
pub fn compile(dictionary: &mut Dictionary, source: &mut Source) -> Result<(), Problem> {
    let mut thread = Thread { dictionary, source, control: ControlFlow::default() };
    loop {
        match thread.source.token()?.ok_or("the file ends inside a definition")?.as_str() {
            ";" => return thread.finish(),
            token => thread.compile_token(token)?,
        }
    }
}

impl Thread<'_> {
    fn compile_token(&mut self, token: &str) -> Result<(), Problem> {
        match token {
            _ if self.control.compile(self.dictionary, token)? => Ok(()),
            "DO" => self.dictionary.call("2>R").and_then(|()| self.control.begin(self.dictionary, "DO")),
            "LOOP" => self.dictionary.branch("(loop)", &self.control.close("DO", token)?),
            "[']" => self.dictionary.word(&self.source.name()?).and_then(|word| self.literal(word)),
            "COMPILE" => self.compile_token("[']").and_then(|()| self.dictionary.call(",")),
            "[COMPILE]" => self.dictionary.call(&self.source.name()?),
            "LIT\"" => self.string(),
            ".\"" => self.string().and_then(|()| self.dictionary.call("STYPE")),
            "ABORT\"" => self.string().and_then(|()| self.dictionary.call("(fail)")),
            _ => match self.dictionary.word(token) {
                Ok(word) if self.dictionary.is_immediate(word) => {
                    Err(format!("{token} is immediate, and cannot run while cross-compiling"))
                }
                Ok(word) => self.dictionary.append_cell(word),
                Err(_) => self.literal(self.dictionary.target.evaluate(token)?),
            },
        }
    }

    fn finish(&mut self) -> Result<(), Problem> {
        if let Some(opener) = self.control.unclosed() {
            return Err(format!("{opener} is never closed"));
        }
        self.dictionary.call("EXIT")?;
        Ok(self.dictionary.target.close_scope()?)
    }

    fn literal(&mut self, value: i64) -> Result<(), Problem> {
        let (word, field) = if u8::try_from(value).is_ok() { ("(b)", Field::Byte) } else { ("(n)", Field::Word) };
        self.dictionary.call(word)?;
        self.dictionary.target.number_field(field, value)
    }

    fn string(&mut self) -> Result<(), Problem> {
        self.dictionary.call("(s)")?;
        self.dictionary.target.append_counted(&self.source.string()?)
    }
}
