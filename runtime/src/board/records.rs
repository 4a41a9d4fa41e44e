//! What the text formats for images share: lines of hexadecimal digits, with the debris that editors leave.

use std::borrow::Cow;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// CP/M pads a text file with this.
const END_OF_TEXT: u8 = 0x1a;

/// Narrows UTF-16, which is what PowerShell writes when a tool's output is redirected.
pub(super) fn in_ascii(file: &[u8]) -> Cow<'_, [u8]> {
    let unit = match file {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return file.into(),
    };
    file[2..].as_chunks().0.iter().map(|&pair| u8::try_from(unit(pair)).unwrap_or(b'?')).collect()
}

/// The lines that are not blank, trimmed and without their comments, with their numbers. CR, LF or both end one.
pub(super) fn lines(file: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let text = file.strip_prefix(BYTE_ORDER_MARK).unwrap_or(file);
    let text = text.split(|&byte| byte == END_OF_TEXT).next().unwrap_or(text);
    let lines = text.split(|&byte| byte == b'\n').flat_map(|line| line.trim_ascii().split(|&byte| byte == b'\r'));
    (1..)
        .zip(lines.map(|line| line.split(|byte| b";#/".contains(byte)).next().unwrap_or(line).trim_ascii()))
        .filter(|(_, line)| !line.is_empty())
}

/// Whether the file has a record with nothing but text before it.
pub(super) fn starts_with_record(file: &[u8], mark: u8) -> bool {
    let text = file.split(|&byte| byte < b' ' && !byte.is_ascii_whitespace()).next().unwrap_or(file);
    lines(text).any(|(_, line)| is_record(line, mark))
}

/// Whether a line starts with `mark` and then with more digits than machine code plausibly would.
fn is_record(line: &[u8], mark: u8) -> bool {
    let digits = line.strip_prefix(&[mark]).and_then(|rest| rest.get(..8));
    digits.is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
}

/// The bytes that pairs of digits stand for.
pub(super) fn decode(digits: &[u8]) -> Result<Vec<u8>, String> {
    let value = |digit: u8| {
        char::from(digit).to_digit(16).ok_or_else(|| format!("`{}` is not a hexadecimal digit", digit.escape_ascii()))
    };
    let pair = |pair: &[u8]| match *pair {
        [high, low] => Ok((value(high)? << 4 | value(low)?) as u8),
        _ => value(pair[0]).and(Err("the record has an odd number of digits".to_owned())),
    };
    digits.chunks(2).map(pair).collect()
}

pub(super) fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

pub(super) fn big_endian(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u32::from(byte))
}
