//! Register values that compiled code leaves for the host to work out, should they ever be needed.
//!
//! Most of what a fragment hands on, the flags above all, is overwritten unread by the next. It matters only if that
//! one bails. So a commit saves the few numbers that such values come from, and the number of a recipe for them.

use arrayvec::ArrayVec;
use forthwith_runtime::cpu::{Reg, Registers};

use super::expr::{Binary, Expr, Exprs, Op};

/// The most numbers that one recipe starts from.
pub const MOST_INGREDIENTS: usize = 6;
/// Saving an ingredient costs about as much as this many operations.
const INGREDIENT_COST: usize = 2;
const MOST_STEPS: usize = 64;

#[derive(Clone, Default)]
pub struct Recipe {
    pub ingredients: Vec<Expr>,
    /// Each expression comes after its operands.
    steps: Vec<(Expr, Op)>,
    results: Vec<(Reg, Expr)>,
}

impl Recipe {
    pub fn is_empty(&self) -> bool {
        self.results.is_empty()
    }

    /// Takes on a register if that is cheaper than computing it. `is_at_hand` tells what is computed anyway.
    pub fn offer(&mut self, exprs: &Exprs, register: Reg, value: Expr, is_at_hand: &impl Fn(Expr) -> bool) -> bool {
        let mut larger = self.clone();
        larger.gather(exprs, value, is_at_hand);
        let (ingredients, steps) =
            (larger.ingredients.len() - self.ingredients.len(), larger.steps.len() - self.steps.len());
        let pays = ingredients * INGREDIENT_COST <= steps + 1;
        let fits = larger.ingredients.len() <= MOST_INGREDIENTS && larger.steps.len() < MOST_STEPS;
        if pays && fits {
            larger.results.push((register, value));
            *self = larger;
        }
        pays && fits
    }

    fn gather(&mut self, exprs: &Exprs, expr: Expr, is_at_hand: &impl Fn(Expr) -> bool) {
        let is_known = self.ingredients.contains(&expr) || self.steps.iter().any(|&(step, _)| step == expr);
        let Some(op) = exprs.op(expr).filter(|_| !is_known && self.steps.len() < MOST_STEPS) else { return };
        // Flags are bits picked out of a sum and its terms, and what lies behind those could be anything.
        let is_plain = matches!(
            op,
            Op::Register(_) | Op::Load(..) | Op::Select(..) | Op::Binary(Binary::Add | Binary::Sub, _, Expr::Node(_))
        );
        if is_plain || is_at_hand(expr) {
            return self.ingredients.push(expr);
        }
        op.operands().for_each(|operand| self.gather(exprs, operand, is_at_hand));
        self.steps.push((expr, op));
    }

    /// Sets the registers, given the values that the ingredients had.
    pub fn cook(&self, ingredients: &[u32; MOST_INGREDIENTS], registers: &mut Registers) {
        let mut known: ArrayVec<_, { MOST_INGREDIENTS + MOST_STEPS }> =
            self.ingredients.iter().copied().zip(*ingredients).collect();
        let value = |known: &[(Expr, u32)], expr: Expr| {
            expr.constant().or_else(|| known.iter().find(|&&(other, _)| other == expr).map(|&(_, value)| value))
        };
        for &(expr, op) in &self.steps {
            known.extend(op.apply(|operand| value(&known, operand)).map(|value| (expr, value)));
        }
        for &(register, expr) in &self.results {
            registers[register] = value(&known, expr).expect("each step comes after its operands");
        }
    }
}
