//! The cross-compiler for `cos` and `cos-z80`. A word must be defined before it is used. These are the [`directives`]
//! that it adds:
//!
//! | Directive | Effect |
//! |---|---|
//! | `n EQU name` | Names a number for the cross-compiler alone. |
//! | `' name` | The address of a word. |
//! | `n ,`, `n ALLOT`, `n address !` | Append a cell, append zeros, overwrite a cell. |
//! | `: name ... ;`, `IMMEDIATE`, `CREATE name`, `n CONSTANT name`, `n VALUE name` | As in the image. |
//! | `ALIAS old new`, `address *VALUE name`, `address *ALIAS name` | Likewise. |
//! | `index NATIVE name` | A native word of the portable machine. |
//! | `CODE name ... END-CODE` | A native word in Z80 [assembly](super::assembler). |
//! | `ASSEMBLE ... END-CODE`, `MACRO name ... END-CODE` | Assembly that is no word, and an assembly macro. |
//! | `SEAL` | A nameless entry with no word after it, which ends the image. |

mod dictionary;
mod thread;

use std::path::Path;

use self::dictionary::Dictionary;
use super::assembler::Assembler;
use super::directives::{self, Directives, Stack};
use super::source::{Error, Problem, Source};
use super::target::{Field, Target};
use super::z80::Z80;

/// Compiles the file at `path`, and the files that it includes, to an image that loads at address 0.
pub fn compile(path: &Path) -> Result<Vec<u8>, Error> {
    let mut compiler = Compiler::default();
    let mut source = Source::open(path)?;
    directives::read(&mut compiler, &mut source)?;
    if compiler.target().here() > u16::MAX.into() {
        return Err(source.error("the image outgrows 64 KiB".into()));
    }
    compiler.dictionary.target.finish().map_err(|problem| source.error(problem))
}

#[derive(Default)]
struct Compiler {
    dictionary: Dictionary,
    assembler: Assembler<Z80>,
}

impl Directives for Compiler {
    fn target(&self) -> &Target {
        &self.dictionary.target
    }

    fn obey(&mut self, directive: &str, stack: &mut Stack, source: &mut Source) -> Result<bool, Problem> {
        match directive {
            "EQU" => self.dictionary.target.define(&source.name()?, stack.pop()?)?,
            "'" => stack.push(self.dictionary.word(&source.name()?)?),
            "," => self.dictionary.append_cell(stack.pop()?)?,
            "ALLOT" => self.dictionary.target.append(&vec![0; usize::from(stack.pop()? as u16)]),
            "!" => self.dictionary.target.patch(stack.pop()?, &(stack.pop()? as u16).to_le_bytes())?,
            ":" => {
                self.start_word(&source.name()?, "type-colon")?;
                thread::compile(&mut self.dictionary, source)?;
            }
            "IMMEDIATE" => self.dictionary.make_immediate()?,
            "CREATE" => self.start_word(&source.name()?, "type-cell")?,
            "CONSTANT" | "VALUE" => {
                let (name, value, is_changeable) = (source.name()?, stack.pop()?, directive == "VALUE");
                if !is_changeable {
                    self.dictionary.target.define(&name, value)?;
                }
                self.word_with_cell(&name, "type-value", value)?;
                self.dictionary.target.append(&[is_changeable.into()]);
            }
            "ALIAS" => {
                let word = self.dictionary.word(&source.name()?)?;
                self.word_with_cell(&source.name()?, "type-alias", word)?;
            }
            "*VALUE" => self.word_with_cell(&source.name()?, "type-*value", stack.pop()?)?,
            "*ALIAS" => self.word_with_cell(&source.name()?, "type-*alias", stack.pop()?)?,
            "NATIVE" => {
                self.start_word(&source.name()?, "type-native")?;
                self.dictionary.target.number_field(Field::Byte, stack.pop()?)?;
            }
            "CODE" => {
                self.start_word(&source.name()?, "type-native")?;
                self.assembler.block(&mut self.dictionary.target, source)?;
            }
            "ASSEMBLE" => self.assembler.block(&mut self.dictionary.target, source)?,
            "MACRO" => self.assembler.define_macro(source)?,
            "SEAL" => self.dictionary.entry("")?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl Compiler {
    /// Lays down an entry and its type byte. The source names the types, since the image's compiler needs them too.
    fn start_word(&mut self, name: &str, word_type: &str) -> Result<(), Problem> {
        self.dictionary.entry(name)?;
        self.dictionary.target.field(Field::Byte, word_type)
    }

    fn word_with_cell(&mut self, name: &str, word_type: &str, cell: i64) -> Result<(), Problem> {
        self.start_word(name, word_type)?;
        self.dictionary.append_cell(cell)
    }
}
