//! Forth text with a name for its messages.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use forthwith_runtime::devices::Script;

use super::{Lexer, normalise, read_file, refuse_as_source};
use crate::{Error, Location};

/// Forth text to evaluate.
///
/// It may have any line ends, a byte-order mark, UTF-16, tabs and lines of any length. A `#!` first line is skipped.
#[derive(Clone, Debug)]
pub struct Source {
    name: Arc<str>,
    /// Its file, beside which the files that it includes are looked for.
    path: Option<PathBuf>,
    /// Every line ends in LF.
    text: Vec<u8>,
    first_line: u32,
    is_complete: bool,
    is_sealed: bool,
    /// The blocks that it does nothing but load.
    blocks: Option<RangeInclusive<u16>>,
}

impl Source {
    /// The most bytes that [`open`](Self::open) reads.
    pub const SIZE_LIMIT: u64 = 64 << 20;

    /// A source that errors will call `name`.
    pub fn new(name: &str, text: impl AsRef<[u8]>) -> Self {
        Self {
            name: name.into(),
            path: None,
            text: normalise(text.as_ref()),
            first_line: 1,
            is_complete: true,
            is_sealed: false,
            blocks: None,
        }
    }

    /// Reads a file. One of packed blocks is refused.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let bytes = read_file(path, "source", Self::SIZE_LIMIT)?;
        refuse_as_source(&bytes, path)?;
        let source = Self::new(&path.to_string_lossy(), bytes);
        Ok(Self { path: std::path::absolute(path).ok(), ..source })
    }

    /// A source that loads these blocks in order.
    pub fn load(blocks: RangeInclusive<u16>) -> Self {
        let text: String = blocks.clone().map(|block| format!("{block} LOAD ")).collect();
        Self { blocks: Some(blocks), ..Self::new("load", text) }
    }

    /// Makes this a part of a longer text that arrives bit by bit, starting at `line`. It may then end inside a
    /// definition, string or comment, which the next source continues.
    #[must_use]
    pub fn part_from_line(self, line: u32) -> Self {
        Self { first_line: line, is_complete: false, ..self }
    }

    /// Makes a source of one short line that nothing continues. A word in it that reads on past its end, as `WORD` does,
    /// then reads the program's input, like `KEY`.
    #[must_use]
    pub fn sealed(self) -> Self {
        Self { is_sealed: true, ..self }
    }

    /// The text as it will be read: lines that each end in LF.
    pub fn text(&self) -> &[u8] {
        &self.text
    }
}

impl From<&str> for Source {
    fn from(text: &str) -> Self {
        Self::new("eval", text)
    }
}

impl From<String> for Source {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

/// A source, and how far it has been read.
#[derive(Debug)]
pub(crate) struct Lines {
    source: Source,
    /// Where the line last read starts, and where the next does.
    start: usize,
    offset: usize,
    read: u32,
}

impl Lines {
    pub fn new(source: Source) -> Self {
        let mut lines = Self { source, start: 0, offset: 0, read: 0 };
        if lines.source.first_line == 1 && lines.source.text.starts_with(b"#!") {
            lines.next_line();
        }
        lines
    }

    pub fn next_line(&mut self) -> Option<&[u8]> {
        let rest = &self.source.text[self.offset..];
        let length = rest.iter().position(|&byte| byte == b'\n')?;
        (self.start, self.offset) = (self.offset, self.offset + length + 1);
        self.read += 1;
        Some(&rest[..length])
    }

    /// The line last read.
    pub fn current(&self) -> &[u8] {
        &self.source.text[self.start..self.offset.saturating_sub(1)]
    }

    pub fn unread(&self) -> &[u8] {
        &self.source.text[self.offset..]
    }

    /// How many lines have been read.
    pub fn count(&self) -> u32 {
        self.read
    }

    pub fn loaded_blocks(&self) -> Option<RangeInclusive<u16>> {
        self.source.blocks.clone()
    }

    /// Hands over all lines that are left, for a guest that reads them itself.
    pub fn take_script(&mut self) -> Script {
        let Source { name, path, text, first_line, is_complete, .. } = &mut self.source;
        let mut script = Script::new(name.clone(), text.split_off(self.offset), first_line.saturating_add(self.read));
        (script.path, script.is_complete) = (path.clone(), *is_complete);
        script
    }

    /// The line last read.
    pub fn location(&self) -> Location {
        self.location_of(self.read.saturating_sub(1))
    }

    /// The line that has so many before it.
    pub fn location_of(&self, index: u32) -> Location {
        let line = self.source.first_line.saturating_add(index);
        Location::Line { name: self.source.name.clone(), line, column: None }
    }

    pub fn is_complete(&self) -> bool {
        self.source.is_complete
    }

    pub fn is_sealed(&self) -> bool {
        self.source.is_sealed
    }

    /// Refuses text that cannot work, before any of it runs.
    pub fn check(&mut self, lexer: impl FnOnce() -> Lexer) -> Result<(), Error> {
        if self.source.text.iter().all(|&byte| matches!(byte, b' '..=b'~' | b'\n' | b'\t')) {
            return Ok(());
        }
        let (mut lexer, mut checked) = (lexer(), self.source.text[..self.offset].to_vec());
        for (line, index) in self.unread().split_inclusive(|&byte| byte == b'\n').zip(self.read..) {
            let line = lexer.check(&line[..line.len() - 1]);
            checked.extend(&*line.map_err(|cause| Error::Text { location: self.location_of(index), cause })?);
            checked.push(b'\n');
        }
        self.source.text = checked;
        Ok(())
    }
}
