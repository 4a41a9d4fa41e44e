//! What a guest that makes host calls has in place of a process: a script, arguments and standard streams.

use std::io::Cursor;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use crate::Stop;

#[derive(Default)]
pub struct Process {
    pub script: Script,
    /// The script's name comes first.
    pub arguments: Vec<Vec<u8>>,
    /// What follows a CP/M program's name.
    pub command_tail: Vec<u8>,
    /// Whether no keys will follow those that the console has.
    pub input_has_ended: bool,
    /// Whether `KEY` has said so.
    pub end_was_read: bool,
    /// Whether `KEY?` takes that for a key.
    pub end_is_key: bool,
    /// Set by each call to the host but those that look for a key or sleep.
    pub has_done_io: bool,
    /// What the guest has written to standard error, if the host keeps that apart from the console.
    pub error_output: Option<Vec<u8>>,
    request: Option<Request>,
    is_answered: bool,
    pub(crate) sleeps_since: Option<Instant>,
}

/// Why a guest has stopped with [`Stop::NeedsInput`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request {
    /// It is at its prompt, and the script is used up.
    Source,
    /// A word reads on past the end of a script that is not complete.
    MoreSource,
    Key,
    /// It reads standard input as a file.
    Line,
    /// It takes any keys that there are, but does not wait. The host [answers](Process::answer).
    AnyKeys,
    /// The host prints the word with this execution token, and answers.
    Decompile(u32),
}

impl Process {
    pub fn request(&self) -> Option<Request> {
        self.request
    }

    /// Lets the guest go on from a request that needs an answer.
    pub fn answer(&mut self) {
        self.is_answered = true;
    }

    pub(crate) fn wait_for(&mut self, request: Request) -> Stop {
        self.request = Some(request);
        Stop::NeedsInput
    }

    pub(crate) fn ask(&mut self, request: Request) -> Result<(), Stop> {
        if std::mem::take(&mut self.is_answered) { Ok(()) } else { Err(self.wait_for(request)) }
    }

    pub(crate) fn forget_request(&mut self) {
        (self.request, self.is_answered, self.sleeps_since) = (None, false, None);
    }

    /// Keeps only what the host has set up.
    pub(crate) fn reset(&mut self) {
        let (arguments, error_output) = (std::mem::take(&mut self.arguments), self.error_output.as_ref());
        *self = Self { arguments, error_output: error_output.map(|_| Vec::new()), ..Self::default() };
    }
}

/// The source that the host has given the guest, which reads it as a file.
#[derive(Default)]
pub struct Script {
    pub name: Arc<str>,
    /// Where the files that it includes are looked for first.
    pub path: Option<PathBuf>,
    /// If not, another script will continue it.
    pub is_complete: bool,
    pub(crate) text: Cursor<Vec<u8>>,
    first_line: u32,
    pub(crate) next_line: u32,
}

impl Script {
    /// A complete script that came from no file.
    pub fn new(name: Arc<str>, text: Vec<u8>, first_line: u32) -> Self {
        Self { name, path: None, is_complete: true, text: Cursor::new(text), first_line, next_line: first_line }
    }

    pub(crate) fn has_more(&self) -> bool {
        self.text.position() < self.text.get_ref().len() as u64
    }

    /// Finds the line again after a move.
    pub(crate) fn count_lines(&mut self) {
        let read = self.text.get_ref().iter().take(self.text.position() as usize);
        self.next_line = self.first_line.saturating_add(read.filter(|&&byte| byte == b'\n').count() as u32);
    }
}
