//! The layout of a dictionary entry: name, link to the previous word, length and flag, then the word.

use std::ops::Range;

/// The link and the length byte.
pub(super) const FIELDS_SIZE: usize = 3;
const LENGTH_MASK: u8 = 0x7f;

/// Where the name of the word at `word` is, unless its header would start before memory does.
#[inline]
pub fn name_range(memory: &[u8], word: usize) -> Option<Range<usize>> {
    let end = word.checked_sub(FIELDS_SIZE)?;
    let length = memory.get(word - 1)? & LENGTH_MASK;
    Some(end.checked_sub(length.into())?..end)
}

/// The word before `word`, or 0.
#[inline]
pub fn previous(memory: &[u8], word: u16) -> u16 {
    let byte = |back| memory[usize::from(word.wrapping_sub(back))];
    u16::from_le_bytes([byte(3), byte(2)])
}

/// The word of an entry that starts at `name` and has no previous word.
pub fn first_word(image: &[u8], name: usize) -> Option<usize> {
    let length = image.get(name..)?.iter().position(|byte| !byte.is_ascii_graphic())?;
    let word = name + length + FIELDS_SIZE;
    (length > 0 && name_range(image, word)?.start == name && previous(image, word as u16) == 0).then_some(word)
}
