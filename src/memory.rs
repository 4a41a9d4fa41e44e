//! Reads a guest's memory without trusting it.

use forthwith_runtime::Guest;

/// Guest memory, read with addresses that came from the guest and so may be anything.
#[derive(Clone, Copy)]
pub(crate) struct Memory<'a>(pub &'a [u8]);

impl<'a> Memory<'a> {
    pub fn of(guest: &'a dyn Guest) -> Self {
        Self(guest.arena().bytes())
    }

    pub fn byte(self, address: u32) -> u32 {
        self.0[address as usize % self.0.len()].into()
    }

    /// Sixteen bits.
    pub fn cell(self, address: u32) -> u32 {
        self.byte(address) | self.byte(address.wrapping_add(1)) << 8
    }

    /// The low 24 bits of a 32-bit cell, which are all of an address.
    pub fn long(self, address: u32) -> u32 {
        self.cell(address) | self.byte(address.wrapping_add(2)) << 16
    }

    /// Up to four bytes, the lowest first.
    pub fn number(self, address: u32, size: u32) -> u32 {
        (0..size).fold(0, |number, index| number | self.byte(address.wrapping_add(index)) << (8 * index))
    }

    /// Sixty-four bits.
    pub fn wide(self, address: u32) -> u64 {
        u64::from(self.number(address, 4)) | u64::from(self.number(address.wrapping_add(4), 4)) << 32
    }

    /// Empty if it is not all in memory.
    pub fn text(self, address: u32, length: u32) -> &'a [u8] {
        self.0.get(address as usize..address as usize + length as usize).unwrap_or_default()
    }
}
