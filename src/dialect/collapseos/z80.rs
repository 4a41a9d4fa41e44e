//! Reads from a Z80 image of Collapse OS which revision it is, and where its state lies.

use forthwith_runtime::board::{Hints, Segment};
use forthwith_runtime::cvm::{NATIVE_TYPE, header};
use forthwith_runtime::z80::registers::BC;

use super::{FAMILY, cell_at, words_named};

const LD_BC: u8 = 0x01;
const LD_SP: u8 = 0x31;
const JP: u8 = 0xc3;
const PUSH_BC: u8 = 0xc5;
const LD_IX: [u8; 2] = [0xdd, 0x21];

/// The code pointer of a colon word in 2020.
const COLON_2020: [u8; 2] = [0x0e, 0x00];

/// What tells the revisions from 2021 on apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Words {
    /// Each starts with a type byte.
    Typed,
    TypedWithTopInRegister,
    /// Each starts with code, and the image's header holds the newest.
    CodeAfterHeader,
    CodeWithoutHeader,
    /// Any of these, or an earlier kind.
    Unknown,
}

/// The bytes to look at, if the machine file leaves the revision open.
pub(super) fn candidate<'a>(named: &str, image: &'a Segment) -> Option<&'a [u8]> {
    (named == FAMILY && image.address == 0).then_some(&image.bytes)
}

/// `None` unless the image is of 2020.
pub(super) fn early_hints(image: &[u8], hints: Hints) -> Option<Hints> {
    // `ABORT` is a thread, whose first word is the machine code that empties the stack.
    let abort = word(image, b"ABORT").filter(|&abort| image[abort..].starts_with(&COLON_2020))?;
    let code = cell_at(image, abort + 2)?.checked_add(2)?;
    Some(Hints { abort: Some(code.into()), abort_ip: Some(abort as u32 + 4), ..hints })
}

pub(super) fn early_board(image: &[u8]) -> Option<&'static str> {
    (image.starts_with(&[JP]) && early_hints(image, Hints::default()).is_some()).then_some("z80-2020")
}

/// `None` unless the image is of the revision that has such words.
pub(super) fn later_hints(words: Words, image: &[u8], hints: Hints) -> Option<Hints> {
    let abort = word(image, b"ABORT")?;
    let found = match (image[abort], cell_at(image, header::LATEST.into())?) {
        _ if words == Words::Unknown => return Some(hints),
        (NATIVE_TYPE, _) if words == Words::TypedWithTopInRegister => words,
        (NATIVE_TYPE, _) => Words::Typed,
        (_, 0) => Words::CodeWithoutHeader,
        _ => Words::CodeAfterHeader,
    };
    if found != words {
        return None;
    }
    let is_typed = image[abort] == NATIVE_TYPE;
    let code = |word: usize| word + usize::from(is_typed);
    // `IOERR` gives the address of the first system variable.
    let variables = operand(image, code(word(image, b"IOERR")?), if is_typed { &[] } else { &[PUSH_BC, LD_BC] })?;
    let base = operand(image, code(abort), &[LD_SP])?;
    let return_base = operand(image, code(word(image, b"QUIT")?), &LD_IX)?;
    Some(Hints {
        variables,
        stack: hints.stack.map(|stack| stack.with_base(base).with_top((words != Words::Typed).then_some(BC))),
        return_stack: hints.return_stack.map(|stack| stack.with_base(return_base)),
        abort: Some(code(abort) as u32),
        ..hints
    })
}

/// The built-in machine whose devices the image has drivers for.
pub(super) fn later_board(image: &[u8]) -> Option<&'static str> {
    if word(image, b"6850>").is_some() {
        return Some("rc2014");
    } else if word(image, b"SIOA>").is_some() {
        return Some("rc2014-sio");
    }
    // The generic console driver is a literal 0, of two or three bytes, then `PC!` and the end.
    let ending = [word(image, b"PC!")?, word(image, b"EXIT")?].map(|word| (word as u16).to_le_bytes());
    let driver = image.get(word(image, b"(emit)")? + 3..)?;
    let after_zero = driver.strip_prefix(&[0]).filter(|rest| rest.starts_with(&ending[0])).unwrap_or(driver);
    after_zero.starts_with(ending.as_flattened()).then_some("z80")
}

fn word(image: &[u8], name: &[u8]) -> Option<usize> {
    words_named(&image[..image.len().min(0xfff0)], name).next()
}

/// The word that follows these opcodes, if they are at `address`.
fn operand(image: &[u8], address: usize, opcodes: &[u8]) -> Option<u32> {
    image.get(address..)?.starts_with(opcodes).then(|| cell_at(image, address + opcodes.len()))?.map(u32::from)
}
