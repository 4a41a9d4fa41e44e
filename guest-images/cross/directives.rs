//! What the source can say between definitions. Directives take their arguments from a stack, as Forth words do.
//!
//! Each cross-compiler adds its own to these:
//!
//! | Directive | Effect |
//! |---|---|
//! | `INCLUDE file` | Compiles a file, named relative to this one. |
//! | A number or its name, `+`, `-`, `HERE` | Arithmetic on the stack, and the next free address. |

use super::source::{Error, Problem, Source};
use super::target::Target;

/// One cross-compiler's own directives.
pub trait Directives {
    fn target(&self) -> &Target;

    /// Returns false if it has no such directive.
    fn obey(&mut self, directive: &str, stack: &mut Stack, source: &mut Source) -> Result<bool, Problem>;
}

/// The numbers that wait for a directive. Each file has its own.
#[derive(Default)]
pub struct Stack(Vec<i64>);

impl Stack {
    pub fn push(&mut self, number: i64) {
        self.0.push(number);
    }

    pub fn pop(&mut self) -> Result<i64, Problem> {
        Ok(self.0.pop().ok_or("a number is missing")?)
    }

    fn compute(&mut self, directive: &str, target: &Target) -> Result<(), Problem> {
        let number = match directive {
            "+" => self.pop()? + self.pop()?,
            "-" => -self.pop()? + self.pop()?,
            "HERE" => target.here(),
            _ => target.evaluate(directive)?,
        };
        self.push(number);
        Ok(())
    }
}

/// Compiles a file, and the files that it includes.
pub fn read(compiler: &mut impl Directives, source: &mut Source) -> Result<(), Error> {
    let mut stack = Stack::default();
    while let Some(directive) = source.token().map_err(|problem| source.error(problem))? {
        if directive == "INCLUDE" {
            let name = source.name().map_err(|problem| source.error(problem))?;
            read(compiler, &mut Source::open(&source.sibling(&name))?)?;
        } else if !compiler.obey(&directive, &mut stack, source).map_err(|problem| source.error(problem))? {
            stack.compute(&directive, compiler.target()).map_err(|problem| source.error(problem))?;
        }
    }
    stack.0.last().map_or(Ok(()), |unused| Err(source.error(format!("{unused} is left on the stack"))))
}
