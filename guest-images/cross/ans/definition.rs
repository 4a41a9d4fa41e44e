//! The inside of a colon definition. The image's immediate words cannot run here, so those that it needs are repeated.

use super::dictionary::{Dictionary, IMMEDIATE};
use crate::cross::source::{Problem, Source};

struct Definition<'a> {
    dictionary: &'a mut Dictionary,
    source: &'a mut Source,
    /// The labels of the open control structures, innermost last.
    open: Vec<String>,
    labels: usize,
}

/// Compiles `source` up to the next `;`.
pub fn compile(dictionary: &mut Dictionary, source: &mut Source) -> Result<(), Problem> {
    dictionary.enter()?;
    let mut definition = Definition { dictionary, source, open: Vec::new(), labels: 0 };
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
            "IF" => self.forward("(0BRANCH)"),
            "ELSE" => self.forward("(BRANCH)").and_then(|()| self.swap()).and_then(|()| self.land()),
            "THEN" => self.land(),
            "BEGIN" => {
                let label = self.new_label();
                self.dictionary.target.define(&label, self.dictionary.target.here())
            }
            "AGAIN" => self.back("(BRANCH)"),
            "UNTIL" => self.back("(0BRANCH)"),
            "WHILE" => self.token("IF").and_then(|()| self.swap()),
            "REPEAT" => self.tokens(&["AGAIN", "THEN"]),
            "?DO" => self.tokens(&["2DUP", "(DO)", "XOR", "IF", "BEGIN"]),
            "LOOP" => self.back("(LOOP)").and_then(|()| self.tokens(&["THEN", "UNLOOP"])),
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
        if !self.open.is_empty() {
            return Err("a control structure is never closed".into());
        }
        self.dictionary.end()?;
        self.token("EXIT")?;
        self.dictionary.target.close_scope()
    }

    /// The text is jumped over, and its address and length are literals.
    fn string(&mut self) -> Result<(), Problem> {
        let text = self.source.string()?;
        self.forward("(BRANCH)")?;
        let address = self.dictionary.target.here();
        self.dictionary.target.append(text.as_bytes());
        self.tokens(&["THEN", &address.to_string(), &text.len().to_string()])
    }

    fn new_label(&mut self) -> String {
        self.labels += 1;
        self.open.push(format!(".label{}", self.labels));
        format!(".label{}", self.labels)
    }

    fn close(&mut self) -> Result<String, Problem> {
        Ok(self.open.pop().ok_or("no control structure is open")?)
    }

    fn swap(&mut self) -> Result<(), Problem> {
        let pair = [self.close()?, self.close()?];
        self.open.extend(pair);
        Ok(())
    }

    fn forward(&mut self, branch: &str) -> Result<(), Problem> {
        let label = self.new_label();
        self.dictionary.branch(branch, &label)
    }

    /// A label that BEGIN made is then defined twice, and one that IF made and no THEN lands never is.
    fn land(&mut self) -> Result<(), Problem> {
        let label = self.close()?;
        self.dictionary.target.define(&label, self.dictionary.target.here())
    }

    fn back(&mut self, branch: &str) -> Result<(), Problem> {
        let label = self.close()?;
        self.dictionary.branch(branch, &label)
    }
}
