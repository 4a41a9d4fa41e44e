//! The inside of a colon definition.
//!
//! A word of the image compiles to its address and a number to a literal. The image's immediate words cannot run
//! here, so the ones that the kernel needs are repeated in [`Thread::compile_token`].

use super::{
    image::{Address, Image, branch_offset},
    source::{Problem, Source},
};

/// A control structure that waits for its closing word.
#[derive(Clone, Copy, PartialEq)]
enum Open {
    If,
    Begin,
    Do,
}

impl Open {
    fn name(self) -> &'static str {
        match self {
            Self::If => "IF",
            Self::Begin => "BEGIN",
            Self::Do => "DO",
        }
    }
}

struct Thread<'a> {
    image: &'a mut Image,
    source: &'a mut Source,
    /// Innermost last, each with the offset byte to fill in or the address to branch back to.
    open: Vec<(Open, Address)>,
}

/// Compiles `source` up to the next `;`.
pub fn compile(image: &mut Image, source: &mut Source) -> Result<(), Problem> {
    let mut thread = Thread { image, source, open: Vec::new() };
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
            "IF" => self.branch_forward("(?br)"),
            "ELSE" => {
                let offset = self.close(Open::If, token)?;
                self.branch_forward("(br)")?;
                self.land(offset)
            }
            "THEN" => self.close(Open::If, token).and_then(|offset| self.land(offset)),
            "BEGIN" => self.mark(Open::Begin),
            "AGAIN" => self.branch_back("(br)", Open::Begin, token),
            "UNTIL" => self.branch_back("(?br)", Open::Begin, token),
            "WHILE" => {
                let start = self.close(Open::Begin, token)?;
                self.branch_forward("(?br)")?;
                self.open.push((Open::Begin, start));
                Ok(())
            }
            "REPEAT" => self.branch_back("(br)", Open::Begin, token).and_then(|()| self.compile_token("THEN")),
            "DO" => self.call("2>R").and_then(|()| self.mark(Open::Do)),
            "LOOP" => self.branch_back("(loop)", Open::Do, token),
            "[']" => self.named_word().and_then(|word| self.literal(word)),
            "COMPILE" => self.compile_token("[']").and_then(|()| self.call(",")),
            "[COMPILE]" => self.named_word().and_then(|word| self.image.append_cell(word)),
            "LIT\"" => self.string(),
            ".\"" => self.string().and_then(|()| self.call("STYPE")),
            "ABORT\"" => self.string().and_then(|()| self.call("(fail)")),
            _ => match self.image.word(token) {
                Ok(word) if self.image.is_immediate(word) => {
                    Err(format!("{token} is immediate, and cannot run while cross-compiling"))
                }
                Ok(word) => self.image.append_cell(word),
                Err(_) => self.literal(self.image.number(token)?),
            },
        }
    }

    fn finish(&mut self) -> Result<(), Problem> {
        match self.open.last() {
            Some((structure, _)) => Err(format!("{} is never closed", structure.name())),
            None => self.call("EXIT"),
        }
    }

    fn call(&mut self, name: &str) -> Result<(), Problem> {
        self.image.append_cell(self.image.word(name)?)
    }

    fn named_word(&mut self) -> Result<Address, Problem> {
        self.image.word(&self.source.name()?)
    }

    fn literal(&mut self, value: u16) -> Result<(), Problem> {
        match u8::try_from(value) {
            Ok(byte) => self.call("(b)").and_then(|()| self.image.append(&[byte])),
            Err(_) => self.call("(n)").and_then(|()| self.image.append_cell(value)),
        }
    }

    fn string(&mut self) -> Result<(), Problem> {
        self.call("(s)")?;
        self.image.append_counted(&self.source.string()?)
    }

    fn mark(&mut self, structure: Open) -> Result<(), Problem> {
        self.open.push((structure, self.image.here()));
        Ok(())
    }

    fn close(&mut self, expected: Open, closer: &str) -> Result<Address, Problem> {
        match self.open.pop() {
            Some((structure, address)) if structure == expected => Ok(address),
            _ => Err(format!("{closer} without {}", expected.name())),
        }
    }

    fn branch_forward(&mut self, branch: &str) -> Result<(), Problem> {
        self.call(branch)?;
        self.mark(Open::If)?;
        self.image.append(&[0])
    }

    /// Points the forward branch whose offset byte is at `offset` here.
    fn land(&mut self, offset: Address) -> Result<(), Problem> {
        self.image.patch(offset, &[branch_offset(offset, self.image.here())?])
    }

    fn branch_back(&mut self, branch: &str, structure: Open, closer: &str) -> Result<(), Problem> {
        let start = self.close(structure, closer)?;
        self.call(branch)?;
        self.image.append(&[branch_offset(self.image.here(), start)?])
    }
}
