//! A source on its way into a guest.

use std::collections::VecDeque;

use forthwith_runtime::Guest;

use super::Status;
use crate::dialect::{Dialect, Slip};
use crate::text::{Inside, Lexer, Lines, Typed, Typist};
use crate::{Error, Location, ProgramError, ProgramErrorKind, Source};

pub(super) struct Feed {
    pub lines: Lines,
    /// Whether the guest has dealt with all that was typed, and waits for a line.
    pub wants_line: bool,
    /// Whether it is the program that waits for that line, with `REFILL`.
    pub is_refilling: bool,
    /// The guest's `HERE` before the last line was typed.
    pub here: u32,
    /// A [skipped](Typed::skipped) character. The guest stores a space in its place, at `here`.
    pub skipped: Option<u8>,
    /// Likely mistakes, each with the number of lines that the guest must have read before it can be confirmed.
    pub slips: VecDeque<(u32, Location, Slip)>,
    /// Made once the source has been checked.
    typist: Option<Typist>,
    open: Open,
}

/// What the guest is in the middle of.
#[derive(Default)]
struct Open {
    /// The lines that began it, innermost last, each with the depth of the guest's call stack.
    starts: Vec<(usize, Location)>,
    /// Asking the guest takes a walk through its dictionary, so its answer is kept with the call stack that gave it.
    known: Option<(Vec<u32>, Inside)>,
}

/// What a source has for a guest that waits for a line.
pub(super) enum Next {
    Keys(Typed),
    /// Nothing yet. The host gets a turn, since any number of lines can be left out.
    Nothing,
    End,
}

impl Open {
    fn inside(&mut self, dialect: &dyn Dialect, guest: &dyn Guest) -> Option<Inside> {
        self.starts.last()?;
        let frames = guest.call_stack();
        self.known.take_if(|(known, _)| *known != frames);
        Some(self.known.get_or_insert_with(|| (frames, dialect.open(guest).inside)).1)
    }

    fn lexer(&mut self, dialect: &dyn Dialect, guest: &dyn Guest) -> Lexer {
        Lexer { syntax: dialect.editor(guest).syntax, inside: self.inside(dialect, guest).unwrap_or_default() }
    }
}

impl Feed {
    /// `earlier` is the part that this source continues.
    pub fn new(source: Source, earlier: Option<Self>) -> Self {
        Self {
            lines: Lines::new(source),
            wants_line: true,
            is_refilling: earlier.as_ref().is_some_and(|earlier| earlier.is_refilling),
            here: 0,
            skipped: None,
            slips: VecDeque::new(),
            typist: None,
            open: earlier.map(|earlier| earlier.open).unwrap_or_default(),
        }
    }

    pub fn is_open(&self) -> bool {
        !self.open.starts.is_empty()
    }

    /// The guest wants more, with this many cells on its call stack.
    pub fn note_open(&mut self, depth: usize) {
        let starts = &mut self.open.starts;
        starts.retain(|&(outer, _)| outer <= depth);
        if starts.last().is_none_or(|&(innermost, _)| innermost < depth) {
            starts.push((depth, self.lines.location()));
        }
    }

    pub fn note_closed(&mut self) {
        self.open.starts.clear();
    }

    /// Refuses text that cannot work, and looks for slips. Returns whether this was the first call.
    pub fn check(&mut self, dialect: &dyn Dialect, guest: &dyn Guest) -> Result<bool, Error> {
        if self.typist.is_some() {
            return Ok(false);
        }
        self.typist = Some(Typist::new(dialect.editor(guest)));
        self.lines.check(|| self.open.lexer(dialect, guest))?;
        for slip in dialect.slips(self.lines.unread(), &mut || self.open.inside(dialect, guest)) {
            let index = self.lines.count() + slip.line;
            self.slips.push_back((index + 1, self.lines.location_of(index), slip));
        }
        Ok(true)
    }

    /// The rest of the line that has been begun.
    pub fn keys_of_line(&mut self) -> Result<Option<Typed>, Error> {
        let typed = self.typist.as_mut().map_or(Ok(None), |typist| typist.next(self.lines.current()));
        typed.map_err(|cause| self.refusal(cause))
    }

    pub fn begin_line(&mut self, dialect: &dyn Dialect, guest: &dyn Guest) -> Result<Next, Error> {
        let Some((line, typist)) = self.lines.next_line().zip(self.typist.as_mut()) else { return Ok(Next::End) };
        if self.is_refilling {
            typist.begin_verbatim(line).map_err(|cause| self.refusal(cause))?;
        } else {
            typist.begin(line, || self.open.lexer(dialect, guest));
        }
        Ok(self.keys_of_line()?.map_or(Next::Nothing, Next::Keys))
    }

    /// Has a part of the last line typed again.
    pub fn put_back(&mut self, text: Vec<u8>) {
        if let Some(typist) = self.typist.as_mut().filter(|_| !text.trim_ascii().is_empty()) {
            typist.put_back(text);
        }
    }

    /// How a source that has been typed to its end has ended.
    pub fn finish(&self, dialect: &dyn Dialect, guest: &dyn Guest) -> Result<Status, Error> {
        let Some((_, location)) = self.open.starts.last().filter(|_| self.lines.is_complete()) else {
            return Ok(Status::Done);
        };
        let message = format!("the input ends inside {}", dialect.open(guest).what);
        let error = ProgramError::new(ProgramErrorKind::Unfinished, message);
        Err(ProgramError { location: Some(location.clone()), ..error }.into())
    }

    fn refusal(&self, cause: String) -> Error {
        Error::Text { location: self.lines.location(), cause }
    }
}
