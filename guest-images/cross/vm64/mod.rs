//! The cross-compiler for `ans`, the standard Forth on `vm64`.
//!
//! A name with a small letter in it is private: no search finds it. An ordinary word may be used before it is defined.
//! These are the [`directives`] that it adds:
//!
//! | Directive | Effect |
//! |---|---|
//! | `INSTRUCTIONS` | Makes a word of each of the machine's instructions. An operand is left to whoever compiles it. |
//! | `n CELLS`, `x ,`, `n ALLOT`, `x address !` | As in the image. |
//! | `VARIABLE name`, `n CONSTANT name`, `n VALUE name`, `xt DEFER name`, `SYNONYM new old` | As in the image. |
//! | `: name ... ;`, `IMMEDIATE`, `COMPILE-ONLY` | As in the image. See [`definition`] for the inside. |
//! | `COMPILED-BY name` | Says what `COMPILE,` does with the newest word. |
//! | `REOPEN name` | Makes an earlier word the newest, for its flags and its compiler. |
//! | `address RAM`, `n BUFFER: name` | Hands out zeroed memory above the image. |
//! | `DEFAULTS`, `END-DEFAULTS` | Between the two, a definition of a name that is already defined is skipped. |
//! | `SEAL` | Lays down the hash table, and gives its address and then the newest word. |

mod definition;
mod dictionary;

use std::path::Path;

use forthwith_runtime::vm64::{FIRST_ADDRESS, header};

use self::dictionary::{CELL, Dictionary};
use super::directives::{self, Directives, Stack};
use super::source::{Error, Problem, Source};
use super::target::Target;

/// Compiles the file at `path`, and the files that it includes.
pub fn compile(path: &Path) -> Result<Vec<u8>, Error> {
    let mut compiler = Compiler::default();
    compiler.dictionary.target.set_here(FIRST_ADDRESS.into());
    compiler.dictionary.target.append(header::MAGIC);
    let mut source = Source::open(path)?;
    directives::read(&mut compiler, &mut source)?;
    if compiler.dictionary.target.here() > compiler.ram.start {
        return Err(source.error("the image runs into its buffers".into()));
    }
    compiler.dictionary.target.finish().map_err(|problem| source.error(problem))
}

#[derive(Default)]
struct Compiler {
    dictionary: Dictionary,
    /// The buffers so far.
    ram: std::ops::Range<i64>,
    reads_defaults: bool,
    /// Whether the last definition was skipped, so that its flags must be too.
    has_skipped: bool,
}

impl Directives for Compiler {
    fn target(&self) -> &Target {
        &self.dictionary.target
    }

    fn obey(&mut self, directive: &str, stack: &mut Stack, source: &mut Source) -> Result<bool, Problem> {
        let dictionary = &mut self.dictionary;
        match directive {
            "INSTRUCTIONS" => dictionary.add_instructions()?,
            "REOPEN" => dictionary.reopen(&source.name()?)?,
            "CELLS" => stack.pop().map(|count| stack.push(count * CELL))?,
            "," => dictionary.target.append(&stack.pop()?.to_le_bytes()),
            "ALLOT" => dictionary.target.append(&vec![0; stack.pop()? as usize]),
            "!" => dictionary.target.patch(stack.pop()?, &stack.pop()?.to_le_bytes())?,
            "VARIABLE" => dictionary.variable(&source.name()?)?,
            "CONSTANT" => dictionary.constant(&source.name()?, stack.pop()?)?,
            "VALUE" | "DEFER" => dictionary.setting(&source.name()?, stack.pop()?, directive == "DEFER")?,
            "SYNONYM" => dictionary.synonym(&source.name()?, &source.name()?)?,
            ":" => {
                let name = source.name()?;
                self.has_skipped = self.reads_defaults && dictionary.has(&name);
                if self.has_skipped {
                    definition::skip(source)
                } else {
                    definition::compile(dictionary, &name, source)
                }?;
            }
            "IMMEDIATE" | "COMPILE-ONLY" if self.reads_defaults && self.has_skipped => {}
            "IMMEDIATE" | "COMPILE-ONLY" => dictionary.mark(&format!("{}-bit", directive.to_lowercase()))?,
            "COMPILED-BY" => dictionary.newest()?.compiler = source.name()?,
            "RAM" => self.ram = stack.pop().map(|address| address..address)?,
            "BUFFER:" => {
                dictionary.constant(&source.name()?, self.ram.end)?;
                self.ram.end += stack.pop()?;
            }
            "DEFAULTS" | "END-DEFAULTS" => self.reads_defaults = directive == "DEFAULTS",
            "SEAL" => dictionary.seal()?.into_iter().for_each(|address| stack.push(address)),
            _ => return Ok(false),
        }
        Ok(true)
    }
}
