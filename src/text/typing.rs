//! Fits a line of any length into a guest's line editor, without changing what it means.

use std::collections::VecDeque;

use super::{Cursor, Inside, Lexer, Piece, Syntax};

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

/// No guest that is typed at has room for a longer string.
const LONGEST_STRING: usize = 1 << 16;

/// Standard words that read a name from their own line.
const NAMING: &str = ": ' ['] char [char] postpone [compile] create variable constant value to defer is marker buffer:";

/// Whether a word is unlikely to be the name that the word before it reads, which a standard system looks for on the
/// same line.
fn starts_phrase(word: &[u8]) -> bool {
    word == b":" || (word.len() > 1 && word.iter().all(u8::is_ascii_digit))
}

/// Turns lines of source into lines for the guest. A long one is cut only as far as the guest has got.
pub(crate) struct Typist {
    editor: LineEditor,
    /// How far the long line has been cut.
    cut: Option<(Lexer, Cursor)>,
    line: Vec<u8>,
    /// The last space in `line` that is a safe place to end it, or 0.
    best_break: usize,
    skipped: Option<u8>,
    lines: VecDeque<Typed>,
}

impl Typist {
    pub fn new(editor: LineEditor) -> Self {
        Self { editor, cut: None, line: Vec::new(), best_break: 0, skipped: None, lines: VecDeque::new() }
    }

    /// Starts on a line of source. `lexer` gives the state that it starts in.
    pub fn begin(&mut self, line: &[u8], lexer: impl FnOnce() -> Lexer) {
        let (width, text) = (self.editor.width, line.trim_ascii_end());
        if text.len() >= width {
            self.cut = Some((lexer(), Cursor::default()));
        } else if !text.is_empty() || lexer().inside == Inside::String {
            // A word that reads the rest of its line may want the blanks at the end.
            self.send(if line.len() < width && !text.is_empty() { line } else { text }.to_vec());
        }
    }

    /// Starts on a line that the program reads as data.
    pub fn begin_verbatim(&mut self, line: &[u8]) -> Result<(), String> {
        let (length, width) = (line.len(), self.editor.width);
        if length > width {
            return Err(format!("a line of {length} characters: REFILL reads at most {width} on this system"));
        }
        self.send(line.to_vec());
        Ok(())
    }

    /// Has some text typed before all else. It must fit a line.
    pub fn put_back(&mut self, text: Vec<u8>) {
        self.send(text);
        self.lines.rotate_right(1);
    }

    /// The guest's next line out of `line`, which is the one last begun.
    pub fn next(&mut self, line: &[u8]) -> Result<Option<Typed>, String> {
        while self.lines.is_empty()
            && let Some((lexer, cursor)) = &mut self.cut
        {
            let (line, is_continued) = (line.trim_ascii_end(), lexer.inside != Inside::Code);
            let Some((piece, range)) = lexer.next_piece(line, cursor) else {
                self.cut = None;
                self.send_all();
                break;
            };
            let (text, stays_open) = (&line[range], lexer.inside != Inside::Code);
            match piece {
                Piece::Word => self.add(text, starts_phrase(text))?,
                Piece::String => self.add_string(text, is_continued)?,
                Piece::Comment if is_continued != stays_open => {
                    self.add(if stays_open { b"(" } else { b")" }, false)?
                }
                Piece::Comment | Piece::LineComment => {}
            }
        }
        Ok(self.lines.pop_front())
    }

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
            _ if text.len() > LONGEST_STRING => {
                return Err(format!("a string of {} characters: this system has no room for it", text.len()));
            }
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
        let typable = |byte: u8| if byte == b'\t' && self.editor.takes_tabs { byte } else { byte.max(b' ') };
        line.iter_mut().for_each(|byte| *byte = typable(*byte));
        if line.len() < self.editor.width || !self.editor.runs_when_full {
            line.push(self.editor.enter);
        }
        self.lines.push_back(Typed { keys: line, skipped: self.skipped.take().map(typable) });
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
        let (mut typist, source) = (Typist::new(editor), br#"1 ." abcdefghijklmn" 2"#);
        typist.begin(source, || Lexer::new(syntax));
        let lines: Vec<_> = std::iter::from_fn(|| typist.next(source).unwrap()).collect();
        let lines: Vec<_> = lines.iter().map(|line| (line.skipped, str::from_utf8(&line.keys).unwrap())).collect();
        let expected =
            [(None, "1\r"), (None, ".\" abcde"), (Some(b'f'), "ghijklm\r"), (Some(b'n'), "\"\r"), (None, "2\r")];
        assert_eq!(lines, expected);
    }
}
