//! The inside of a colon definition. Besides the [shared control structures](ControlFlow) it may have `?DO`, `LOOP`,
//! `[']`, `POSTPONE`, `S"` and `."`, locals with `{:` and `TO`, and `TRY`, whose `THEN` is where a throw goes on.

use super::dictionary::Dictionary;
use crate::cross::control::{Branches, ControlFlow};
use crate::cross::source::{Problem, Source};

struct Definition<'a> {
    dictionary: &'a mut Dictionary,
    source: &'a mut Source,
    control: ControlFlow,
    /// The top of the locals stack comes last.
    locals: Vec<String>,
    is_straight: bool,
}

/// Compiles `source` up to the next `;`.
pub fn compile(dictionary: &mut Dictionary, name: &str, source: &mut Source) -> Result<(), Problem> {
    dictionary.begin(name)?;
    let control = ControlFlow::default();
    let mut definition = Definition { dictionary, source, control, locals: Vec::new(), is_straight: true };
    loop {
        match next_token(definition.source)? {
            token if token == ";" => return definition.finish(),
            token => definition.token(&token)?,
        }
    }
}

/// Passes over `source` up to the next `;`.
pub fn skip(source: &mut Source) -> Result<(), Problem> {
    loop {
        match next_token(source)?.as_str() {
            ";" => return Ok(()),
            "[']" | "POSTPONE" => drop(source.name()?),
            "S\"" | ".\"" => drop(source.string()?),
            _ => {}
        }
    }
}

fn next_token(source: &mut Source) -> Result<String, Problem> {
    Ok(source.token()?.ok_or("a definition has no end")?)
}

impl Definition<'_> {
    fn token(&mut self, token: &str) -> Result<(), Problem> {
        let is_straight = match token {
            _ if self.locals.iter().any(|local| local == token) => self.local("local@", token).map(|()| false)?,
            "[']" => self.dictionary.literal(&self.source.name()?).map(|()| true)?,
            _ if self.control.compile(self.dictionary, token)? || self.structure(token)? => false,
            _ if self.dictionary.is_immediate(token) => {
                return Err(format!("{token} cannot run while cross-compiling"));
            }
            _ if self.dictionary.is_number(token) => self.dictionary.literal(token).map(|()| true)?,
            _ => self.dictionary.compile(token)?,
        };
        self.is_straight &= is_straight;
        Ok(())
    }

    /// Returns false if the token is none of these.
    fn structure(&mut self, token: &str) -> Result<bool, Problem> {
        match token {
            "?DO" => {
                self.control.branch_forward(self.dictionary, "?do")?;
                self.control.begin(self.dictionary, "?DO")?;
            }
            "LOOP" => {
                self.dictionary.branch("loop", &self.control.close("?DO", token)?)?;
                self.token("THEN").and_then(|()| self.token("UNLOOP"))?;
            }
            "TRY" => self.control.branch_forward(self.dictionary, "try")?,
            "EXIT" => self.drop_locals().and_then(|()| self.dictionary.compile(token).map(drop))?,
            "{:" => self.declare_locals()?,
            "TO" => self.source.name().and_then(|name| self.local("local!", &name))?,
            "POSTPONE" => match self.source.name()? {
                name if self.dictionary.is_immediate(&name) => drop(self.dictionary.compile(&name)?),
                name if !self.dictionary.has(&name) => return Err(format!("{name} is not defined yet")),
                name => self.dictionary.literal(&name).and_then(|()| self.token("COMPILE,"))?,
            },
            "S\"" => self.string()?,
            ".\"" => self.string().and_then(|()| self.token("TYPE"))?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn finish(&mut self) -> Result<(), Problem> {
        if let Some(opener) = self.control.unclosed() {
            return Err(format!("{opener} is never closed"));
        }
        self.drop_locals()?;
        self.dictionary.end(self.is_straight)?;
        Ok(self.dictionary.target.close_scope()?)
    }

    fn string(&mut self) -> Result<(), Problem> {
        let text = self.source.string()?;
        self.dictionary.branch("string", &text.len().to_string())?;
        self.dictionary.target.append(text.as_bytes());
        Ok(())
    }

    /// `{: arguments | others -- comment :}`. The others start as 0.
    fn declare_locals(&mut self) -> Result<(), Problem> {
        if self.control.unclosed().is_some() {
            return Err("locals cannot be declared inside a control structure".into());
        }
        let words = std::iter::repeat_with(|| self.source.name()).take_while(|word| word.as_deref() != Ok(":}"));
        let words: Vec<_> = words.collect::<Result<_, _>>()?;
        let names = words.split(|word| word == "--").next().unwrap_or_default();
        let others = names.iter().skip_while(|name| *name != "|").skip(1);
        others.into_iter().try_for_each(|_| self.dictionary.literal("0"))?;
        for name in names.iter().rev().filter(|name| *name != "|") {
            self.dictionary.compile(">local")?;
            self.locals.push(name.clone());
        }
        Ok(())
    }

    fn local(&mut self, instruction: &str, name: &str) -> Result<(), Problem> {
        let depth = self.locals.iter().rev().position(|local| local == name);
        self.with_byte(instruction, depth.ok_or_else(|| format!("{name} is not a local"))?)
    }

    fn drop_locals(&mut self) -> Result<(), Problem> {
        if self.locals.is_empty() { Ok(()) } else { self.with_byte("drop-locals", self.locals.len()) }
    }

    fn with_byte(&mut self, instruction: &str, operand: usize) -> Result<(), Problem> {
        self.dictionary.compile(instruction)?;
        self.dictionary.target.append(&[operand as u8]);
        Ok(())
    }
}
