//! Floats to and from decimal text.

/// No float has more significant digits than this.
const MOST_DIGITS: usize = 768;

/// Reads a significand and an optional exponent. The exponent starts with `E` or `D`, with a sign, or with both, and
/// may have no digits. Blanks alone are zero.
pub(super) fn parse(text: &[u8]) -> Option<f64> {
    if text.iter().all(|&byte| byte == b' ') {
        return Some(0.0);
    }
    let text = str::from_utf8(text).ok()?;
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let exponent = unsigned.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let significand = &text[..text.len() - exponent.len()];
    let signed = exponent.strip_prefix(['e', 'E', 'd', 'D']).unwrap_or(exponent);
    let digits = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    let sign = &signed[..signed.len() - digits.len()];
    digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| format!("{significand}e{sign}0{digits}").parse().ok())?
}

/// Fills `digits` with the first significant digits, rounded, and gives the power of ten for a point before them.
pub(super) fn represent(float: f64, digits: &mut [u8]) -> i32 {
    let text = format!("{:.*e}", digits.len().clamp(1, MOST_DIGITS) - 1, float.abs());
    let (significand, exponent, padding) = match text.split_once('e') {
        Some((significand, exponent)) => (significand, exponent.parse().map_or(0, |power: i32| power + 1), b'0'),
        None if float.is_nan() => ("NaN", 0, b' '),
        None => (if float < 0.0 { "-infinity" } else { "infinity" }, 0, b' '),
    };
    let characters = significand.bytes().filter(|&byte| byte != b'.').chain(std::iter::repeat(padding));
    digits.iter_mut().zip(characters).for_each(|(digit, character)| *digit = character);
    exponent
}
