//! What the source can say between definitions. Directives take their arguments from a stack, as Forth words do.
//!
//! | Directive | Effect |
//! |---|---|
//! | `INCLUDE file` | Compiles a file, named relative to this one. |
//! | `n EQU name` | Names a number for the cross-compiler alone. |
//! | `+`, `-`, `HERE`, `' name` | Arithmetic, the next free address, the address of a word. |
//! | `n ,`, `n ALLOT`, `n address !` | Append a cell, append zeros, overwrite a cell. |
//! | `: name ... ;`, `IMMEDIATE`, `CREATE name`, `n CONSTANT name`, `n VALUE name` | As in the image. |
//! | `ALIAS old new`, `address *VALUE name`, `address *ALIAS name` | Likewise. |
//! | `index NATIVE name` | A native word of the portable machine. |
//! | `CODE name ... END-CODE` | A native word in [`z80`] assembly. |
//! | `ASSEMBLE ... END-CODE`, `MACRO name ... END-CODE` | Assembly that is no word, and an assembly macro. |
//! | `SEAL` | A nameless entry with no word after it, which ends the image. |

use std::path::Path;

use super::{
    image::{Image, byte},
    source::{Error, Problem, Source},
    thread, z80,
};

#[derive(Default)]
pub struct Compiler {
    image: Image,
    stack: Vec<u16>,
    assembler: z80::Assembler,
}

impl Compiler {
    pub fn include(&mut self, path: &Path) -> Result<(), Error> {
        let mut source = Source::open(path)?;
        while let Some(token) = source.token().map_err(|problem| source.error(problem))? {
            if token == "INCLUDE" {
                let name = source.name().map_err(|problem| source.error(problem))?;
                self.include(&source.sibling(&name))?;
            } else {
                self.obey(&token, &mut source).map_err(|problem| source.error(problem))?;
            }
        }
        match self.stack.last() {
            Some(unused) => Err(source.error(format!("{unused} is left on the stack"))),
            None => Ok(()),
        }
    }

    pub fn finish(self) -> Vec<u8> {
        self.image.into_bytes()
    }

    fn obey(&mut self, token: &str, source: &mut Source) -> Result<(), Problem> {
        match token {
            "EQU" => {
                let value = self.pop()?;
                self.image.name_number(&source.name()?, value)
            }
            "," => self.append_popped(),
            "ALLOT" => {
                let count = self.pop()?;
                self.image.append(&vec![0; count.into()])
            }
            "!" => {
                let (address, cell) = (self.pop()?, self.pop()?);
                self.image.patch(address, &cell.to_le_bytes())
            }
            ":" => {
                self.start_word(&source.name()?, "type-colon")?;
                thread::compile(&mut self.image, source)
            }
            "IMMEDIATE" => self.image.make_immediate(),
            "CREATE" => self.start_word(&source.name()?, "type-cell"),
            "CONSTANT" => {
                let (name, value) = (source.name()?, self.pop()?);
                self.image.name_number(&name, value)?;
                self.value(&name, value, false)
            }
            "VALUE" => self.pop().and_then(|value| self.value(&source.name()?, value, true)),
            "ALIAS" => {
                let word = self.image.word(&source.name()?)?;
                self.start_word(&source.name()?, "type-alias")?;
                self.image.append_cell(word)
            }
            "*VALUE" => self.start_word(&source.name()?, "type-*value").and_then(|()| self.append_popped()),
            "*ALIAS" => self.start_word(&source.name()?, "type-*alias").and_then(|()| self.append_popped()),
            "NATIVE" => {
                let index = byte(self.pop()?)?;
                self.start_word(&source.name()?, "type-native")?;
                self.image.append(&[index])
            }
            "CODE" => {
                self.start_word(&source.name()?, "type-native")?;
                self.assembler.assemble(&mut self.image, source)
            }
            "ASSEMBLE" => self.assembler.assemble(&mut self.image, source),
            "MACRO" => self.assembler.define_macro(source),
            "SEAL" => self.image.entry(""),
            _ => self.evaluate(token, source).map(|value| self.stack.push(value)),
        }
    }

    fn evaluate(&mut self, token: &str, source: &mut Source) -> Result<u16, Problem> {
        match token {
            "+" => Ok(self.pop()?.wrapping_add(self.pop()?)),
            "-" => Ok(self.pop()?.wrapping_neg().wrapping_add(self.pop()?)),
            "HERE" => Ok(self.image.here()),
            "'" => self.image.word(&source.name()?),
            _ => self.image.number(token),
        }
    }

    /// Lays down an entry and its type byte. The source names the types, since the image's compiler needs them too.
    fn start_word(&mut self, name: &str, word_type: &str) -> Result<(), Problem> {
        self.image.entry(name)?;
        self.image.append(&[byte(self.image.number(word_type)?)?])
    }

    fn value(&mut self, name: &str, value: u16, changeable: bool) -> Result<(), Problem> {
        self.start_word(name, "type-value")?;
        self.image.append_cell(value)?;
        self.image.append(&[changeable.into()])
    }

    fn append_popped(&mut self) -> Result<(), Problem> {
        self.pop().and_then(|cell| self.image.append_cell(cell))
    }

    fn pop(&mut self) -> Result<u16, Problem> {
        Ok(self.stack.pop().ok_or("a number is missing")?)
    }
}
