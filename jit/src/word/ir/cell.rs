//! The size of a cell. A number is held in 64 bits, of which those that the cell lacks are zero.

use super::{Binary, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellSize {
    Bits16,
    Bits64,
}

impl CellSize {
    #[inline]
    pub const fn width(self) -> Width {
        match self {
            Self::Bits16 => Width::Word,
            Self::Bits64 => Width::Cell,
        }
    }

    #[inline]
    pub const fn bits(self) -> u32 {
        8 * self.width() as u32
    }

    #[inline]
    pub const fn largest(self) -> u64 {
        largest_in(self.width())
    }

    pub const fn largest_signed(self) -> u64 {
        self.largest() >> 1
    }

    pub const fn signed(self, number: u64) -> i64 {
        (number << (64 - self.bits())).cast_signed() >> (64 - self.bits())
    }

    #[inline]
    pub fn apply(self, function: Binary, a: u64, b: u64) -> u64 {
        match self {
            Self::Bits16 => function.apply_to_16_bits(a as u16, b as u16).into(),
            Self::Bits64 => function.apply(a, b),
        }
    }

    pub const fn add(self, a: u64, b: u64) -> u64 {
        a.wrapping_add(b) & self.largest()
    }

    pub const fn subtract(self, a: u64, b: u64) -> u64 {
        a.wrapping_sub(b) & self.largest()
    }
}

#[inline]
pub const fn largest_in(width: Width) -> u64 {
    u64::MAX >> (64 - 8 * width as u32)
}
