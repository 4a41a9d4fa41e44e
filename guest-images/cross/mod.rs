//! The cross-compilers: Forth source in, a bootable image out.
//!
//! There is one for each family of images, [`cos`], [`ans`] and [`vm64`], because their dictionaries and code differ. None
//! runs the code that it compiles, so the image's own compiler is just more source to it. The other modules are shared.

pub mod ans;
pub mod cos;
pub mod vm64;

mod assembler;
mod control;
mod directives;
pub mod source;
mod target;
mod w65c816;
mod z80;
