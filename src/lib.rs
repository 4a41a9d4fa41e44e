//! A JIT-compiling runtime for Collapse OS, OF816 and Liara Forth.
//!
//! An [`Engine`] compiles guest code and shares it, an [`Image`] is a Forth system at rest, and a [`Vm`] is one
//! running copy of an image.
//!
//! ```
//! use forthwith::{Engine, Image, Vm};
//!
//! let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
//! assert_eq!(vm.eval(": square DUP * ;  7 square .")?, b"49");
//!
//! vm.push(12)?;
//! vm.call("square")?;
//! assert_eq!(vm.pop()?, 144);
//! # Ok::<(), forthwith::Error>(())
//! ```
//!
//! [`Vm::eval`] runs to the end. A host that shares out time or streams output uses [`Vm::start`] and [`Vm::resume`]
//! instead, and [`Vm::snapshot`] with [`Vm::restore`] to undo what an evaluation did.
#![warn(missing_docs)]

pub mod blocks;
mod debug;
mod dialect;
mod engine;
mod error;
mod files;
mod image;
#[doc(hidden)]
pub mod inspect;
mod isa;
mod machine;
mod memory;
mod snapshot;
mod text;
mod vm;

pub use engine::{Engine, Stats, Tier};
pub use error::{Error, Location, ProgramError, ProgramErrorKind};
pub use files::FileAccess;
pub use image::Image;
pub use machine::Machine;
pub use snapshot::Snapshot;
pub use text::Source;
pub use vm::{Device, Interrupter, Position, Screen, Status, Vm, Warning, Word};

/// Has `cargo test` run the examples of the manual.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct EmbeddingPage;
