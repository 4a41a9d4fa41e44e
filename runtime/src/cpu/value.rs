//! The numbers that instruction meanings compute with.

use std::ops::{Add, BitAnd, BitOr, BitXor, Shl, Shr, Sub};

/// An unsigned 32-bit number, which the interpreter knows and the compiler may not.
///
/// Arithmetic wraps at 32 bits, so a meaning masks each result to its width. A condition is true when not zero.
pub trait Value:
    Copy
    + Add<Output = Self>
    + Add<u32, Output = Self>
    + Sub<Output = Self>
    + Sub<u32, Output = Self>
    + BitAnd<Output = Self>
    + BitAnd<u32, Output = Self>
    + BitOr<Output = Self>
    + BitOr<u32, Output = Self>
    + BitXor<Output = Self>
    + BitXor<u32, Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    /// 1 if this is zero, else 0.
    fn is_zero(self) -> Self;

    /// `if_true` unless this is zero. Both sides are computed, so the compiler need not branch.
    fn select(self, if_true: Self, if_false: Self) -> Self;

    /// How many bits are set.
    fn count_ones(self) -> Self;

    /// 1 if this is not zero, else 0.
    #[inline(always)]
    fn is_nonzero(self) -> Self {
        self.is_zero() ^ 1
    }

    /// Bit `index`, as 0 or 1.
    #[inline(always)]
    fn bit(self, index: u32) -> Self {
        (self >> index) & 1
    }

    /// This byte as a signed offset, to be added to an address.
    #[inline(always)]
    fn sign_extend_byte(self) -> Self {
        (self ^ 0x80) - 0x80
    }
}

/// The interpreter's [`Value`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Int(pub u32);

macro_rules! int_operator {
    ($operator:ident, $method:ident, $function:expr) => {
        impl $operator<u32> for Int {
            type Output = Int;
            #[inline(always)]
            fn $method(self, other: u32) -> Int {
                Int($function(self.0, other))
            }
        }

        impl $operator for Int {
            type Output = Int;
            #[inline(always)]
            fn $method(self, other: Int) -> Int {
                Int($function(self.0, other.0))
            }
        }
    };
}

int_operator!(Add, add, u32::wrapping_add);
int_operator!(Sub, sub, u32::wrapping_sub);
int_operator!(BitAnd, bitand, u32::bitand);
int_operator!(BitOr, bitor, u32::bitor);
int_operator!(BitXor, bitxor, u32::bitxor);
int_operator!(Shl, shl, u32::wrapping_shl);
int_operator!(Shr, shr, u32::wrapping_shr);

impl Value for Int {
    #[inline(always)]
    fn is_zero(self) -> Int {
        Int(u32::from(self.0 == 0))
    }

    #[inline(always)]
    fn select(self, if_true: Int, if_false: Int) -> Int {
        if self.0 != 0 { if_true } else { if_false }
    }

    #[inline(always)]
    fn count_ones(self) -> Int {
        Int(self.0.count_ones())
    }
}
