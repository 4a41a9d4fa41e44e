//! How large an expression can be, and how a sum comes apart where that shows that it has not wrapped.

use super::Binary::{self, *};
use super::Division::*;
use super::{Expression, FloatFunction, Graph, Value};

/// `index * (1 << shift) + offset`, in the arithmetic of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Linear {
    pub index: Value,
    pub shift: u64,
    pub offset: u64,
}

impl Graph {
    /// The largest value of an expression, by the present bounds of its operands. Below the largest cell, it also says
    /// that a sum, a product or a shift has not wrapped.
    pub fn bound_of(&self, expression: Expression) -> u64 {
        let bound = match expression {
            Expression::Binary(function, a, b) => self.bound_of_binary(function, a, b),
            Expression::Float(FloatFunction::Compare(_), ..) => 1,
            Expression::Select(_, a, b) => self.bound(a).max(self.bound(b)),
            Expression::Bounded(value, bound) => self.bound(value).min(bound),
            Expression::Float(..) | Expression::Leaf => u64::MAX,
        };
        bound.min(self.cell.largest())
    }

    fn bound_of_binary(&self, function: Binary, left: Value, right: Value) -> u64 {
        let (cell, a, b, exact_b) = (self.cell, self.bound(left), self.bound(right), right.number());
        match function {
            Add => a.saturating_add(b),
            Multiply => a.saturating_mul(b),
            MultiplyHigh => cell.apply(MultiplyHigh, a, b),
            Quotient(Unsigned) => a / exact_b.unwrap_or(1),
            Remainder(Unsigned) => a.min(b.saturating_sub(1)),
            Remainder(Floored) if b <= cell.largest_signed() => b.saturating_sub(1),
            And => a.min(b),
            Or | Xor => self.possible_bits(left) | self.possible_bits(right),
            ShiftLeft => exact_b.map_or(u64::MAX, |bits| a.saturating_mul(cell.apply(ShiftLeft, 1, bits))),
            ShiftRight => cell.apply(ShiftRight, a, exact_b.unwrap_or(0)),
            Equal | LessSigned => 1,
            Less => b.min(1),
            _ => u64::MAX,
        }
    }

    /// Every bit up to the highest that the value can have.
    pub fn possible_bits(&self, value: Value) -> u64 {
        u64::MAX.checked_shr(self.bound(value).leading_zeros()).unwrap_or(0)
    }

    /// Whether anything is known of how large the value is.
    pub fn is_bounded(&self, value: Value) -> bool {
        self.bound(value) < self.cell.largest()
    }

    /// The parts of a value that is a function of another and of a constant.
    pub fn with_constant(&self, value: Value) -> Option<(Binary, Value, u64)> {
        let Expression::Binary(function, a, b) = self.expression(value) else { return None };
        Some((function, a, b.number()?))
    }

    pub fn without_bound(&self, value: Value) -> Value {
        if let Expression::Bounded(plain, _) = self.expression(value) { plain } else { value }
    }

    /// A value less the constant that was added to it, and that constant.
    pub fn without_offset(&self, value: Value) -> (Value, u64) {
        match self.with_constant(value) {
            Some((Add, rest, offset)) => (rest, offset),
            _ => (value, 0),
        }
    }

    /// A value and a distance whose sum is this one without wrapping, so that a host can add them as it likes.
    pub fn exact_sum(&self, value: Value) -> (Value, i128) {
        let sum = self.without_bound(value);
        let (rest, offset) = self.without_offset(sum);
        let distance = match offset {
            // A sum that is below the constant in it has wrapped, which makes that constant a negative one.
            _ if offset > self.bound(value) => i128::from(offset) - (1 << self.cell.bits()),
            1.. if self.is_bounded(sum) => offset.into(),
            _ => return (value, 0),
        };
        let (rest, further) = self.exact_sum(rest);
        (rest, distance + further)
    }

    /// Takes an address apart as far as a host's addressing modes can put it together.
    pub fn linear(&self, address: Value) -> Linear {
        let (scaled, offset) = self.without_offset(address);
        let Some((ShiftLeft, index, shift @ 1..=3)) = self.with_constant(scaled) else {
            return Linear { index: scaled, shift: 0, offset };
        };
        let (index, inner) = self.without_offset(index);
        Linear { index, shift, offset: self.cell.add(offset, inner << shift) }
    }
}
