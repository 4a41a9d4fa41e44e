//! Program text, from the bytes of a file to the keys that a guest is given.

mod decode;
mod lexer;
mod source;
mod typing;

pub use decode::refuse_as_source;
pub(crate) use decode::{characters, normalise, read_file};
pub(crate) use lexer::{Cursor, Inside, Lexer, Piece, Syntax};
pub(crate) use source::Lines;
pub use source::Source;
pub(crate) use typing::{LineEditor, LongStrings, Typed, Typist};
