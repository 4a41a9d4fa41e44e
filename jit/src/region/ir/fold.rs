//! Builds expressions in their simplest form.
//!
//! The rules undo what a narrow CPU does to wide values: words split into bytes and joined again, stack pointers
//! stepped up and down, and flags packed into a register only to be tested.

use super::Binary::{Add, And, Below, Mul, Or, Sub, Xor};
use super::{Binary, Expr, Exprs, Field, Op, Width, shifted, smeared};

impl Exprs {
    #[inline]
    pub fn binary(&mut self, operator: Binary, left: Expr, right: Expr) -> Expr {
        match (left, right) {
            (Expr::Const(left), Expr::Const(right)) => Expr::Const(operator.apply(left, right)),
            _ => self.symbolic_binary(operator, left, right),
        }
    }

    fn symbolic_binary(&mut self, operator: Binary, left: Expr, right: Expr) -> Expr {
        // Constants sort last.
        let commutes = !matches!(operator, Sub | Below);
        let (left, right) = if commutes && left > right { (right, left) } else { (left, right) };
        let (left_bits, right_bits) = (self.possible(left), self.possible(right));
        match (operator, right) {
            (Add | Sub | Or | Xor, Expr::ZERO) => return left,
            (Sub, Expr::Const(number)) => return self.binary(Add, left, Expr::Const(number.wrapping_neg())),
            (And, Expr::Const(mask)) => return self.field(left, 0, mask),
            (Or, Expr::Const(bits)) if left_bits & bits != 0 => {
                let rest = self.field(left, 0, !bits);
                return self.binary(Or, rest, right);
            }
            (Below, Expr::Const(limit)) if left_bits < limit => return Expr::Const(1),
            (And | Or, _) if left == right => return left,
            (Sub | Xor, _) if left == right => return Expr::ZERO,
            (Add, _) if left == right => return self.field(left, 1, u32::MAX),
            (Mul, Expr::Const(1)) => return left,
            _ => {}
        }
        if let Some(simpler) = self.gather_constants(operator, left, right) {
            return simpler;
        }
        let simpler = match operator {
            Or => self.rejoin_any(left, right).or_else(|| self.rejoin_any(right, left)),
            Add => [(left, right), (right, left)].into_iter().find_map(|(one, other)| {
                self.undone(one, other)
                    .or_else(|| self.subtraction(one, other))
                    .or_else(|| self.common_factor(one, other))
            }),
            _ => None,
        };
        if let Some(simpler) = simpler {
            return simpler;
        }
        let possible = match operator {
            Add if left_bits & right_bits == 0 => left_bits | right_bits,
            Add => left_bits.checked_add(right_bits).map_or(u32::MAX, smeared),
            Mul => smeared(left_bits).checked_mul(smeared(right_bits)).map_or(u32::MAX, smeared),
            Sub => u32::MAX,
            And => left_bits & right_bits,
            Or | Xor => left_bits | right_bits,
            Below => 1,
        };
        self.intern(Op::Binary(operator, left, right), possible)
    }

    /// `(of << shift) & mask`, where a negative shift goes right.
    #[inline]
    pub fn field(&mut self, of: Expr, shift: i32, mask: u32) -> Expr {
        match of {
            Expr::Const(number) => Expr::Const(shifted(number, shift) & mask),
            Expr::Node(_) => self.symbolic_field(of, shift, mask),
        }
    }

    fn symbolic_field(&mut self, of: Expr, shift: i32, mask: u32) -> Expr {
        let mask = mask & shifted(self.possible(of), shift);
        let wanted = shifted(mask, -shift);
        let Some(op) = self.op(of).filter(|_| mask != 0) else { return Expr::Const(mask) };
        if shift == 0 && mask == self.possible(of) {
            return of;
        }
        match op {
            Op::Field(inner) => return self.field(inner.of, inner.shift + shift, mask),
            Op::Binary(Or | Xor, left, right) if self.possible(right) & wanted == 0 => {
                return self.field(left, shift, mask);
            }
            Op::Binary(Or | Xor, left, right) if self.possible(left) & wanted == 0 => {
                return self.field(right, shift, mask);
            }
            Op::Binary(Or, left, right) if self.possible(left) & self.possible(right) == 0 && shift == 0 => {
                let (left, right) = (self.field(left, 0, mask), self.field(right, 0, mask));
                return self.binary(Or, left, right);
            }
            Op::Binary(Add, left, Expr::Const(step)) if step & smeared(wanted) == 0 => {
                return self.field(left, shift, mask);
            }
            // Wrapping a sum makes it needless to have wrapped the one before it.
            Op::Binary(Add, left, right) => {
                for (one, other) in [(left, right), (right, left)] {
                    // A stack pointer that stays in one page has the page's number above it.
                    if let Some(Op::Binary(Or, within, Expr::Const(page))) = self.op(one)
                        && page & smeared(wanted) == 0
                    {
                        let sum = self.binary(Add, within, other);
                        return self.field(sum, shift, mask);
                    }
                    if let Some(Op::Field(Field { of: earlier, shift: 0, mask: wrap_mask })) = self.op(one)
                        && smeared(wanted) & self.possible(earlier) & !wrap_mask == 0
                        && (other.constant().is_some() || self.undone(earlier, other).is_some())
                    {
                        let sum = self.binary(Add, earlier, other);
                        return self.field(sum, shift, mask);
                    }
                }
            }
            _ => {}
        }
        self.intern(Op::Field(Field { of, shift, mask }), mask)
    }

    pub fn is_zero(&mut self, of: Expr) -> Expr {
        match self.condition(of) {
            (Expr::Const(number), nonzero) => Expr::Const(u32::from((number != 0) != nonzero)),
            (test, true) => self.intern(Op::IsZero(test), 1),
            (test, false) if self.possible(test) == 1 => test,
            (test, false) => {
                let zero = self.intern(Op::IsZero(test), 1);
                self.binary(Xor, zero, Expr::Const(1))
            }
        }
    }

    pub fn count_ones(&mut self, of: Expr) -> Expr {
        match of {
            Expr::Const(number) => Expr::Const(number.count_ones()),
            _ => self.intern(Op::CountOnes(of), smeared(self.possible(of).count_ones())),
        }
    }

    pub fn select(&mut self, condition: Expr, if_true: Expr, if_false: Expr) -> Expr {
        let (test, nonzero) = self.condition(condition);
        let (if_true, if_false) = if nonzero { (if_true, if_false) } else { (if_false, if_true) };
        match test {
            Expr::ZERO => if_false,
            Expr::Const(_) => if_true,
            _ if if_true == if_false => if_true,
            _ if (if_true, if_false) == (Expr::ZERO, Expr::Const(1)) => self.is_zero(test),
            _ => self.intern(Op::Select(test, if_true, if_false), self.possible(if_true) | self.possible(if_false)),
        }
    }

    /// The simplest `(test, nonzero)` such that `of` is not zero exactly when `(test != 0) == nonzero`.
    pub fn condition(&mut self, of: Expr) -> (Expr, bool) {
        let (inner, same) = match self.op(of) {
            Some(Op::IsZero(inner)) => (inner, false),
            Some(Op::Binary(Xor, inner, Expr::Const(bit))) if bit.is_power_of_two() && self.possible(inner) == bit => {
                (inner, false)
            }
            Some(Op::Binary(Or, _, Expr::Const(_))) => return (Expr::Const(1), true),
            Some(Op::Field(field)) if field.shift != 0 => {
                (self.field(field.of, 0, shifted(field.mask, -field.shift)), true)
            }
            // The bit above both terms of a difference is its borrow.
            Some(Op::Field(Field { of: difference, mask, .. }))
                if let Some((left, right)) = self.as_difference(difference)
                    && mask & smeared(self.possible(left) | self.possible(right)) == 0 =>
            {
                return (self.binary(Below, left, right), true);
            }
            // An eight-bit CPU tests a word by ORing its halves.
            Some(Op::Binary(Or, left, right)) => {
                let (left, right) = (self.as_field(left), self.as_field(right));
                if left.of != right.of {
                    return (of, true);
                }
                let tested = shifted(left.mask, -left.shift) | shifted(right.mask, -right.shift);
                (self.field(left.of, 0, tested), true)
            }
            _ => return (of, true),
        };
        let (test, nonzero) = self.condition(inner);
        (test, nonzero == same)
    }

    /// Floats constants to the top of a chain of one operator, where they meet.
    fn gather_constants(&mut self, operator: Binary, left: Expr, right: Expr) -> Option<Expr> {
        if !matches!(operator, Add | Or | Xor) {
            return None;
        }
        let ((left_rest, left_part), (right_rest, right_part)) =
            (self.without_constant(operator, left), self.without_constant(operator, right));
        if left_rest == left && (right_rest == right || right_rest == Expr::ZERO) {
            return None;
        }
        let rest = self.binary(operator, left_rest, right_rest);
        Some(self.binary(operator, rest, Expr::Const(operator.apply(left_part, right_part))))
    }

    pub(super) fn without_constant(&self, operator: Binary, expr: Expr) -> (Expr, u32) {
        match (expr, self.op(expr)) {
            (Expr::Const(number), _) => (Expr::ZERO, number),
            (_, Some(Op::Binary(inner, rest, Expr::Const(number)))) if inner == operator => (rest, number),
            _ => (expr, 0),
        }
    }

    /// `value + step`, if that takes back the last thing done to `value`.
    fn undone(&self, value: Expr, step: Expr) -> Option<Expr> {
        match (self.op(value)?, step) {
            (Op::Binary(Sub, before, taken), _) if taken == step => Some(before),
            (Op::Binary(Or, before, Expr::Const(set)), Expr::Const(step)) if set.wrapping_add(step) == 0 => {
                Some(before)
            }
            _ => None,
        }
    }

    /// `sum + complement` as a difference, since the 65C816 subtracts by adding the complement.
    fn subtraction(&mut self, sum: Expr, complement: Expr) -> Option<Expr> {
        let Op::Binary(Xor, term, ones @ Expr::Const(0xff | 0xffff)) = self.op(complement)? else { return None };
        (sum.constant().is_none() && self.possible(term) <= self.possible(ones)).then(|| {
            let difference = self.binary(Sub, sum, term);
            self.binary(Add, difference, ones)
        })
    }

    /// `part | others`, if `part` belongs with one of the others. A rotated word comes back in three parts.
    fn rejoin_any(&mut self, part: Expr, others: Expr) -> Option<Expr> {
        let Some(Op::Binary(Or, left, right)) = self.op(others) else { return self.rejoin(part, others) };
        [(left, right), (right, left)].into_iter().find_map(|(other, rest)| {
            let whole = self.rejoin(part, other)?;
            Some(self.binary(Or, whole, rest))
        })
    }

    /// `low | high` as one field or one load, if they are parts of the same thing.
    fn rejoin(&mut self, low: Expr, high: Expr) -> Option<Expr> {
        let (low, high) = (self.as_field(low), self.as_field(high));
        if low.of == high.of && low.shift == high.shift {
            return Some(self.field(low.of, low.shift, low.mask | high.mask));
        }
        let (Op::Load(first, Width::Byte), Op::Load(second, Width::Byte)) = (self.op(low.of)?, self.op(high.of)?)
        else {
            return None;
        };
        let (base, offset) = self.split_address(first);
        let whole = (low.shift, low.mask, high.shift, high.mask) == (0, 0xff, 8, 0xff00);
        // The two bytes are neighbours unless the address wraps, and a fragment checks for that before it commits.
        (whole && self.split_address(second) == (base, offset + 1)).then(|| self.load(first, Width::Word))
    }

    pub(super) fn as_difference(&self, expr: Expr) -> Option<(Expr, Expr)> {
        match self.op(expr)? {
            Op::Binary(Sub, left, right) => Some((left, right)),
            Op::Binary(Add, left, Expr::Const(step)) => Some((left, Expr::Const(step.wrapping_neg()))),
            _ => None,
        }
    }

    fn as_field(&self, expr: Expr) -> Field {
        match self.op(expr) {
            Some(Op::Field(field)) => field,
            _ => Field { of: expr, shift: 0, mask: self.possible(expr) },
        }
    }
}
