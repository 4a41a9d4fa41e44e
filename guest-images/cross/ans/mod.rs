//! The cross-compiler for the two ANS Forths on the 65C816, `dtc816` and `stc816`.
//!
//! A name with a small letter in it is private: it gets no header, so programs cannot see it. An ordinary word may be used
//! before it is defined. These directives can stand between definitions:
//!
//! | Directive | Effect |
//! |---|---|
//! | `INCLUDE file` | Compiles a file, named relative to this one. |
//! | `DIRECT-THREADED`, `SUBROUTINE-THREADED` | Chooses the model, and with it the size of a cell. |
//! | `+`, `-`, `CELLS`, `HERE` | Arithmetic on a stack, and the next free address. |
//! | `address ORG` | Says where the next byte of the image will run. |
//! | `address RAM`, `VARIABLE name`, `n BUFFER: name` | Hands out memory that is no part of the image. |
//! | `n CONSTANT name`, `: name ... ;`, `IMMEDIATE` | As in the image. |
//! | `COMPILE-ONLY`, `OPENER`, `MAY-COPY`, `MUST-COPY` | Set the newest word's flag of that name. |
//! | `CODE name ... END-CODE` | A word in [assembly](super::w65c816). The macro `next` is added to its end. |
//! | `ASSEMBLE ... END-CODE`, `MACRO name ... END-CODE` | Assembly that is no word, and a macro for use in assembly. |
//! | `SEAL` | Lays down any separate headers, and gives the address of the newest. |

mod definition;
mod dictionary;
mod target;

use std::path::Path;

use self::dictionary::{Dictionary, Threading};
pub use self::target::{Field, Target};
use super::source::{Error, Problem, Source};
use super::w65c816::Assembler;

/// Compiles the file at `path`, and the files that it includes.
pub fn compile(path: &Path) -> Result<Vec<u8>, Error> {
    let mut compiler = Compiler::default();
    let mut source = Source::open(path)?;
    compiler.read(&mut source)?;
    compiler.dictionary.target.finish().map_err(|problem| source.error(problem))
}

#[derive(Default)]
struct Compiler {
    dictionary: Dictionary,
    assembler: Assembler,
    stack: Vec<i64>,
    /// The address of the next variable.
    ram: i64,
}

impl Compiler {
    fn read(&mut self, source: &mut Source) -> Result<(), Error> {
        loop {
            let done = match source.token().map_err(|problem| source.error(problem))?.as_deref() {
                None if self.stack.is_empty() => return Ok(()),
                None => Err("a number is left on the stack".into()),
                Some("INCLUDE") => match source.name() {
                    Ok(name) => Ok(self.read(&mut Source::open(&source.sibling(&name))?)?),
                    Err(problem) => Err(problem),
                },
                Some(directive) => self.obey(directive, source),
            };
            done.map_err(|problem| source.error(problem))?;
        }
    }

    fn obey(&mut self, directive: &str, source: &mut Source) -> Result<(), Problem> {
        match directive {
            "DIRECT-THREADED" => self.dictionary.threading = Threading::Direct,
            "SUBROUTINE-THREADED" => self.dictionary.threading = Threading::Subroutine,
            "ORG" => self.pop().map(|address| self.dictionary.target.set_here(address))?,
            "RAM" => self.ram = self.pop()?,
            "VARIABLE" => self.reserve(&source.name()?, self.cell_size())?,
            "BUFFER:" => self.pop().and_then(|size| self.reserve(&source.name()?, size))?,
            "CONSTANT" => self.pop().and_then(|value| self.dictionary.constant(&source.name()?, value))?,
            ":" => {
                self.dictionary.begin(&source.name()?)?;
                definition::compile(&mut self.dictionary, source)?;
            }
            "IMMEDIATE" | "COMPILE-ONLY" | "OPENER" | "MAY-COPY" | "MUST-COPY" => {
                self.dictionary.mark(&format!("{}-bit", directive.to_lowercase()))?;
            }
            "CODE" => {
                self.dictionary.begin(&source.name()?)?;
                self.assembler.block(&mut self.dictionary.target, source)?;
                self.dictionary.end()?;
                self.assembler.line(&mut self.dictionary.target, "next")?;
            }
            "ASSEMBLE" => self.assembler.block(&mut self.dictionary.target, source)?,
            "MACRO" => self.assembler.define_macro(source)?,
            _ => self.compute(directive).map(|value| self.stack.push(value))?,
        }
        Ok(())
    }

    fn compute(&mut self, directive: &str) -> Result<i64, Problem> {
        Ok(match directive {
            "+" => self.pop()? + self.pop()?,
            "-" => -self.pop()? + self.pop()?,
            "CELLS" => self.pop()? * self.cell_size(),
            "HERE" => self.dictionary.target.here(),
            "SEAL" => self.dictionary.seal()?,
            _ => self.dictionary.target.evaluate(directive)?,
        })
    }

    fn reserve(&mut self, name: &str, size: i64) -> Result<(), Problem> {
        self.ram += size;
        self.dictionary.constant(name, self.ram - size)
    }

    fn cell_size(&self) -> i64 {
        self.dictionary.cell().size() as i64
    }

    fn pop(&mut self) -> Result<i64, Problem> {
        self.stack.pop().ok_or_else(|| "this needs a number before it".into())
    }
}
