//! Finds the comments and strings in a line.
//!
//! Only the guest knows for sure, since a program can define its own syntax. So this is used where a wrong guess would
//! meet text that could not work anyway: a line too long to type, or a character outside ASCII.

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

/// Words that take the next one as a name, whatever it looks like.
const QUOTING: [&str; 11] = [":", "'", "[']", "'?", "[COMPILE]", "COMPILE", "POSTPONE", "CHAR", "[CHAR]", "X'", "SEE"];

/// Reads the lines of one text in order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lexer {
    pub syntax: Syntax,
    pub inside: Inside,
}

impl Lexer {
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, inside: Inside::Code }
    }

    pub fn pieces(&mut self, line: &[u8]) -> Vec<(Piece, Range<usize>)> {
        let mut pieces = Vec::new();
        let mut at = 0;
        if self.inside != Inside::Code {
            let piece = if self.inside == Inside::Comment { Piece::Comment } else { Piece::String };
            at = self.close(line, 0);
            pieces.push((piece, 0..at));
        }
        let mut is_quoted = false;
        while let Some(word) = next_word(line, at) {
            let text = &line[word.clone()];
            let (piece, end) = match text {
                _ if is_quoted => (Piece::Word, word.end),
                b"\\" => (Piece::LineComment, line.len()),
                b"(" => (Piece::Comment, self.open(Inside::Comment, line, word.end)),
                b".(" if self.syntax == Syntax::Standard => {
                    (Piece::String, past(b')', line, word.end).unwrap_or(line.len()))
                }
                [.., b'"'] => (Piece::String, self.open(Inside::String, line, word.end)),
                _ => (Piece::Word, word.end),
            };
            is_quoted = !is_quoted && QUOTING.iter().any(|name| text.eq_ignore_ascii_case(name.as_bytes()));
            pieces.push((piece, word.start..end));
            at = end;
        }
        pieces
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

    /// Reads the next line, and says why it cannot mean what it appears to, if it cannot.
    pub fn check(&mut self, line: &[u8]) -> Result<(), String> {
        if let Some(byte) = line.iter().find(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
            return Err(format!(
                "control character ${byte:02x}: this is not a text file, or not one that can be typed"
            ));
        }
        for (piece, range) in self.pieces(line) {
            let text = &line[range];
            let is_unclosed = piece == Piece::String && !text.ends_with(b"\"") && !text.starts_with(b".(");
            for (character, _) in characters(text) {
                let (what, plain) = match (character, piece) {
                    ('“' | '”' | '„', Piece::Word) => ("typographic quote", "a plain \""),
                    ('“' | '”' | '„', Piece::String) if is_unclosed => ("typographic quote", "a plain \""),
                    ('‘' | '’', Piece::Word) => ("typographic quote", "a plain '"),
                    ('–' | '—' | '−', Piece::Word) => ("typographic dash", "a plain -"),
                    ('\u{a0}' | '\u{202f}', Piece::Word) => ("no-break space", "a plain space"),
                    _ => continue,
                };
                return Err(format!("{what} {character} (U+{:04X}): use {plain}", u32::from(character)));
            }
        }
        Ok(())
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
