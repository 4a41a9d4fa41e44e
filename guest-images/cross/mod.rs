//! The cross-compiler: Forth source in, a bootable image out.
//!
//! It never runs the code that it compiles. Between definitions it obeys a few [`directives`], and inside them it
//! lays down a [`thread`]. The image's own compiler is just more source to it.

pub mod ans;
mod directives;
mod image;
mod source;
mod thread;
mod w65c816;
mod z80;

use std::path::Path;

pub use source::Error;

/// Compiles the file at `path`, and the files that it includes, to an image that loads at address 0.
pub fn compile(path: &Path) -> Result<Vec<u8>, Error> {
    let mut compiler = directives::Compiler::default();
    compiler.include(path)?;
    Ok(compiler.finish())
}
