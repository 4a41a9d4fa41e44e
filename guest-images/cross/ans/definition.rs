//! The inside of a colon definition. The image's immediate words cannot run here, so those that it needs are repeated.

use super::dictionary::{Dictionary, IMMEDIATE};
use crate::cross::control::{Branches, ControlFlow};
use crate::cross::source::{Problem, Source};

struct Definition<'a> {
    dictionary: &'a mut Dictionary,
    source: &'a mut Source,
    control: ControlFlow,
}

/// Compiles `source` up to the next `;`.
pub fn compile(dictionary: &mut Dictionary, source: &mut Source) -> Result<(), Problem> {
    dictionary.enter()?;
    let mut definition = Definition { dictionary, source, control: ControlFlow::default() };
    while let Some(token) = definition.source.token()? {
        if token == ";" {
            return definition.finish();
        }
        definition.token(&token)?;
    }
    Err("a definition has no end".into())
}

impl Definition<'_> {
    fn token(&mut self, token: &str) -> Result<(), Problem> {
        match token {
            _ if self.control.compile(self.dictionary, token)? => Ok(()),
            "?DO" => {
                self.tokens(&["2DUP", "(DO)", "XOR", "IF"])?;
                self.control.begin(self.dictionary, "?DO")
            }
            "LOOP" => {
                self.dictionary.branch("(LOOP)", &self.control.close("?DO", token)?)?;
                self.tokens(&["THEN", "UNLOOP"])
            }
            "[']" => self.dictionary.literal(&self.source.name()?),
            "POSTPONE" => match self.source.name()? {
                name if self.dictionary.has(&name, IMMEDIATE) => self.dictionary.compile(&name),
                name if self.dictionary.target.evaluate(&name).is_err() => Err(format!("{name} is not defined yet")),
                name => self.dictionary.literal(&name).and_then(|()| self.token("COMPILE,")),
            },
            "S\"" => self.string(),
            ".\"" => self.string().and_then(|()| self.token("TYPE")),
            _ if self.dictionary.has(token, IMMEDIATE) => Err(format!("{token} cannot run while cross-compiling")),
            _ if self.dictionary.number(token).is_some() => self.dictionary.literal(token),
            _ => self.dictionary.compile(token),
        }
    }

    fn tokens(&mut self, tokens: &[&str]) -> Result<(), Problem> {
        tokens.iter().try_for_each(|token| self.token(token))
    }

    fn finish(&mut self) -> Result<(), Problem> {
        if self.control.unclosed().is_some() {
            return Err("a control structure is never closed".into());
        }
        self.dictionary.end()?;
        self.token("EXIT")?;
        Ok(self.dictionary.target.close_scope()?)
    }

    /// The text is jumped over, and its address and length are literals.
    fn string(&mut self) -> Result<(), Problem> {
        let text = self.source.string()?;
        self.control.branch_forward(self.dictionary, Dictionary::ALWAYS)?;
        let address = self.dictionary.target.here();
        self.dictionary.target.append(text.as_bytes());
        self.tokens(&["THEN", &address.to_string(), &text.len().to_string()])
    }
}
