//! Register values that compiled code leaves for the host to work out, should they ever be needed.
//!
//! Most of what a fragment hands on, the flags above all, is overwritten unread by the next. It matters only if that
//! one takes its side exit. So a commit saves the few inputs that such values come from, and says which
//! [`LazyRegisters`] will materialise them.

use arrayvec::ArrayVec;
use forthwith_runtime::cpu::{Reg, Registers};

use super::ir::{Binary, Expr, Exprs, Op};

/// The most numbers that one lazy starts from.
pub const MOST_INPUTS: usize = 6;
/// Saving an input costs about as much as this many operations.
const INPUT_COST: usize = 2;
const MOST_STEPS: usize = 64;

#[derive(Clone, Default)]
pub struct LazyRegisters {
    pub inputs: Vec<Expr>,
    /// Each expression comes after its operands.
    steps: Vec<(Expr, Op)>,
    results: Vec<(Reg, Expr)>,
}

impl LazyRegisters {
    pub fn is_empty(&self) -> bool {
        self.results.is_empty()
    }

    /// Takes on a register if that is cheaper than computing it. `is_at_hand` tells what is computed anyway.
    pub fn offer(&mut self, exprs: &Exprs, register: Reg, value: Expr, is_at_hand: &impl Fn(Expr) -> bool) -> bool {
        let mut larger = self.clone();
        larger.gather(exprs, value, is_at_hand);
        let (inputs, steps) = (larger.inputs.len() - self.inputs.len(), larger.steps.len() - self.steps.len());
        let pays = inputs * INPUT_COST <= steps + 1;
        let fits = larger.inputs.len() <= MOST_INPUTS && larger.steps.len() < MOST_STEPS;
        if pays && fits {
            larger.results.push((register, value));
            *self = larger;
        }
        pays && fits
    }

    fn gather(&mut self, exprs: &Exprs, expr: Expr, is_at_hand: &impl Fn(Expr) -> bool) {
        let is_known = self.inputs.contains(&expr) || self.steps.iter().any(|&(step, _)| step == expr);
        let Some(op) = exprs.op(expr).filter(|_| !is_known && self.steps.len() < MOST_STEPS) else { return };
        // Flags are bits picked out of a sum and its terms, and what lies behind those could be anything.
        let is_plain = matches!(
            op,
            Op::Register(_) | Op::Load(..) | Op::Select(..) | Op::Binary(Binary::Add | Binary::Sub, _, Expr::Node(_))
        );
        if is_plain || is_at_hand(expr) {
            return self.inputs.push(expr);
        }
        op.operands().for_each(|operand| self.gather(exprs, operand, is_at_hand));
        self.steps.push((expr, op));
    }

    /// Sets the registers, given the values that the inputs had.
    pub fn materialise(&self, inputs: &[u32; MOST_INPUTS], registers: &mut Registers) {
        let mut known: ArrayVec<_, { MOST_INPUTS + MOST_STEPS }> = self.inputs.iter().copied().zip(*inputs).collect();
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
