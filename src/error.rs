//! What can go wrong, and where.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use thiserror::Error;

/// Any failure of this library.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum Error {
    /// The guest program failed. The VM is back at its prompt, with empty stacks.
    #[error(transparent)]
    Program(Box<ProgramError>),
    /// A source or block text cannot be given to the guest.
    #[error("{location}: {cause}")]
    #[non_exhaustive]
    Text {
        /// The line at fault.
        location: Location,
        /// What is wrong with it.
        cause: String,
    },
    /// An image, snapshot, machine description or block file cannot be used.
    #[error("{}{cause}", path.as_ref().map(|path| format!("{}: ", path.display())).unwrap_or_default())]
    #[non_exhaustive]
    Unusable {
        /// The file, if it came from one.
        path: Option<PathBuf>,
        /// Why not.
        cause: String,
    },
    /// A file could not be read or written.
    #[error("{}: {}", path.display(), describe(source))]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The host refused memory for a VM.
    #[error("cannot create a VM: {}", describe(.0))]
    Host(#[source] io::Error),
    /// The guest is not a Forth whose prompt is known, so it only runs with [`Vm::run_raw`](crate::Vm::run_raw).
    #[error("the image is not a Forth system whose prompt is known, so it can only run raw")]
    NoPrompt,
    /// The guest has ended, as with `BYE`.
    #[error("the guest has halted")]
    Halted,
    /// An evaluation is under way, so the stack is the guest's own.
    #[error("an evaluation is under way")]
    Busy,
    /// An [`Interrupter`](crate::Interrupter) stopped the guest.
    #[error("interrupted")]
    Interrupted,
    /// [`Vm::eval`](crate::Vm::eval) would have had to return more than this many bytes.
    #[error("the program printed more than {0} bytes")]
    OutputLimit(usize),
    /// The guest has passed [its limit](crate::Vm::limit_steps) of this many steps.
    /// [`Vm::position`](crate::Vm::position) says where it was.
    #[error("the program took more than {0} steps")]
    StepLimit(u64),
    /// There is no cell to pop.
    #[error("the stack is empty")]
    StackEmpty,
    /// There is no room to push a cell.
    #[error("the stack is full")]
    StackFull,
    /// A cell has more than the 32 bits that were asked for. It stays on the stack.
    #[error("the cell {0} does not fit 32 bits")]
    CellTooWide(i64),
    /// The dictionary has no word of this name.
    #[error("there is no word {0}")]
    NoSuchWord(String),
    /// A range of addresses goes past the end of the guest's memory.
    #[error("the addresses are outside the guest's memory")]
    OutOfBounds,
    /// This port already belongs to another device.
    #[error("port {0} is in use")]
    PortInUse(u8),
}

impl Error {
    pub(crate) fn unusable(cause: impl ToString) -> Self {
        Self::Unusable { path: None, cause: cause.to_string() }
    }

    pub(crate) fn file(path: &Path) -> impl FnOnce(io::Error) -> Self {
        |source| Self::File { path: path.to_owned(), source }
    }

    /// Names the file that unusable bytes came from.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        match self {
            Self::Unusable { path: None, cause } => Self::Unusable { path: Some(path.to_owned()), cause },
            other => other,
        }
    }
}

/// The system's message without its error number.
pub(crate) fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

/// A line of a program. Lines count from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Location {
    /// A line of a [`Source`](crate::Source) or of a text file.
    #[non_exhaustive]
    Line {
        /// The source's name.
        name: Arc<str>,
        /// The line.
        line: u32,
        /// The character where the word at fault starts, from 1. Only `ans` knows it.
        column: Option<u32>,
    },
    /// A line of a block that was being loaded.
    #[non_exhaustive]
    Block {
        /// The block's number.
        block: u16,
        /// The line, up to 16.
        line: u8,
    },
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Line { name, line, column: None } => write!(f, "{name}:{line}"),
            Self::Line { name, line, column: Some(column) } => write!(f, "{name}:{line}:{column}"),
            Self::Block { block, line } => write!(f, "block {block} line {line}"),
        }
    }
}

/// An error of the guest program. It displays as `file:line: message`, then the chain of words on a second line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProgramError {
    /// What kind of error it is.
    pub kind: ProgramErrorKind,
    /// The guest's own message, or the machine's.
    pub message: String,
    /// The line that was being interpreted.
    pub location: Option<Location>,
    /// The words that were running, innermost first. The outer interpreter's own are left out.
    pub words: Vec<String>,
    /// The word that an unknown one was probably meant to be.
    pub suggestion: Option<String>,
    /// Whether the unknown word is one that the image `ans` has.
    pub is_in_ans: bool,
}

/// The cause of a [`ProgramError`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProgramErrorKind {
    /// A word is not in the dictionary.
    UnknownWord,
    /// The guest reported some other error, or the program aborted.
    Aborted,
    /// The machine stopped the guest, as for a stack overflow or a division by zero.
    Fault,
    /// A block could not be read or written.
    Block,
    /// The source ended inside a definition, string or comment.
    Unfinished,
    /// The program went on reading keys after the end of its input.
    EndOfInput,
    /// The system fails again and again without getting to its prompt.
    Broken,
    /// The machine halted, and not in `BYE`.
    Crashed,
}

impl ProgramError {
    pub(crate) fn new(kind: ProgramErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), location: None, words: Vec::new(), suggestion: None, is_in_ans: false }
    }
}

impl From<ProgramError> for Error {
    fn from(error: ProgramError) -> Self {
        Self::Program(Box::new(error))
    }
}

impl std::error::Error for ProgramError {}

impl fmt::Display for ProgramError {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if let Some(location) = &self.location {
            write!(f, "{location}: ")?;
        }
        f.write_str(&self.message)?;
        if let Some(word) = &self.suggestion {
            write!(f, " (did you mean {word}?)")?;
        }
        if self.is_in_ans {
            f.write_str(" (standard Forth has it: try --image ans)")?;
        }
        Chain(&self.words).fmt(f)
    }
}

/// Running words, innermost first, on a line of their own.
pub(crate) struct Chain<'a>(pub &'a [String]);

impl fmt::Display for Chain<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const MOST_SHOWN: usize = 16;
        let runs: Vec<_> = self.0.chunk_by(|a, b| a == b).collect();
        for (index, run) in runs.iter().take(MOST_SHOWN).enumerate() {
            write!(f, "{}{}", if index == 0 { "\n  in " } else { ", called from " }, run[0])?;
            if run.len() > 1 {
                write!(f, " ({} times)", run.len())?;
            }
        }
        if runs.len() > MOST_SHOWN {
            write!(f, ", and {} more", runs.len() - MOST_SHOWN)?;
        }
        Ok(())
    }
}
