//! Finds an error message at the end of what a described Forth has printed.

use forthwith_runtime::Guest;
use regex_lite::Regex;

use crate::dialect::{Complaint, Memory, lossy};

/// No message starts further back.
const LONGEST_MESSAGE: usize = 300;

pub(super) fn check(patterns: &[String]) -> Result<(), String> {
    patterns.iter().try_for_each(|pattern| match Regex::new(pattern) {
        Ok(regex) if regex.is_match("") => Err(format!("the error `{pattern}` matches any output")),
        Ok(_) => Ok(()),
        Err(error) => Err(format!("the error `{pattern}` is not a regular expression: {error}")),
    })
}

/// The last match of the first pattern that has one in the last line or two, and where it starts.
pub(super) fn find(patterns: &[String], printed: &[u8]) -> Option<(usize, Complaint)> {
    let offset = printed.len().saturating_sub(LONGEST_MESSAGE);
    // One character for each byte, so that the offsets agree.
    let text: String =
        printed[offset..].iter().map(|&byte| if byte.is_ascii() { byte.into() } else { '\x7f' }).collect();
    patterns.iter().filter_map(|pattern| Regex::new(pattern).ok()).find_map(|regex| {
        let found = regex.captures_iter(&text).last()?;
        let whole = found.get(0).filter(|whole| text[whole.end()..].matches('\n').count() <= 1)?;
        let original = |part: regex_lite::Match| lossy(&printed[offset..][part.range()]);
        let message = original(whole).split_whitespace().collect::<Vec<_>>().join(" ");
        Some((offset + whole.start(), Complaint { message, unknown_word: found.name("word").map(original) }))
    })
}

/// The size of the text that `ABORT"` has just printed, which lies after its count and shortly before a return address.
pub(super) fn inline_size(guest: &dyn Guest, printed: &[u8]) -> Option<usize> {
    const LONGEST_GAP: u32 = 12;
    let (memory, line) = (Memory::of(guest), printed.trim_ascii_end());
    let lies_before = |end: u32, size: usize| {
        let start = end.saturating_sub(size as u32).max(2);
        let counts = [memory.byte(start - 1), memory.cell(start - 2)];
        counts.contains(&(size as u32)) && line.ends_with(memory.text(start, size as u32))
    };
    let ends = || guest.error_trace().iter().take(4).flat_map(|frame| frame.saturating_sub(LONGEST_GAP)..=*frame);
    let size = (1..=line.len().min(255)).rfind(|&size| ends().any(|end| lies_before(end, size)))?;
    Some(size + printed.len() - line.len())
}
