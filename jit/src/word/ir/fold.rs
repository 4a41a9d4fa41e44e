//! Arithmetic on values: folds constants, gives equal expressions one value, and keeps track of bounds.

use forthwith_runtime::cvm::Binary::{self, *};

use super::{Expression, Graph, Known, Value};

/// `index * (1 << shift) + offset`, in the arithmetic of cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Linear {
    pub index: Value,
    pub shift: u16,
    pub offset: u16,
}

impl Graph {
    /// The value of an expression.
    pub fn fold(&mut self, expression: Expression) -> Value {
        match expression {
            Expression::Binary(function, a, b) => self.apply(function, a, b),
            Expression::Select(test, a, b) => self.select(test, a, b),
            Expression::Bounded(value, bound) => self.bounded(value, bound),
            Expression::Leaf => unreachable!("a leaf is no expression"),
        }
    }

    /// A division must have a constant divisor: only those can be moved freely.
    pub fn apply(&mut self, function: Binary, a: Value, b: Value) -> Value {
        match (a.known(), b.known()) {
            (Some(a), Some(b)) => {
                // A return address that is moved along its thread is still one.
                let origin = match function {
                    Add => a.origin.xor(b.origin),
                    Subtract if b.origin.is_none() => a.origin,
                    _ => None,
                };
                return Value::Known(Known { number: function.apply(a.number, b.number), origin });
            }
            (Some(_), None) if matches!(function, Add | Multiply | MultiplyHigh | And | Or | Xor | Equal) => {
                return self.apply(function, b, a);
            }
            // A product with a constant carries when the other factor is too large.
            (Some(zero), None)
                if function == Less
                    && zero.number == 0
                    && let Some((MultiplyHigh, x, factor)) = self.with_constant(b) =>
            {
                return self.apply(Less, Value::constant(u16::MAX / factor), x);
            }
            (None, Some(b)) => {
                if let Some(value) = self.simplify(function, a, b.number) {
                    return value;
                }
            }
            // A sum carries when it is below either part. Choosing the constant lets the other part die.
            (None, None)
                if function == Less
                    && let Some((Add, part, constant)) = self.with_constant(a)
                    && part == b =>
            {
                return self.with(Less, a, constant);
            }
            (None, None) if matches!(function, Less | Subtract | Xor) && a == b => return Value::constant(0),
            (None, None) if function == Add && a == b => return self.with(ShiftLeft, a, 1),
            _ => {}
        }
        let expression = Expression::Binary(function, a, b);
        match self.bound_of(expression) {
            0 => Value::constant(0),
            bound => self.intern(expression, bound),
        }
    }

    pub fn with(&mut self, function: Binary, a: Value, b: u16) -> Value {
        self.apply(function, a, Value::constant(b))
    }

    fn simplify(&mut self, function: Binary, a: Value, b: u16) -> Option<Value> {
        let possible_bits = all_ones_to(self.bound(a));
        let log = b.trailing_zeros() as u16;
        Some(match (function, b, self.with_constant(a)) {
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, 0, _) => a,
            (And, ..) if b & possible_bits == possible_bits => a,
            (Less, ..) if self.bound(a) < b => Value::constant(1),
            (Less, _, Some((Add, _, added))) if added >= b && self.bound(a) < u16::MAX => Value::constant(0),
            (Subtract, ..) => self.with(Add, a, b.wrapping_neg()),
            (Add, _, Some((Add, x, earlier))) => self.with(Add, x, earlier.wrapping_add(b)),
            // The 2023 image shifts with these, a bit at a time.
            (Multiply, ..) if b.is_power_of_two() => self.with(ShiftLeft, a, log),
            (Divide, ..) if b.is_power_of_two() => self.with(ShiftRight, a, log),
            (Remainder, ..) if b.is_power_of_two() => self.with(And, a, b - 1),
            // This way it shares the quotient, which `/MOD` gives too.
            (Remainder, ..) => {
                let quotient = self.with(Divide, a, b);
                let multiple = self.with(Multiply, quotient, b);
                let remainder = self.apply(Subtract, a, multiple);
                self.bounded(remainder, b - 1)
            }
            (ShiftLeft | ShiftRight, _, Some((same, x, earlier))) if same == function && earlier + b < 16 => {
                self.with(function, x, earlier + b)
            }
            _ => return None,
        })
    }

    pub fn select(&mut self, test: Value, a: Value, b: Value) -> Value {
        let expression = Expression::Select(test, a, b);
        match test.number() {
            Some(0) => b,
            None if a != b => self.intern(expression, self.bound_of(expression)),
            _ => a,
        }
    }

    /// The same cell, for use where it is known to be at most `bound`.
    pub fn bounded(&mut self, value: Value, bound: u16) -> Value {
        let is_plain = value.known().is_some() || self.bound(value) <= bound;
        if is_plain { value } else { self.intern(Expression::Bounded(value, bound), bound) }
    }

    /// The largest value of an expression, by the present bounds of its operands.
    pub fn bound_of(&self, expression: Expression) -> u16 {
        match expression {
            Expression::Binary(function, a, b) => bound(function, self.bound(a), self.bound(b), b.number()),
            Expression::Select(_, a, b) => self.bound(a).max(self.bound(b)),
            Expression::Bounded(value, bound) => self.bound(value).min(bound),
            Expression::Leaf => u16::MAX,
        }
    }

    /// The parts of a value that is a function of another and of a constant.
    pub fn with_constant(&self, value: Value) -> Option<(Binary, Value, u16)> {
        let Expression::Binary(function, a, b) = self.expression(value) else { return None };
        Some((function, a, b.number()?))
    }

    pub fn without_bound(&self, value: Value) -> Value {
        if let Expression::Bounded(plain, _) = self.expression(value) { plain } else { value }
    }

    /// A value less the constant that was added to it, and that constant.
    pub fn without_offset(&self, value: Value) -> (Value, u16) {
        match self.with_constant(value) {
            Some((Add, rest, offset)) => (rest, offset),
            _ => (value, 0),
        }
    }

    /// A value and a distance whose sum is this one without wrapping, so that a host can add them as it likes.
    pub fn exact_sum(&self, value: Value) -> (Value, i32) {
        let sum = self.without_bound(value);
        let (rest, offset) = self.without_offset(sum);
        let distance = match offset {
            // A sum that is below the constant in it has wrapped, which makes that constant a negative one.
            _ if offset > self.bound(value) => i32::from(offset) - (1 << 16),
            1.. if self.bound(sum) < u16::MAX => offset.into(),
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
        Linear { index, shift, offset: offset.wrapping_add(inner << shift) }
    }

    /// The value to test in place of `test`, and whether the sense of the test is reversed.
    pub fn without_negations(&self, mut test: Value) -> (Value, bool) {
        let mut is_negated = false;
        while let Some((Equal, operand, 0)) = self.with_constant(test) {
            (test, is_negated) = (operand, !is_negated);
        }
        (test, is_negated)
    }
}

/// The largest result, given the largest operands. Below `u16::MAX`, it also says that the result has not wrapped.
fn bound(function: Binary, a: u16, b: u16, exact_b: Option<u16>) -> u16 {
    match function {
        Add => a.saturating_add(b),
        Multiply => a.saturating_mul(b),
        MultiplyHigh => MultiplyHigh.apply(a, b),
        Divide => a / exact_b.unwrap_or(1),
        Remainder => a.min(b.saturating_sub(1)),
        And => a.min(b),
        Or | Xor => all_ones_to(a | b),
        ShiftLeft => exact_b.map_or(u16::MAX, |bits| a.saturating_mul(ShiftLeft.apply(1, bits))),
        ShiftRight => ShiftRight.apply(a, exact_b.unwrap_or(0)),
        Equal => 1,
        Less => b.min(1),
        Subtract | ShiftRightSigned => u16::MAX,
    }
}

/// Sets every bit below the highest one.
fn all_ones_to(number: u16) -> u16 {
    u16::MAX.checked_shr(number.leading_zeros()).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_result_exceeds_its_bound() {
        let functions = [Add, Multiply, MultiplyHigh, Divide, Remainder, And, Or, Xor, ShiftLeft, ShiftRight, Less];
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..100_000 {
            let function = functions[random.usize(..functions.len())];
            let [a_bound, b_bound] = [(); 2].map(|()| (random.u16(..) >> random.u32(..16)).max(1));
            let (a, b) = (random.u16(..=a_bound), random.u16(1..=b_bound));
            let (b_bound, exact_b) = if random.bool() { (b, Some(b)) } else { (b_bound, None) };
            assert!(function.apply(a, b) <= bound(function, a_bound, b_bound, exact_b), "{function:?} {a} {b}");
        }
    }
}
