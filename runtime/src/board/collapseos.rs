//! Reads from a Z80 image of Collapse OS which revision it is, and where its state lies.

use super::hints::{Family, Hints, Stack};
use crate::Dialect;
use crate::cvm::dictionary;
use crate::z80::registers::BC;

const LD_BC: u8 = 0x01;
const LD_SP: u8 = 0x31;
const JP: u8 = 0xc3;
const PUSH_BC: u8 = 0xc5;
const LD_IX: [u8; 2] = [0xdd, 0x21];

/// The type byte of a native word in 2021.
const NATIVE: u8 = 0x00;
/// The code pointer of a colon word in 2020.
const COLON_2020: [u8; 2] = [0x0e, 0x00];
/// The header cell that holds the image's newest word, until 2023.
const LATEST: usize = 0x08;

/// `None` if the image is something else.
pub(super) fn complete(hints: Hints, image: &[u8]) -> Option<Hints> {
    let abort = word(image, b"ABORT")?;
    if image[abort..].starts_with(&COLON_2020) {
        // `ABORT` is a thread, whose first word is the machine code that empties the stack.
        return Some(Hints {
            family: Some(Family::Exactly(Dialect::CollapseOs2020)),
            abort: Some(cell(image, abort + 2)?.checked_add(2).filter(|&code| code <= 0xffff)?),
            abort_ip: Some(abort as u32 + 4),
            ..hints
        });
    }
    let dialect = match (image[abort], cell(image, LATEST)?) {
        (NATIVE, _) => Dialect::CollapseOs2021,
        (_, 0) => Dialect::CollapseOs2023,
        _ => Dialect::CollapseOs2022,
    };
    let is_typed = dialect == Dialect::CollapseOs2021;
    let code = |word: usize| word + usize::from(is_typed);
    // `IOERR` gives the address of the first system variable.
    let io_error = word(image, b"IOERR")?;
    let variables = if is_typed { cell(image, io_error + 1)? } else { operand(image, io_error, &[PUSH_BC, LD_BC])? };
    let base = Some(operand(image, code(abort), &[LD_SP])?);
    let return_base = Some(operand(image, code(word(image, b"QUIT")?), &LD_IX)?);
    Some(Hints {
        family: Some(Family::Exactly(dialect)),
        variables,
        stack: hints.stack.map(|stack| Stack { base, top: (!is_typed).then_some(BC), ..stack }),
        return_stack: hints.return_stack.map(|stack| Stack { base: return_base, ..stack }),
        abort: Some(code(abort) as u32),
        ..hints
    })
}

/// The built-in machine whose devices the image has drivers for.
pub(super) fn machine_for(image: &[u8]) -> Option<&'static str> {
    if complete(Hints::default(), image)?.dialect()? == Dialect::CollapseOs2020 {
        return (image[0] == JP).then_some("z80-2020");
    }
    if word(image, b"6850>").is_some() {
        return Some("rc2014");
    }
    // The generic console driver is a literal 0, of two or three bytes, then `PC!` and the end.
    let ending = [word(image, b"PC!")?, word(image, b"EXIT")?].map(|word| (word as u16).to_le_bytes());
    let driver = image.get(word(image, b"(emit)")? + 3..)?;
    let after_zero = driver.strip_prefix(&[0]).filter(|rest| rest.starts_with(&ending[0])).unwrap_or(driver);
    after_zero.starts_with(ending.as_flattened()).then_some("z80")
}

/// The first word with this name. The dictionary's links cannot be followed before the image has booted.
fn word(image: &[u8], name: &[u8]) -> Option<usize> {
    let image = &image[..image.len().min(0xfff0)];
    (0..image.len()).find(|&word| dictionary::name_range(image, word).is_some_and(|range| image[range] == *name))
}

fn cell(image: &[u8], address: usize) -> Option<u32> {
    image.get(address..)?.first_chunk().map(|&bytes| u16::from_le_bytes(bytes).into())
}

/// The word that follows these opcodes, if they are at `address`.
fn operand(image: &[u8], address: usize, opcodes: &[u8]) -> Option<u32> {
    image.get(address..)?.starts_with(opcodes).then(|| cell(image, address + opcodes.len()))?
}
