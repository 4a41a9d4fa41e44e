//! Block text: a marker line `( ----- 123 )`, then up to 16 lines of up to 64 characters.

use std::cell::LazyCell;
use std::path::Path;

use super::{BLOCK_SIZE, Block, LINE_SIZE, SIZE_LIMIT};
use crate::text::{Lexer, Piece, Syntax, characters, normalise, read_file};
use crate::{Error, Location};

const LINES: usize = BLOCK_SIZE / LINE_SIZE;
/// A second block 0 starts again at the next multiple of this.
const RENUMBERING_STEP: u32 = 10;

const MISSPELT_MARKER: &str = "this looks like a block marker, which must be just as in ( ----- 001 )";

/// Turns block text into packed blocks. Several texts are joined as if they were one.
#[derive(Debug, Default)]
pub struct Packer {
    packed: Vec<u8>,
    /// What is added to the numbers in markers.
    offset: u32,
    lines_in_block: usize,
}

impl Packer {
    /// Adds a text that errors will call `name`. It may be saved in any of the ways that a source may.
    pub fn add(&mut self, name: &str, text: &[u8]) -> Result<(), Error> {
        let text = normalise(text);
        let mut lexer = None;
        let has_marker = || text.split(|&byte| byte == b'\n').any(|line| marker(line.trim_ascii_end()).is_some());
        let may_have_title = LazyCell::new(has_marker);
        for (line, number) in text.split_inclusive(|&byte| byte == b'\n').zip(1..) {
            let line = line.trim_ascii_end();
            let outcome = match (marker(line), &mut lexer) {
                (Some(block), _) => {
                    lexer = Some(Lexer::new(Syntax::CollapseOs));
                    self.start_block(block)
                }
                (None, _) if resembles_marker(line) => Err(MISSPELT_MARKER.into()),
                (None, Some(lexer)) => self.add_line(line, lexer),
                (None, None) if line.is_empty() || (is_comment(line) && *may_have_title) => Ok(()),
                (None, None) => Err("expected a block marker such as ( ----- 000 )".into()),
            };
            outcome.map_err(|cause| Error::Text {
                location: Location::Line { name: name.into(), line: number, column: None },
                cause,
            })?;
        }
        lexer.map(drop).ok_or_else(|| Error::unusable("there is no block in this text").in_file(name.as_ref()))
    }

    /// Adds the text in a file.
    pub fn add_file(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        self.add(&path.to_string_lossy(), &read_file(path, "block text", SIZE_LIMIT)?)
    }

    /// The blocks, with blank ones in the gaps.
    pub fn finish(self) -> Vec<u8> {
        self.packed
    }

    fn start_block(&mut self, marked: u32) -> Result<(), String> {
        let count = (self.packed.len() / BLOCK_SIZE) as u32;
        if marked == 0 {
            self.offset = count.next_multiple_of(RENUMBERING_STEP);
        }
        let number = marked.saturating_add(self.offset);
        if number < count {
            return Err(format!("block {number} comes after block {}: blocks must be in ascending order", count - 1));
        }
        if number > u16::MAX.into() {
            return Err(format!("the block number is too large: the limit is {}", u16::MAX));
        }
        self.packed.resize((number as usize + 1) * BLOCK_SIZE, b' ');
        self.lines_in_block = 0;
        Ok(())
    }

    fn add_line(&mut self, line: &[u8], lexer: &mut Lexer) -> Result<(), String> {
        let block = self.packed.len() / BLOCK_SIZE - 1;
        if self.lines_in_block == LINES {
            return if line.is_empty() { Ok(()) } else { Err(format!("block {block} has more than {LINES} lines")) };
        }
        let mut before = *lexer;
        let mut line = lexer.check(line)?.into_owned();
        if line.len() > LINE_SIZE {
            let (columns, bytes) = (characters(&line).count(), line.len());
            line = narrow_comments(&line, &mut before);
            if columns > LINE_SIZE {
                return Err(format!(
                    "the line is too long: it has {columns} columns, and block {block} holds {LINE_SIZE}"
                ));
            } else if line.len() > LINE_SIZE {
                return Err(format!(
                    "the line is too long: it takes {bytes} bytes, and block {block} holds {LINE_SIZE}"
                ));
            }
        }
        self.packed[block * BLOCK_SIZE + self.lines_in_block * LINE_SIZE..][..line.len()].copy_from_slice(&line);
        self.lines_in_block += 1;
        Ok(())
    }
}

/// Gives each character of a comment one byte, as it has one column.
fn narrow_comments(line: &[u8], lexer: &mut Lexer) -> Vec<u8> {
    let mut narrow = Vec::new();
    let mut copied = 0;
    for (piece, range) in lexer.pieces(line) {
        if matches!(piece, Piece::Comment | Piece::LineComment) {
            narrow.extend(&line[copied..range.start]);
            copied = range.end;
            narrow.extend(characters(&line[range]).map(|(_, bytes)| if let [byte] = bytes { *byte } else { b'?' }));
        }
    }
    narrow.extend(&line[copied..]);
    narrow
}

fn marker(line: &[u8]) -> Option<u32> {
    let number = line
        .trim_ascii_start()
        .strip_prefix(b"(")?
        .strip_suffix(b")")?
        .trim_ascii()
        .strip_prefix(b"-----")?
        .trim_ascii();
    let is_number = !number.is_empty() && number.iter().all(u8::is_ascii_digit);
    is_number
        .then(|| number.iter().fold(0u32, |sum, digit| sum.saturating_mul(10).saturating_add((digit - b'0').into())))
}

/// Whether a line that is no marker was meant as one. Taking it for a comment would join two blocks.
fn resembles_marker(line: &[u8]) -> bool {
    let text: String = characters(line).map(|(character, _)| character).collect();
    let dashes_in = |text: &str| -> usize {
        // An editor puts a typographic dash for two plain ones.
        text.chars().map(|it| usize::from("-‐‑−=_".contains(it)) + 2 * usize::from("–—―".contains(it))).sum()
    };
    let is_filler = |it: char| it.is_whitespace() || "\\()".contains(it) || dashes_in(it.encode_utf8(&mut [0; 4])) > 0;
    let from_number = text.trim_start_matches(is_filler);
    let rest = from_number.trim_start_matches(|it: char| it.is_ascii_digit());
    let (start, digits) = (text[..text.len() - from_number.len()].trim_start(), from_number.len() - rest.len());
    let (dashes, is_closed) = (dashes_in(start), start.contains('(') && rest.trim_start().starts_with(')'));
    let is_padded = digits >= 3 && from_number.starts_with('0');
    // A stack comment has two dashes, and a heading has words.
    let has_shape = match dashes {
        0 => false,
        1 | 2 => is_padded && (is_closed || rest.chars().all(is_filler)),
        _ => (digits > 0 && is_closed) || (digits >= 3 && rest.chars().all(is_filler)),
    };
    has_shape && start.starts_with(['(', '\\'])
}

fn is_comment(line: &[u8]) -> bool {
    let line = line.trim_ascii_start();
    line.starts_with(b"\\") || (line.starts_with(b"( ") && line.ends_with(b")"))
}

/// Whether a file is block text rather than packed blocks, from its first bytes. A packed block has no line ends, or
/// else holds data, which has no line that is a marker.
pub(super) fn is_text(start: &[u8]) -> bool {
    if !start.iter().take(BLOCK_SIZE).any(|byte| b"\r\n".contains(byte)) {
        return false;
    }
    let text = normalise(start);
    let mut lines = text.split(|&byte| byte == b'\n').take_while(|line| line.len() < BLOCK_SIZE / 2);
    lines.any(|line| marker(line.trim_ascii_end()).is_some() || resembles_marker(line))
}

/// The block text of one block. A blank block has none, unless it is the last, which gives a file its size.
///
/// Zero bytes become spaces. A block that would not pack to the same again, such as one of other binary data, is an
/// error.
pub fn unpack(number: u16, block: &Block, is_last: bool) -> Result<Vec<u8>, Error> {
    let block = block.map(|byte| if byte == 0 { b' ' } else { byte });
    let used = block.trim_ascii_end().len().div_ceil(LINE_SIZE);
    if used == 0 && !is_last {
        return Ok(Vec::new());
    }
    let mut text = format!("( ----- {number:03} )\n").into_bytes();
    let mut lexer = Lexer::new(Syntax::CollapseOs);
    for (line, index) in block.chunks(LINE_SIZE).take(used).zip(1..) {
        let refuse = |cause| Err(Error::Text { location: Location::Block { block: number, line: index }, cause });
        let line = line.trim_ascii_end();
        if let Some(byte) = line.iter().find(|byte| byte.is_ascii_control() && **byte != b'\t') {
            return refuse(format!("control character ${byte:02x}: binary data cannot be written as block text"));
        } else if marker(line).is_some() || resembles_marker(line) {
            return refuse("this line would be read back as a block marker".into());
        } else if line.starts_with("\u{feff}".as_bytes()) {
            return refuse("this line starts with a byte-order mark, which would not be read back".into());
        }
        match lexer.check(line) {
            Ok(mended) if mended == line => {}
            Ok(_) => return refuse("this line has a no-break space that would not be read back".into()),
            Err(cause) => return refuse(format!("this line could not be packed again: {cause}")),
        }
        text.extend(line);
        text.push(b'\n');
    }
    Ok(text)
}
