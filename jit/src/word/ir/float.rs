//! Functions of floats. In the IR a float is a cell that holds its bits, and only the emitter tells the two apart.

use forthwith_runtime::vm64::{Conversion, FloatBinary, FloatRelation, FloatUnary};

/// One that takes a single argument ignores its second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatFunction {
    Unary(FloatUnary),
    Binary(FloatBinary),
    Compare(FloatRelation),
    FromCell(Conversion),
    ToCell(Conversion),
}

impl FloatFunction {
    pub fn apply(self, a: u64, b: u64) -> u64 {
        let (x, y) = (f64::from_bits(a), f64::from_bits(b));
        match self {
            Self::Unary(function) => function.function()(x).to_bits(),
            Self::Binary(function) => function.function()(x, y).to_bits(),
            Self::Compare(relation) => relation.apply(x, y),
            Self::FromCell(conversion) => conversion.to_float(a).to_bits(),
            Self::ToCell(conversion) => conversion.to_cell(x),
        }
    }

    pub fn arity(self) -> usize {
        if matches!(self, Self::Binary(_) | Self::Compare(_)) { 2 } else { 1 }
    }

    pub fn takes_floats(self) -> bool {
        !matches!(self, Self::FromCell(_))
    }

    pub fn gives_float(self) -> bool {
        !matches!(self, Self::Compare(_) | Self::ToCell(_))
    }

    /// The host has no instruction for it.
    pub fn is_a_call(self) -> bool {
        match self {
            Self::Unary(function) => !matches!(function, FloatUnary::Negate | FloatUnary::Abs | FloatUnary::Sqrt),
            Self::Binary(function) => matches!(function, FloatBinary::Power | FloatBinary::Atan2),
            _ => false,
        }
    }
}
