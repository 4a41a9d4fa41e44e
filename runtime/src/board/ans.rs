//! Reads from an image for the 65C816 which Forth it is, and where its state lies.

use super::hints::{Family, Hints, Stack};
use crate::Dialect;

/// Where the built-in images keep the variables that the host reads.
const VARIABLES: u32 = 0x20;

/// The words in which other people's images name themselves and their board.
const SELF_DESCRIPTIONS: [([&str; 2], &str); 3] = [
    (["OF816 v", "for GoSXB"], "gosxb"),
    (["OF816 v", "for W65C816SXB"], "w65c816sxb"),
    (["Liara Forth", "for the W65C265SXB"], "w65c265sxb"),
];

/// What follows the first jump of a built-in image. `guest-images/ans/descriptor.fs` writes it.
struct Descriptor {
    dialect: Dialect,
    stack_base: u32,
    return_base: u32,
    restart: u32,
}

impl Descriptor {
    fn read(image: &[u8]) -> Option<Self> {
        let [b'A', b'N', b'S', cell, ref fields @ ..] = *image.get(3..15)? else { return None };
        let word = |index: usize| u32::from(u16::from_le_bytes([fields[2 * index], fields[2 * index + 1]]));
        let dialect = match cell {
            4 => Dialect::Dtc816,
            2 => Dialect::Stc816,
            _ => return None,
        };
        Some(Self { dialect, stack_base: word(0), return_base: word(1), restart: (word(3) & 0xff) << 16 | word(2) })
    }
}

/// `None` unless the image is a built-in one, on a machine for the Forth that it is modelled on.
pub(super) fn complete(hints: Hints, image: &[u8]) -> Option<Hints> {
    let Descriptor { dialect, stack_base, return_base, restart } = Descriptor::read(image)?;
    let model = if dialect == Dialect::Dtc816 { Dialect::Of816 } else { Dialect::Liara };
    [model, dialect].contains(&hints.dialect()?).then(|| Hints {
        family: Some(Family::Exactly(dialect)),
        variables: VARIABLES,
        stack: hints.stack.map(|stack| Stack { base: Some(stack_base), ..stack }),
        return_stack: hints.return_stack.map(|stack| Stack { base: Some(return_base), ..stack }),
        abort: Some(restart),
        ..hints
    })
}

/// The built-in machine that an image is for.
pub(super) fn machine_for(image: &[u8]) -> Option<&'static str> {
    if let Some(Descriptor { dialect, .. }) = Descriptor::read(image) {
        return Some(if dialect == Dialect::Dtc816 { "gosxb" } else { "w65c265sxb" });
    }
    let says = |text: &str| image.windows(text.len()).any(|window| window == text.as_bytes());
    SELF_DESCRIPTIONS.iter().find(|(texts, _)| texts.iter().all(|text| says(text))).map(|&(_, machine)| machine)
}
