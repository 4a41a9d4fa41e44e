//! A source on its way into a guest.

use std::collections::VecDeque;

use super::Status;
use crate::dialect::Open;
use crate::text::{Inside, Lexer, LineEditor, Lines, Typed};
use crate::{Error, Location, ProgramError, ProgramErrorKind, Source};

pub(super) struct Feed {
    pub lines: Lines,
    /// Whether the guest has dealt with all that was typed, and waits for a line.
    pub wants_line: bool,
    /// The guest's `HERE` before the last line was typed.
    pub here: u32,
    /// A [skipped](Typed::skipped) character. The guest stores a space in its place, at `here`.
    pub skipped: Option<u8>,
    is_checked: bool,
    /// What is left of the current line, cut to the guest's width.
    untyped: VecDeque<Typed>,
    /// The lines that began what the guest is in the middle of, innermost last, each with the depth of its call stack.
    open: Vec<(usize, Location)>,
}

/// Asking a guest what it has open takes a walk through its dictionary, so that is passed as a function, and called
/// only for the few lines that need it.
impl Feed {
    /// `earlier` is the part that this source continues.
    pub fn new(source: Source, earlier: Option<Self>) -> Self {
        let open = earlier.map(|earlier| earlier.open).unwrap_or_default();
        Self {
            lines: Lines::new(source),
            wants_line: true,
            here: 0,
            skipped: None,
            is_checked: false,
            untyped: VecDeque::new(),
            open,
        }
    }

    pub fn is_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// The guest wants more, with this many cells on its call stack.
    pub fn note_open(&mut self, depth: usize) {
        self.open.retain(|&(outer, _)| outer <= depth);
        if self.open.last().is_none_or(|&(innermost, _)| innermost < depth) {
            self.open.push((depth, self.lines.location()));
        }
    }

    pub fn note_closed(&mut self) {
        self.open.clear();
    }

    /// The next line to type.
    pub fn next_keys(&mut self, editor: LineEditor, open: impl Fn() -> Open) -> Result<Option<Typed>, Error> {
        let is_open = self.is_open();
        let lexer = || Lexer { syntax: editor.syntax, inside: if is_open { open().inside } else { Inside::Code } };
        if !std::mem::replace(&mut self.is_checked, true) {
            self.lines.check(lexer)?;
        }
        while self.untyped.is_empty() {
            let Some(line) = self.lines.next_line() else { break };
            let typed = editor.type_line(line, lexer, &mut self.untyped);
            typed.map_err(|cause| Error::Text { location: self.lines.location(), cause })?;
        }
        Ok(self.untyped.pop_front())
    }

    /// How a source that has been typed to its end has ended.
    pub fn finish(&self, open: impl Fn() -> Open) -> Result<Status, Error> {
        let Some((_, location)) = self.open.last().filter(|_| self.lines.is_complete()) else {
            return Ok(Status::Done);
        };
        let error = ProgramError::new(ProgramErrorKind::Unfinished, format!("the input ends inside {}", open().what));
        Err(ProgramError { location: Some(location.clone()), ..error }.into())
    }
}
