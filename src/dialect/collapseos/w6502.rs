//! Reads from a 6502 image of Collapse OS which machine it is for, and where its errors end.

use forthwith_runtime::board::Segment;

use super::words_named;

const LDX: u8 = 0xa2;
/// `STA $FFFB`, with which the driver for v1's own machine prints.
const PRINT: [u8; 3] = [0x8d, 0xfb, 0xff];
const LONGEST_DRIVER: usize = 16;

pub(super) fn board(image: &[u8]) -> Option<&'static str> {
    let driver = &image[words_named(image, b"(emit)").next()?..];
    driver.windows(PRINT.len()).take(LONGEST_DRIVER).any(|code| code == PRINT).then_some("collapseos-6502")
}

/// `ABORT` starts by emptying the stack, whose pointer is X.
pub(super) fn abort(image: &Segment) -> Option<u32> {
    let abort = words_named(&image.bytes, b"ABORT").find(|&word| image.bytes[word] == LDX)?;
    Some(image.address + abort as u32)
}
