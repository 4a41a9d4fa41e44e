//! Finds the comments and strings in a line.
//!
//! Only the guest knows for sure, since a program can define its own syntax. So this is used where a wrong guess would
//! meet text that could not work anyway: a line too long to type, or a character outside ASCII.

use std::borrow::Cow;
use std::ops::Range;

use super::characters;

/// How comments and strings are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Syntax {
    /// A comment ends at the word `)`.
    CollapseOs,
    /// A comment ends at the character `)`.
    Standard,
}

/// What a line starts or ends in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Inside {
    #[default]
    Code,
    Comment,
    String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Word,
    /// With the words that open and close it, if they are on this line.
    Comment,
    /// From `\` on.
    LineComment,
    /// With the word that opens it and its closing quote, if they are on this line.
    String,
}

const NO_BREAK_SPACES: [char; 2] = ['\u{a0}', '\u{202f}'];

/// Words that take the next one as a name, whatever it looks like.
const QUOTING: [&str; 11] = [":", "'", "[']", "'?", "[COMPILE]", "COMPILE", "POSTPONE", "CHAR", "[CHAR]", "X'", "SEE"];

/// Reads the lines of one text in order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lexer {
    pub syntax: Syntax,
    pub inside: Inside,
}

/// How far a line has been read.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Cursor {
    at: usize,
    has_started: bool,
    is_quoted: bool,
}

impl Lexer {
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, inside: Inside::Code }
    }

    /// The lexer gets to the end of the line only if all of them are taken.
    pub fn pieces(&mut self, line: &[u8]) -> impl Iterator<Item = (Piece, Range<usize>)> {
        let mut cursor = Cursor::default();
        std::iter::from_fn(move || self.next_piece(line, &mut cursor))
    }

    pub fn next_piece(&mut self, line: &[u8], cursor: &mut Cursor) -> Option<(Piece, Range<usize>)> {
        if !std::mem::replace(&mut cursor.has_started, true) && self.inside != Inside::Code {
            let piece = if self.inside == Inside::Comment { Piece::Comment } else { Piece::String };
            cursor.at = self.close(line, 0);
            return Some((piece, 0..cursor.at));
        }
        let word = next_word(line, cursor.at)?;
        let text = &line[word.clone()];
        let (piece, end) = match text {
            _ if cursor.is_quoted => (Piece::Word, word.end),
            b"\\" => (Piece::LineComment, line.len()),
            b"(" => (Piece::Comment, self.open(Inside::Comment, line, word.end)),
            b".(" if self.syntax == Syntax::Standard => {
                (Piece::String, past(b')', line, word.end).unwrap_or(line.len()))
            }
            [.., b'"'] => (Piece::String, self.open(Inside::String, line, word.end)),
            _ => (Piece::Word, word.end),
        };
        cursor.is_quoted = !cursor.is_quoted && QUOTING.iter().any(|name| text.eq_ignore_ascii_case(name.as_bytes()));
        cursor.at = end;
        Some((piece, word.start..end))
    }

    fn open(&mut self, inside: Inside, line: &[u8], from: usize) -> usize {
        self.inside = inside;
        self.close(line, from)
    }

    /// Where the open comment or string ends, or else the line.
    fn close(&mut self, line: &[u8], from: usize) -> usize {
        let end = match (self.inside, self.syntax) {
            (Inside::Comment, Syntax::CollapseOs) => {
                let mut words = std::iter::successors(next_word(line, from), |word| next_word(line, word.end));
                words.find(|word| line[word.clone()] == *b")").map(|word| word.end)
            }
            (Inside::Comment, Syntax::Standard) => past(b')', line, from),
            _ => past(b'"', line, from),
        };
        // A standard string ends with its line.
        if end.is_some() || (self.inside, self.syntax) == (Inside::String, Syntax::Standard) {
            self.inside = Inside::Code;
        }
        end.unwrap_or(line.len())
    }

    /// The line with a plain space for each no-break space that touches the word that opens or closes a comment. The
    /// guest would take the two for one word.
    fn mend<'a>(mut self, line: &'a [u8]) -> Cow<'a, [u8]> {
        if !line.contains(&0xa0) && !line.contains(&0xaf) {
            return line.into();
        }
        let is_hard = |character| NO_BREAK_SPACES.contains(&character);
        let blank =
            |(character, bytes): (char, &'a [u8])| if is_hard(character) { &b"   "[..bytes.len()] } else { bytes };
        let blanked: Vec<u8> = characters(line).flat_map(blank).copied().collect();
        let comments = self.pieces(&blanked).filter(|(piece, _)| matches!(piece, Piece::Comment | Piece::LineComment));
        let mut comments = comments.map(|(_, range)| range).peekable();
        let (mut mended, mut at) = (Vec::with_capacity(line.len()), 0);
        for (character, bytes) in characters(line) {
            let end = at + bytes.len();
            while comments.next_if(|comment| comment.end < at).is_some() {}
            let touches = |comment: &Range<usize>| {
                let is_at_opening =
                    (end == comment.start || at == comment.start + 1) && b"(\\".contains(&line[comment.start]);
                is_at_opening || (end + 1 == comment.end || at == comment.end) && line[..comment.end].ends_with(b")")
            };
            mended.extend(if is_hard(character) && comments.peek().is_some_and(touches) { b" " } else { bytes });
            at = end;
        }
        mended.into()
    }

    /// Reads the next line, and gives it as the guest should get it, or says why it cannot mean what it appears to.
    pub fn check<'a>(&mut self, line: &'a [u8]) -> Result<Cow<'a, [u8]>, String> {
        if let Some(byte) = line.iter().find(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
            return Err(format!(
                "control character ${byte:02x}: this is not a text file, or not one that can be typed"
            ));
        }
        let line = self.mend(line);
        for (piece, range) in self.pieces(&line) {
            let text = &line[range];
            let is_unclosed = piece == Piece::String && !text.ends_with(b"\"") && !text.starts_with(b".(");
            for (character, _) in characters(text) {
                let (what, plain) = match (character, piece) {
                    ('“' | '”' | '„', Piece::Word) => ("typographic quote", "a plain \""),
                    ('“' | '”' | '„', Piece::String) if is_unclosed => ("typographic quote", "a plain \""),
                    ('‘' | '’', Piece::Word) => ("typographic quote", "a plain '"),
                    ('–' | '—' | '−', Piece::Word) => ("typographic dash", "a plain -"),
                    (_, Piece::Word) if NO_BREAK_SPACES.contains(&character) => ("no-break space", "a plain space"),
                    _ => continue,
                };
                return Err(format!("{what} {character} (U+{:04X}): use {plain}", u32::from(character)));
            }
        }
        Ok(line)
    }
}

fn next_word(line: &[u8], from: usize) -> Option<Range<usize>> {
    let start = from + line[from..].iter().position(|&byte| byte > b' ')?;
    let length = line[start..].iter().position(|&byte| byte <= b' ').unwrap_or(line.len() - start);
    Some(start..start + length)
}

fn past(delimiter: u8, line: &[u8], from: usize) -> Option<usize> {
    line[from..].iter().position(|&byte| byte == delimiter).map(|offset| from + offset + 1)
}
