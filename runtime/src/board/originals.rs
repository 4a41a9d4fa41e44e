//! What the host needs of OF816 and Liara Forth, which were not written with one in mind.

use super::hints::Hints;
use super::image::Segment;
use crate::Dialect;
use crate::cpu::{Location, Registers};
use crate::w65c816::registers::{Mode, S};

/// Where the guest's errors end up, if the image has the code that is expected there.
pub(super) fn find_abort(dialect: Dialect, segment: &Segment) -> Option<u32> {
    let image = &segment.bytes[..];
    let find =
        |bytes: &[u8], from: usize| image[from..].windows(bytes.len()).position(|it| it == bytes).map(|at| from + at);
    match dialect {
        Dialect::Of816 => {
            /// `THROW` starts on an uncaught exception by comparing its high half with $ffff.
            const UNCAUGHT: [u8; 5] = [0xa9, 0xff, 0xff, 0xc5, 0x06];
            const LONGEST_THROW: usize = 64;
            let throw = find(b"\x85THROW", 0)?;
            find(&UNCAUGHT, throw).filter(|at| at - throw < LONGEST_THROW).map(|at| segment.address + at as u32)
        }
        Dialect::Liara => image.array_windows().find_map(|header| match *header {
            [5, _, _, _, low, high, _, _, b'a', b'b', b'o', b'r', b't'] => Some(u16::from_le_bytes([low, high]).into()),
            _ => None,
        }),
        _ => None,
    }
}

impl Hints {
    /// Where the guest keeps its stack pointer while it waits for a key, if not in the register.
    pub(super) fn parked_stack_pointer(&self, registers: &Registers) -> Option<Location> {
        let address = match self.dialect()? {
            // Pushed, under the status register.
            Dialect::Of816 => registers[S] + 2,
            Dialect::Liara => self.variables + 0x22,
            _ => return None,
        };
        Some(Location::Memory { address, bytes: 2 })
    }

    /// The mode that the code at `abort` takes for granted: native, with wide registers and the guest's direct page.
    pub(super) fn abort_mode(&self) -> Option<u32> {
        matches!(self.dialect()?, Dialect::Of816 | Dialect::Liara).then_some(self.variables << Mode::DIRECT_PAGE_SHIFT)
    }
}
