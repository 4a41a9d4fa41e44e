//! Arithmetic on values: folds constants, simplifies, and gives equal expressions one value.

use super::Binary::{self, *};
use super::Division::{self, *};
use super::{Expression, FloatFunction, Graph, Known, Value};

const ZERO: Value = Value::constant(0);

impl Graph {
    /// The value of an expression.
    pub fn fold(&mut self, expression: Expression) -> Value {
        match expression {
            Expression::Binary(function, a, b) => self.apply(function, a, b),
            Expression::Float(function, a, b) => self.apply_float(function, a, b),
            Expression::Select(test, a, b) => self.select(test, a, b),
            Expression::Bounded(value, bound) => self.bounded(value, bound),
            Expression::Leaf => unreachable!("a leaf is no expression"),
        }
    }

    /// A division must have a constant divisor: only those can be moved freely.
    pub fn apply(&mut self, function: Binary, a: Value, b: Value) -> Value {
        let function = self.unsigned_if_same(function, a, b);
        let simpler = match (a.known(), b.known()) {
            (Some(a), Some(b)) => {
                // A return address that is moved along its thread is still one.
                let origin = match function {
                    Add => a.origin.xor(b.origin),
                    Subtract if b.origin.is_none() => a.origin,
                    _ => None,
                };
                return Value::Known(Known { number: self.cell.apply(function, a.number, b.number), origin });
            }
            _ if matches!(function, MinSigned | MaxSigned) => {
                let is_less = self.apply(LessSigned, a, b);
                Some(if function == MinSigned { self.select(is_less, a, b) } else { self.select(is_less, b, a) })
            }
            (Some(_), None) if is_commutative(function) => Some(self.apply(function, b, a)),
            // A product with a constant carries when the other factor is too large.
            (Some(zero), None)
                if function == Less
                    && zero.number == 0
                    && let Some((MultiplyHigh, x, factor)) = self.with_constant(b) =>
            {
                Some(self.apply(Less, Value::constant(self.cell.largest() / factor), x))
            }
            (Some(_), None) => None,
            (None, Some(b)) => self.simplify_with_constant(function, a, b.number),
            (None, None) => self.simplify(function, a, b),
        };
        simpler.unwrap_or_else(|| self.intern(Expression::Binary(function, a, b)))
    }

    pub fn with(&mut self, function: Binary, a: Value, b: u64) -> Value {
        self.apply(function, a, Value::constant(b))
    }

    /// Signs make no difference to operands that cannot be negative.
    pub fn unsigned_if_same(&self, function: Binary, a: Value, b: Value) -> Binary {
        let unsigned = match function {
            LessSigned => Less,
            ShiftRightSigned => ShiftRight,
            MultiplyHighSigned => MultiplyHigh,
            Quotient(_) => Quotient(Unsigned),
            Remainder(_) => Remainder(Unsigned),
            _ => return function,
        };
        if self.bound(a).max(self.bound(b)) <= self.cell.largest_signed() { unsigned } else { function }
    }

    fn simplify(&mut self, function: Binary, a: Value, b: Value) -> Option<Value> {
        Some(match (function, self.bit_of_flag(a), self.bit_of_flag(b)) {
            // A sum carries when it is below either part. Choosing the constant lets the other part die.
            (Less, ..) if matches!(self.with_constant(a), Some((Add, part, _)) if part == b) => {
                self.with(Less, a, self.without_offset(a).1)
            }
            (Less | LessSigned | Subtract | Xor, ..) if a == b => ZERO,
            (Add, ..) if a == b => self.with(ShiftLeft, a, 1),
            (And | Or | Xor, Some(a), Some(b)) => {
                let bit = self.apply(function, a, b);
                self.apply(Subtract, ZERO, bit)
            }
            (And, Some(bit), None) => self.select(bit, b, ZERO),
            (And, None, Some(bit)) => self.select(bit, a, ZERO),
            _ => return None,
        })
    }

    fn simplify_with_constant(&mut self, function: Binary, a: Value, b: u64) -> Option<Value> {
        let (cell, possible_bits) = (self.cell, self.possible_bits(a));
        Some(match (function, b, self.with_constant(a)) {
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight | ShiftRightSigned, 0, _) => a,
            (ShiftLeft | ShiftRight | ShiftRightSigned, ..) if b >= cell.bits().into() => {
                self.with(function, a, b % u64::from(cell.bits()))
            }
            (And, ..) if b & possible_bits == possible_bits => a,
            (Less, ..) if self.bound(a) < b => Value::constant(1),
            (Less, _, Some((Add, _, added))) if added >= b && self.bound(a) < cell.largest() => ZERO,
            (Subtract, ..) => self.with(Add, a, cell.subtract(0, b)),
            (Add, _, Some((Add, x, earlier))) => self.with(Add, x, cell.add(earlier, b)),
            (Xor, 1, _) if self.expression(a).is_comparison() => self.with(Equal, a, 0),
            (Equal, 0, _) if let Some(bit) = self.bit_of_flag(a) => self.with(Equal, bit, 0),
            (And, 1, _) if let Some(bit) = self.bit_of_flag(a) => bit,
            (Xor, ..)
                if b == cell.largest()
                    && let Some(bit) = self.bit_of_flag(a) =>
            {
                let opposite = self.with(Equal, bit, 0);
                self.apply(Subtract, ZERO, opposite)
            }
            (Multiply, ..) if b.is_power_of_two() => self.with(ShiftLeft, a, b.ilog2().into()),
            (Quotient(division), ..) => return self.simplify_quotient(division, a, b),
            (Remainder(Unsigned), ..) if b.is_power_of_two() => self.with(And, a, b - 1),
            (Remainder(Floored), ..) if b.is_power_of_two() && cell.signed(b) > 0 => self.with(And, a, b - 1),
            // This way it shares the quotient, which `/MOD` gives too.
            (Remainder(division), ..) => {
                let quotient = self.with(Quotient(division), a, b);
                let multiple = self.with(Multiply, quotient, b);
                let remainder = self.apply(Subtract, a, multiple);
                self.bounded(remainder, self.bound_of(Expression::Binary(function, a, Value::constant(b))))
            }
            (ShiftLeft | ShiftRight, _, Some((same, x, earlier)))
                if same == function && earlier + b < cell.bits().into() =>
            {
                self.with(function, x, earlier + b)
            }
            _ => return None,
        })
    }

    /// Takes the sign out of a division, so that the emitter can multiply by a reciprocal instead.
    fn simplify_quotient(&mut self, division: Division, a: Value, divisor: u64) -> Option<Value> {
        let (cell, log) = (self.cell, divisor.trailing_zeros().into());
        Some(match (division, cell.signed(divisor)) {
            (Unsigned, _) if divisor.is_power_of_two() => self.with(ShiftRight, a, log),
            (Unsigned, _) | (_, ..-1) => return None,
            // The host would trap on the lowest number.
            (_, -1) => self.apply(Subtract, ZERO, a),
            (Floored, _) if divisor.is_power_of_two() => self.with(ShiftRightSigned, a, log),
            // To round down, divide the one's complement of a negative number. To round to zero, the two's complement.
            _ => {
                let sign = self.with(ShiftRightSigned, a, (cell.bits() - 1).into());
                let correction = if division == Symmetric { sign } else { ZERO };
                let complement = |graph: &mut Self, value| {
                    let inverted = graph.apply(Xor, value, sign);
                    graph.apply(Subtract, inverted, correction)
                };
                let magnitude = complement(self, a);
                let magnitude = self.bounded(magnitude, cell.largest_signed() + 1);
                let quotient = self.with(Quotient(Unsigned), magnitude, divisor);
                complement(self, quotient)
            }
        })
    }

    pub fn apply_float(&mut self, function: FloatFunction, a: Value, b: Value) -> Value {
        match a.number().zip(b.number()) {
            Some((a, b)) => Value::constant(function.apply(a, b)),
            None => self.intern(Expression::Float(function, a, b)),
        }
    }

    pub fn select(&mut self, test: Value, a: Value, b: Value) -> Value {
        match test.number() {
            Some(0) => b,
            None if a != b => self.intern(Expression::Select(test, a, b)),
            _ => a,
        }
    }

    /// The same cell, for use where it is known to be at most `bound`.
    pub fn bounded(&mut self, value: Value, bound: u64) -> Value {
        let is_plain = value.known().is_some() || self.bound(value) <= bound;
        if is_plain { value } else { self.intern(Expression::Bounded(value, bound)) }
    }

    /// For a standard flag, which is 0 or -1, the value that is then 0 or 1.
    fn bit_of_flag(&self, value: Value) -> Option<Value> {
        let Expression::Binary(Subtract, ZERO, bit) = self.expression(value) else { return None };
        (self.bound(bit) == 1).then_some(bit)
    }

    /// The value to test in place of `test`, and whether the sense of the test is reversed.
    pub fn without_negations(&self, mut test: Value) -> (Value, bool) {
        let mut is_negated = false;
        loop {
            (test, is_negated) = match self.expression(test) {
                Expression::Binary(Equal, operand, ZERO) => (operand, !is_negated),
                Expression::Binary(Subtract, ZERO, operand) => (operand, is_negated),
                _ => return (test, is_negated),
            };
        }
    }
}

fn is_commutative(function: Binary) -> bool {
    matches!(function, Add | Multiply | MultiplyHigh | MultiplyHighSigned | And | Or | Xor | Equal)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::word::ir::CellSize;

    #[rustfmt::skip]
    const FUNCTIONS: [Binary; 22] = [
        Add, Subtract, Multiply, MultiplyHigh, MultiplyHighSigned, And, Or, Xor, ShiftLeft, ShiftRight, ShiftRightSigned,
        Equal, Less, LessSigned, MinSigned, MaxSigned, Quotient(Unsigned), Quotient(Symmetric), Quotient(Floored),
        Remainder(Unsigned), Remainder(Symmetric), Remainder(Floored),
    ];

    fn number(random: &mut Rng, cell: CellSize) -> u64 {
        let power = 1u64 << random.u32(..cell.bits());
        let choices = [random.u64(..3), power, power - 1, random.u64(..) % power, u64::MAX];
        let magnitude = choices[random.usize(..choices.len())];
        if random.u8(..4) == 0 { cell.subtract(0, magnitude) } else { cell.add(0, magnitude) }
    }

    /// Also checks the bound of every part.
    fn evaluate(graph: &Graph, leaves: &[(Value, u64)], value: Value) -> u64 {
        let part = |operand| evaluate(graph, leaves, operand);
        let number = value.number().unwrap_or_else(|| match graph.expression(value) {
            Expression::Binary(function, a, b) => graph.cell.apply(function, part(a), part(b)),
            Expression::Select(test, a, b) => part(if part(test) != 0 { a } else { b }),
            Expression::Bounded(plain, _) => part(plain),
            _ => leaves.iter().find(|&&(leaf, _)| leaf == value).unwrap().1,
        });
        assert!(number <= graph.bound(value), "{:?} is {number}", graph.expression(value));
        number
    }

    #[test]
    fn folding_keeps_every_result_and_no_result_exceeds_its_bound() {
        let mut random = Rng::with_seed(2);
        for cell in [CellSize::Bits16, CellSize::Bits64].repeat(10_000) {
            let mut graph = Graph::new(cell);
            let leaves = [(); 3].map(|()| {
                let [a, b] = [(); 2].map(|()| number(&mut random, cell));
                (graph.leaf(a.max(b)), a.min(b))
            });
            let mut values = leaves.to_vec();
            for _ in 0..12 {
                let function = FUNCTIONS[random.usize(..FUNCTIONS.len())];
                let [mut a, mut b] =
                    [(); 2].map(|()| values[random.usize(values.len().saturating_sub(4)..values.len())]);
                let constant = number(&mut random, cell);
                match function {
                    Quotient(_) | Remainder(_) => b = (Value::constant(constant.max(1)), constant.max(1)),
                    Subtract if random.bool() => a = (ZERO, 0),
                    _ if random.bool() => {
                        *if random.bool() { &mut a } else { &mut b } = (Value::constant(constant), constant)
                    }
                    _ => {}
                }
                let (value, expected) = (graph.apply(function, a.0, b.0), cell.apply(function, a.1, b.1));
                assert_eq!(evaluate(&graph, &leaves, value), expected, "{function:?} of {} and {}", a.1, b.1);
                values.push((value, expected));
            }
        }
    }
}
