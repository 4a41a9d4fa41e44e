//! Fits a line of any length into a guest's line editor, without changing what it means.

use std::collections::VecDeque;

use super::{Inside, Lexer, Piece, Syntax};

/// What a guest does with the keys of a line.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LineEditor {
    pub syntax: Syntax,
    /// The most characters in a line.
    pub width: usize,
    /// Whether a line of that width runs by itself, with no key to end it.
    pub runs_when_full: bool,
    pub enter: u8,
    /// Whether a tab is a blank that a string can hold.
    pub takes_tabs: bool,
    pub long_strings: LongStrings,
}

/// How a string can go on past the end of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LongStrings {
    /// After a full line, with nothing put between.
    AfterFullLine,
    /// After any line, with a space put between.
    WithSpace,
    Impossible,
}

/// One line for the guest.
#[derive(Debug)]
pub(crate) struct Typed {
    /// With the key that ends the line.
    pub keys: Vec<u8>,
    /// The character of a long string that belongs where the guest will put a space, just before these keys.
    pub skipped: Option<u8>,
}

impl LineEditor {
    /// Adds the guest's lines for one line of source to `lines`. `lexer` gives the state that it starts in.
    pub fn type_line(&self, line: &[u8], lexer: impl Fn() -> Lexer, lines: &mut VecDeque<Typed>) -> Result<(), String> {
        let typable = |&byte: &u8| if byte == b'\t' && self.takes_tabs { byte } else { byte.max(b' ') };
        let line: Vec<u8> = line.trim_ascii_end().iter().map(typable).collect();
        let mut typist = Typist { editor: self, line: Vec::new(), best_break: 0, skipped: None, lines };
        if line.len() < self.width {
            if !line.is_empty() || lexer().inside == Inside::String {
                typist.send(line);
            }
            return Ok(());
        }
        let mut lexer = lexer();
        let start = lexer.inside;
        let pieces = lexer.pieces(&line);
        let last = pieces.len().saturating_sub(1);
        for (index, (piece, range)) in pieces.into_iter().enumerate() {
            let text = &line[range];
            let is_continued = index == 0 && start != Inside::Code;
            let stays_open = index == last && lexer.inside != Inside::Code;
            match piece {
                Piece::Word => typist.add(text, starts_phrase(text))?,
                Piece::String => typist.add_string(text, is_continued)?,
                Piece::Comment if is_continued != stays_open => {
                    typist.add(if stays_open { b"(" } else { b")" }, false)?;
                }
                Piece::Comment | Piece::LineComment => {}
            }
        }
        typist.send_all();
        Ok(())
    }
}

/// Standard words that read a name from their own line.
const NAMING: &str = ": ' ['] char [char] postpone [compile] create variable constant value to defer is marker buffer:";

/// Whether a word is unlikely to be the name that the word before it reads, which a standard system looks for on the
/// same line.
fn starts_phrase(word: &[u8]) -> bool {
    word == b":" || (word.len() > 1 && word.iter().all(u8::is_ascii_digit))
}

struct Typist<'a> {
    editor: &'a LineEditor,
    line: Vec<u8>,
    /// The last space in `line` that is a safe place to end it, or 0.
    best_break: usize,
    skipped: Option<u8>,
    lines: &'a mut VecDeque<Typed>,
}

impl Typist<'_> {
    fn add(&mut self, text: &[u8], is_safe_to_break_before: bool) -> Result<(), String> {
        let width = self.editor.width;
        if text.len() > width {
            return Err(format!("a word of {} characters: this system reads at most {width}", text.len()));
        }
        if is_safe_to_break_before || self.line.ends_with(b" ;") {
            self.best_break = self.line.len();
        }
        while !self.line.is_empty() && self.line.len() + 1 + text.len() >= width {
            let end = self.break_point();
            let rest = self.line.split_off(end);
            self.send_all();
            self.line = rest.trim_ascii_start().to_vec();
        }
        if !self.line.is_empty() {
            self.line.push(b' ');
        }
        self.line.extend(text);
        Ok(())
    }

    fn break_point(&self) -> usize {
        let last_space = self.line.iter().rposition(|&byte| byte == b' ');
        let last_word = &self.line[last_space.map_or(0, |space| space + 1)..];
        match (self.editor.syntax, self.best_break, last_space) {
            (Syntax::CollapseOs, ..) => self.line.len(),
            (_, 1.., _) => self.best_break,
            (_, _, Some(space)) if NAMING.split(' ').any(|name| last_word.eq_ignore_ascii_case(name.as_bytes())) => {
                space
            }
            _ => self.line.len(),
        }
    }

    fn add_string(&mut self, mut text: &[u8], is_continued: bool) -> Result<(), String> {
        let width = self.editor.width;
        if text.len() < width {
            return self.add(text, !is_continued);
        }
        self.send_all();
        match self.editor.long_strings {
            LongStrings::AfterFullLine => text.chunks(width).for_each(|line| self.send(line.to_vec())),
            LongStrings::WithSpace => {
                // The character after each line is skipped, so that must not be the closing quote.
                while text.len() > width {
                    let end = width.min(text.len() - 2);
                    self.send(text[..end].to_vec());
                    (self.skipped, text) = (Some(text[end]), &text[end + 1..]);
                }
                self.send(text.to_vec());
            }
            LongStrings::Impossible if text.len() == width => self.send(text.to_vec()),
            LongStrings::Impossible => {
                return Err(format!("a string too long for this system, whose lines hold {width} characters"));
            }
        }
        Ok(())
    }

    fn send_all(&mut self) {
        self.best_break = 0;
        if !self.line.is_empty() {
            let line = std::mem::take(&mut self.line);
            self.send(line);
        }
    }

    fn send(&mut self, mut line: Vec<u8>) {
        if line.len() < self.editor.width || !self.editor.runs_when_full {
            line.push(self.editor.enter);
        }
        self.lines.push_back(Typed { keys: line, skipped: self.skipped.take() });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No built-in image needs this way of typing, so nothing else tests it.
    #[test]
    fn a_long_string_leaves_out_one_character_for_each_space_that_the_guest_adds() {
        let (syntax, long_strings) = (Syntax::CollapseOs, LongStrings::WithSpace);
        let editor =
            LineEditor { syntax, width: 8, runs_when_full: true, enter: b'\r', takes_tabs: false, long_strings };
        let mut lines = VecDeque::new();
        editor.type_line(br#"1 ." abcdefghijklmn" 2"#, || Lexer::new(syntax), &mut lines).unwrap();
        let lines: Vec<_> = lines.iter().map(|line| (line.skipped, str::from_utf8(&line.keys).unwrap())).collect();
        let expected =
            [(None, "1\r"), (None, ".\" abcde"), (Some(b'f'), "ghijklm\r"), (Some(b'n'), "\"\r"), (None, "2\r")];
        assert_eq!(lines, expected);
    }
}
