//! The pure functions of two cells that the instructions of every stack machine are made of.

/// A comparison gives 0 or 1, and a shift takes its count modulo the size of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// The upper cell of the full product.
    MultiplyHigh,
    MultiplyHighSigned,
    Quotient(Division),
    Remainder(Division),
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    ShiftRightSigned,
    Equal,
    Less,
    LessSigned,
    MinSigned,
    MaxSigned,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Division {
    Unsigned,
    /// Rounds towards zero.
    Symmetric,
    /// Rounds down.
    Floored,
}

macro_rules! apply {
    ($name:ident, $cell:ty, $double:ty, $signed_double:ty) => {
        /// # Panics
        /// On a divisor of zero, which an instruction rules out first.
        #[inline(always)]
        pub fn $name(self, a: $cell, b: $cell) -> $cell {
            let (x, y) = (a.cast_signed(), b.cast_signed());
            let rounds_down = || x.wrapping_rem(y) != 0 && (x ^ y) < 0;
            match self {
                Self::Add => a.wrapping_add(b),
                Self::Subtract => a.wrapping_sub(b),
                Self::Multiply => a.wrapping_mul(b),
                Self::MultiplyHigh => ((a as $double * b as $double) >> <$cell>::BITS) as $cell,
                Self::MultiplyHighSigned => ((x as $signed_double * y as $signed_double) >> <$cell>::BITS) as $cell,
                Self::Quotient(Division::Unsigned) => a / b,
                Self::Quotient(Division::Symmetric) => x.wrapping_div(y) as $cell,
                Self::Quotient(Division::Floored) => (x.wrapping_div(y) - if rounds_down() { 1 } else { 0 }) as $cell,
                Self::Remainder(Division::Unsigned) => a % b,
                Self::Remainder(Division::Symmetric) => x.wrapping_rem(y) as $cell,
                Self::Remainder(Division::Floored) => (x.wrapping_rem(y) + if rounds_down() { y } else { 0 }) as $cell,
                Self::And => a & b,
                Self::Or => a | b,
                Self::Xor => a ^ b,
                Self::ShiftLeft => a.wrapping_shl(b as u32),
                Self::ShiftRight => a.wrapping_shr(b as u32),
                Self::ShiftRightSigned => x.wrapping_shr(b as u32) as $cell,
                Self::Equal => (a == b).into(),
                Self::Less => (a < b).into(),
                Self::LessSigned => (x < y).into(),
                Self::MinSigned => x.min(y) as $cell,
                Self::MaxSigned => x.max(y) as $cell,
            }
        }
    };
}

impl Binary {
    apply!(apply, u64, u128, i128);
    apply!(apply_to_16_bits, u16, u32, i32);
}
