//! The pure functions of double cells and floats that instructions are made of.

use super::Division;

/// A function of a double-cell dividend, low cell first, and a divisor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ternary {
    /// The low cell of the quotient.
    Quotient(Division),
    /// 1 if that is all of it, or else 0.
    QuotientFits(Division),
}

impl Ternary {
    /// # Panics
    /// On a divisor of zero, which an instruction rules out first.
    #[inline]
    pub fn apply(self, low: u64, high: u64, divisor: u64) -> u64 {
        let (Self::Quotient(division) | Self::QuotientFits(division)) = self;
        let dividend = u128::from(high) << 64 | u128::from(low);
        let (quotient, fits) = if division == Division::Unsigned {
            ((dividend / u128::from(divisor)) as u64, high < divisor)
        } else {
            let (x, y) = (dividend.cast_signed(), i128::from(divisor.cast_signed()));
            let symmetric = x.wrapping_div(y);
            let rounds_down = division == Division::Floored && (x ^ y) < 0 && symmetric.wrapping_mul(y) != x;
            let quotient = symmetric.wrapping_sub(rounds_down.into());
            (quotient as u64, i64::try_from(quotient).is_ok())
        };
        if matches!(self, Self::Quotient(_)) { quotient } else { fits.into() }
    }
}

macro_rules! float_functions {
    ($(#[$doc:meta])* $name:ident$arguments:tt { $($variant:ident => $function:expr,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($variant),*
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The function itself, for compiled code to call where the host has no instruction for it.
            #[inline(always)]
            pub fn function(self) -> fn$arguments -> f64 {
                match self {
                    $(Self::$variant => $function),*
                }
            }
        }
    };
}

float_functions! {
    /// A function of one float.
    FloatUnary(f64) {
        Negate => |x| -x,
        Abs => f64::abs,
        Sqrt => f64::sqrt,
        Floor => f64::floor,
        Round => f64::round_ties_even,
        Truncate => f64::trunc,
        Exp => f64::exp,
        ExpMinusOne => f64::exp_m1,
        Ln => f64::ln,
        LnPlusOne => f64::ln_1p,
        Log10 => f64::log10,
        Sin => f64::sin,
        Cos => f64::cos,
        Tan => f64::tan,
        Asin => f64::asin,
        Acos => f64::acos,
        Atan => f64::atan,
        Sinh => f64::sinh,
        Cosh => f64::cosh,
        Tanh => f64::tanh,
        Asinh => f64::asinh,
        Acosh => f64::acosh,
        Atanh => f64::atanh,
    }
}

float_functions! {
    /// A function of two floats.
    FloatBinary(f64, f64) {
        Add => |x, y| x + after(x, y),
        Subtract => |x, y| x - y,
        Multiply => |x, y| x * after(x, y),
        Divide => |x, y| x / y,
        Min => |x, y| if x < y { x } else { y },
        Max => |x, y| if x < y { y } else { x },
        Power => f64::powf,
        Atan2 => f64::atan2,
    }
}

/// Of two NaNs the host passes on the first, but Rust may swap the operands of a sum or a product. This hides the second.
#[inline(always)]
fn after(x: f64, y: f64) -> f64 {
    if x.is_nan() { x } else { y }
}

/// A comparison of two floats, which gives 0 or 1. Each is false if either is a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatRelation {
    Equal,
    Less,
    LessOrEqual,
}

impl FloatRelation {
    #[inline(always)]
    pub fn apply(self, x: f64, y: f64) -> u64 {
        match self {
            Self::Equal => x == y,
            Self::Less => x < y,
            Self::LessOrEqual => x <= y,
        }
        .into()
    }
}

/// How a cell stands for a float.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Conversion {
    /// As its 64 bits.
    Bits,
    /// As the 32 bits of the nearest single-precision float.
    SingleBits,
    /// As a signed number: rounded towards zero, saturated, and 0 for a NaN.
    Integer,
}

impl Conversion {
    #[inline(always)]
    pub fn to_float(self, cell: u64) -> f64 {
        match self {
            Self::Bits => f64::from_bits(cell),
            Self::SingleBits => f32::from_bits(cell as u32).into(),
            Self::Integer => cell.cast_signed() as f64,
        }
    }

    #[inline(always)]
    pub fn to_cell(self, float: f64) -> u64 {
        match self {
            Self::Bits => float.to_bits(),
            Self::SingleBits => (float as f32).to_bits().into(),
            Self::Integer => (float as i64).cast_unsigned(),
        }
    }
}
