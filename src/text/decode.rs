//! Undoes what editors and operating systems do to a text file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use forthwith_runtime::devices::BLOCK_SIZE;

use crate::Error;

/// What DOS puts at the end of a text file.
const END_OF_FILE_MARK: u8 = 0x1a;

/// Reads a whole file, unless it is larger than `limit`. `what` says what it was to be.
pub(crate) fn read_file(path: &Path, what: &str, limit: u64) -> Result<Vec<u8>, Error> {
    let file = File::open(path).map_err(Error::file(path))?;
    let size = file.metadata().map_err(Error::file(path))?.len();
    let mut bytes = Vec::new();
    if size <= limit {
        bytes.reserve_exact(size as usize + 1);
        // A pipe or a device has no size to tell.
        file.take(limit + 1).read_to_end(&mut bytes).map_err(Error::file(path))?;
    }
    if size.max(bytes.len() as u64) > limit {
        return Err(Error::unusable(format!("the {what} is too large: the limit is {} MiB", limit >> 20)).in_file(path));
    }
    Ok(bytes)
}

/// Refuses a file of packed blocks, which as a source would be one long line, and often all comment.
#[doc(hidden)]
pub fn refuse_as_source(bytes: &[u8], path: &Path) -> Result<(), Error> {
    let (blocks, rest) = bytes.as_chunks::<BLOCK_SIZE>();
    let is_padded = |block: &&[u8; BLOCK_SIZE]| block.ends_with(b"  ") || block.ends_with(b"\0\0");
    let has_lines = || bytes.iter().any(|byte| b"\r\n".contains(byte));
    if rest.is_empty() && 2 * blocks.iter().filter(is_padded).count() > blocks.len() && !has_lines() {
        return Err(Error::unusable("this is a block file, and no source: use --blocks FILE --load N").in_file(path));
    }
    Ok(())
}

/// The text with LF line ends and no byte-order mark. UTF-16 becomes UTF-8. Any other encoding is left as it is, since
/// the guest only passes those bytes on.
pub(crate) fn normalise(bytes: &[u8]) -> Vec<u8> {
    let recoded;
    let mut text = match Encoding::for_bom(bytes).or_else(|| unmarked_utf16(bytes).map(|encoding| (encoding, 0))) {
        Some((encoding, mark)) if encoding != UTF_8 => {
            recoded = encoding.decode_without_bom_handling(&bytes[mark..]).0;
            recoded.as_bytes()
        }
        _ => bytes,
    };
    text = text.strip_suffix(&[END_OF_FILE_MARK]).unwrap_or(text);
    let mut lines = Vec::with_capacity(text.len());
    while !text.is_empty() {
        // Joining files leaves their marks at the start of any line.
        while let Some(rest) = text.strip_prefix("\u{feff}".as_bytes()) {
            text = rest;
        }
        let (line, rest) = text.split_at(text.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(text.len()));
        lines.extend(line);
        lines.push(b'\n');
        // A CRLF file that was converted once more has two CRs.
        let ends = [&b"\r\r\n"[..], b"\r\n", b"\r", b"\n"];
        text = ends.into_iter().find_map(|end| rest.strip_prefix(end)).unwrap_or(rest);
    }
    lines
}

/// Programs are mostly ASCII, so in UTF-16 most of every other byte is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let units = bytes[..bytes.len().min(256)].as_chunks::<2>().0;
    let is_high =
        |side: usize| 2 * units.iter().filter(|unit| unit[side] == 0 && unit[1 - side] != 0).count() > units.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find_map(|(side, encoding)| is_high(side).then_some(encoding))
}

/// The characters of some text with the bytes of each, for counting columns and for messages. A byte that is not UTF-8
/// is taken as Windows-1252.
pub(crate) fn characters(text: &[u8]) -> impl Iterator<Item = (char, &[u8])> {
    text.utf8_chunks().flat_map(|chunk| {
        let valid = chunk.valid();
        let legacy = |byte| WINDOWS_1252.decode_without_bom_handling(byte).0.chars().next().unwrap_or('?');
        let unicode = valid.char_indices().map(move |(at, c)| (c, &valid.as_bytes()[at..at + c.len_utf8()]));
        unicode.chain(chunk.invalid().chunks(1).map(move |byte| (legacy(byte), byte)))
    })
}
