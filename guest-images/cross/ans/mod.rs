//! The cross-compiler for the two ANS Forths on the 65C816, `dtc816` and `stc816`.
//!
//! A name with a small letter in it is private: it gets no header, so programs cannot see it. An ordinary word may be used
//! before it is defined. These are the [`directives`] that it adds:
//!
//! | Directive | Effect |
//! |---|---|
//! | `DIRECT-THREADED`, `SUBROUTINE-THREADED` | Chooses the model, and with it the size of a cell. |
//! | `n CELLS` | Multiplies by that size. |
//! | `address ORG` | Says where the next byte of the image will run. |
//! | `address RAM`, `VARIABLE name`, `n BUFFER: name` | Hands out memory that is no part of the image. |
//! | `n CONSTANT name`, `: name ... ;`, `IMMEDIATE` | As in the image. |
//! | `COMPILE-ONLY`, `OPENER`, `MAY-COPY`, `MUST-COPY` | Set the newest word's flag of that name. |
//! | `CODE name ... END-CODE` | A word in [assembly](super::assembler). The macro `next` is added to its end. |
//! | `ASSEMBLE ... END-CODE`, `MACRO name ... END-CODE` | Assembly that is no word, and a macro for use in assembly. |
//! | `SEAL` | Lays down any separate headers, and gives the address of the newest. |

mod definition;
mod dictionary;

use std::path::Path;

use self::dictionary::{Dictionary, Threading};
use super::assembler::Assembler;
use super::directives::{self, Directives, Stack};
use super::source::{Error, Problem, Source};
use super::target::Target;
use super::w65c816::W65c816;

/// Compiles the file at `path`, and the files that it includes.
pub fn compile(path: &Path) -> Result<Vec<u8>, Error> {
    let mut compiler = Compiler::default();
    let mut source = Source::open(path)?;
    directives::read(&mut compiler, &mut source)?;
    compiler.dictionary.target.finish().map_err(|problem| source.error(problem))
}

#[derive(Default)]
struct Compiler {
    dictionary: Dictionary,
    assembler: Assembler<W65c816>,
    /// The address of the next variable.
    ram: i64,
}

impl Directives for Compiler {
    fn target(&self) -> &Target {
        &self.dictionary.target
    }

    fn obey(&mut self, directive: &str, stack: &mut Stack, source: &mut Source) -> Result<bool, Problem> {
        match directive {
            "DIRECT-THREADED" => self.dictionary.threading = Threading::Direct,
            "SUBROUTINE-THREADED" => self.dictionary.threading = Threading::Subroutine,
            "ORG" => stack.pop().map(|address| self.dictionary.target.set_here(address))?,
            "RAM" => self.ram = stack.pop()?,
            "VARIABLE" => self.reserve(&source.name()?, self.cell_size())?,
            "BUFFER:" => stack.pop().and_then(|size| self.reserve(&source.name()?, size))?,
            "CONSTANT" => stack.pop().and_then(|value| self.dictionary.constant(&source.name()?, value))?,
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
            "CELLS" => stack.pop().map(|count| stack.push(count * self.cell_size()))?,
            "SEAL" => stack.push(self.dictionary.seal()?),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl Compiler {
    fn reserve(&mut self, name: &str, size: i64) -> Result<(), Problem> {
        self.ram += size;
        self.dictionary.constant(name, self.ram - size)
    }

    fn cell_size(&self) -> i64 {
        self.dictionary.cell().size() as i64
    }
}
