//! Joins the values that the two arms of a branch leave, so that the branch is not needed.

use super::Binary::{Add, Below, Mul, Or, Xor};
use super::{Expr, Exprs, Field, Op, smeared};

/// How many terms of an OR are told apart.
const MOST_TERMS: usize = 12;

impl Exprs {
    /// Like [`Exprs::select`], but what both values share stays in view: a counter beside a quotient in one register
    /// pair, or the flags that neither arm changed.
    pub fn merge(&mut self, test: Expr, if_true: Expr, if_false: Expr) -> Expr {
        if if_true == if_false {
            return if_true;
        }
        if let Some(merged) =
            self.merge_reduction(test, if_true, if_false).or_else(|| self.merge_counts(test, if_true, if_false))
        {
            return merged;
        }
        let ((true_terms, true_bits), (false_terms, false_bits)) = (self.terms(if_true), self.terms(if_false));
        let (shared, shared_bits) =
            (|term: &&Expr| true_terms.contains(term) && false_terms.contains(term), true_bits & false_bits);
        let common = self.or_all(true_terms.iter().filter(shared), shared_bits);
        let if_true = self.or_all(true_terms.iter().filter(|term| !shared(term)), true_bits ^ shared_bits);
        let if_false = self.or_all(false_terms.iter().filter(|term| !shared(term)), false_bits ^ shared_bits);
        let different = self.select(test, if_true, if_false);
        self.binary(Or, common, different)
    }

    /// `step` if `test` is not zero, else zero. A sum of these becomes a count, and one product.
    pub fn step_if(&mut self, test: Expr, step: u32) -> Expr {
        let bit = match self.possible(test) {
            only if only.is_power_of_two() => self.field(test, -(only.trailing_zeros() as i32), 1),
            _ => {
                let is_zero = self.is_zero(test);
                self.binary(Xor, is_zero, Expr::Const(1))
            }
        };
        if step == 0 { Expr::ZERO } else { self.binary(Mul, bit, Expr::Const(step)) }
    }

    /// `sum + product`, if the sum ends in a product with the same constant factor.
    pub(super) fn common_factor(&mut self, sum: Expr, product: Expr) -> Option<Expr> {
        let Op::Binary(Mul, one, factor) = self.op(product)? else { return None };
        let orders = match self.op(sum)? {
            Op::Binary(Add, left, right) => [(left, right), (right, left)],
            _ => [(Expr::ZERO, sum); 2],
        };
        let (rest, other) = orders.into_iter().find_map(|(rest, last)| match self.op(last)? {
            Op::Binary(Mul, other, same) if same == factor => Some((rest, other)),
            _ => None,
        })?;
        let count = self.binary(Add, one, other);
        let product = self.binary(Mul, count, factor);
        Some(self.binary(Add, rest, product))
    }

    /// For a counter that the arms step by different amounts.
    fn merge_counts(&mut self, test: Expr, if_true: Expr, if_false: Expr) -> Option<Expr> {
        let (Op::Field(one), Op::Field(other)) = (self.op(if_true)?, self.op(if_false)?) else { return None };
        let ((start, step), (other_start, other_step)) =
            (self.without_constant(Add, one.of), self.without_constant(Add, other.of));
        ((start, one.shift, one.mask) == (other_start, other.shift, other.mask)).then(|| {
            let further = self.step_if(test, step.wrapping_sub(other_step));
            let sum = self.binary(Add, other.of, further);
            self.field(sum, one.shift, one.mask)
        })
    }

    /// For a subtraction that is kept only if it does not borrow, as in division. It cannot make a number any wider.
    fn merge_reduction(&mut self, test: Expr, if_true: Expr, if_false: Expr) -> Option<Expr> {
        let (Op::Binary(Below, left, right), Op::Field(Field { of, shift: 0, mask })) =
            (self.op(test)?, self.op(if_false)?)
        else {
            return None;
        };
        let width = smeared(self.possible(left));
        (self.as_difference(of)? == (left, right) && width & !mask == 0)
            .then(|| self.intern(Op::Select(test, if_true, of), self.possible(if_true) | width))
    }

    /// An expression as the OR of some others and of a constant.
    fn terms(&self, expr: Expr) -> (Vec<Expr>, u32) {
        let (mut open, mut terms, mut bits) = (vec![expr], Vec::new(), 0);
        while let Some(term) = open.pop() {
            match self.op(term) {
                None => bits |= self.possible(term),
                Some(Op::Binary(Or, left, right)) if open.len() + terms.len() < MOST_TERMS => {
                    open.extend([left, right])
                }
                Some(Op::Binary(Add, left, Expr::Const(set))) if self.possible(left) & set == 0 => {
                    open.extend([left, Expr::Const(set)])
                }
                Some(_) => terms.push(term),
            }
        }
        (terms, bits)
    }

    fn or_all<'a>(&mut self, terms: impl Iterator<Item = &'a Expr>, bits: u32) -> Expr {
        terms.fold(Expr::Const(bits), |all, &term| self.binary(Or, all, term))
    }
}
