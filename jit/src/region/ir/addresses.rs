//! Takes addresses apart, so that loads and stores can be told to be the same or different.

use super::Binary::{Add, Or};
use super::{Expr, Exprs, Field, Op, smeared};

/// An address taken apart as `bank | (index + offset) & wrap_mask`, less its offset.
///
/// Addresses with the same base are equal exactly when their offsets are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct BaseAddress {
    pub bank: Expr,
    pub index: Expr,
    pub wrap_mask: u32,
}

impl BaseAddress {
    /// The base of constant addresses.
    pub const ABSOLUTE: BaseAddress = BaseAddress { bank: Expr::ZERO, index: Expr::ZERO, wrap_mask: u32::MAX };
}

impl Exprs {
    /// An address as a base and a signed offset.
    pub fn split_address(&self, address: Expr) -> (BaseAddress, i32) {
        let (bank, within) = match self.op(address) {
            None => return (BaseAddress::ABSOLUTE, self.possible(address) as i32),
            Some(Op::Binary(Or, left, right)) if self.is_bank_of(right, left) => (right, left),
            Some(Op::Binary(Or, left, right)) if self.is_bank_of(left, right) => (left, right),
            _ => (Expr::ZERO, address),
        };
        let (sum, wrap_mask) = match self.op(within) {
            Some(Op::Field(Field { of, shift: 0, mask: wrap_mask @ (0xff | 0xffff | 0xff_ffff) })) => (of, wrap_mask),
            _ => (within, self.wrap_mask_of(within)),
        };
        let (index, offset) = self.without_constant(Add, sum);
        let unused = wrap_mask.leading_zeros();
        (BaseAddress { bank, index, wrap_mask }, (offset << unused) as i32 >> unused)
    }

    /// If `second` is the address after `first`, the same as one with the base of `first`. They differ only if it
    /// wraps.
    pub fn successor_with_same_base(&mut self, first: Expr, second: Expr) -> Option<Expr> {
        let (base, offset) = self.split_address(first);
        let next = self.binary(Add, first, Expr::Const(1));
        let follows = [0xffff, 0xff_ffff].into_iter().any(|wrap_mask| {
            self.possible(first) <= wrap_mask && base.wrap_mask <= wrap_mask && self.field(next, 0, wrap_mask) == second
        });
        if !follows {
            return None;
        }
        let sum = self.binary(Add, base.index, Expr::Const((offset + 1) as u32));
        let within = self.field(sum, 0, base.wrap_mask);
        let successor = self.binary(Or, within, base.bank);
        (self.split_address(successor) == (base, offset + 1)).then_some(successor)
    }

    /// Whether `bank` only picks the 64 KiB that `within` lies in, or the page that it wraps in.
    fn is_bank_of(&self, bank: Expr, within: Expr) -> bool {
        match (bank, self.op(within)) {
            (Expr::Const(page), Some(Op::Field(Field { shift: 0, mask: 0xff, .. }))) => page & 0xff == 0,
            _ => self.possible(bank) & 0xffff == 0 && self.possible(within) <= 0xffff,
        }
    }

    fn wrap_mask_of(&self, address: Expr) -> u32 {
        if self.possible(address) <= 0xffff { 0xffff } else { smeared(self.possible(address)) | 0xff_ffff }
    }
}
