//! Takes addresses apart, so that loads and stores can be told to be the same or different.

use super::Binary::{Add, Or};
use super::{Expr, Exprs, Field, Op, smeared};

/// An address taken apart as `bank | (base + offset) & ring`, less its offset.
///
/// Addresses with the same stem are equal exactly when their offsets are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stem {
    pub bank: Expr,
    pub base: Expr,
    pub ring: u32,
}

impl Stem {
    /// The stem of constant addresses.
    pub const ABSOLUTE: Stem = Stem { bank: Expr::ZERO, base: Expr::ZERO, ring: u32::MAX };
}

impl Exprs {
    /// An address as a stem and a signed offset.
    pub fn split_address(&self, address: Expr) -> (Stem, i32) {
        let (bank, within) = match self.op(address) {
            None => return (Stem::ABSOLUTE, self.possible(address) as i32),
            Some(Op::Binary(Or, left, right)) if self.is_bank_of(right, left) => (right, left),
            Some(Op::Binary(Or, left, right)) if self.is_bank_of(left, right) => (left, right),
            _ => (Expr::ZERO, address),
        };
        let (sum, ring) = match self.op(within) {
            Some(Op::Field(Field { of, shift: 0, mask: ring @ (0xff | 0xffff | 0xff_ffff) })) => (of, ring),
            _ => (within, self.ring_around(within)),
        };
        let (base, offset) = self.without_constant(Add, sum);
        let unused = ring.leading_zeros();
        (Stem { bank, base, ring }, (offset << unused) as i32 >> unused)
    }

    /// If `second` is the address after `first`, the same as one with the stem of `first`. They differ only if it
    /// wraps.
    pub fn same_ring_successor(&mut self, first: Expr, second: Expr) -> Option<Expr> {
        let (stem, offset) = self.split_address(first);
        let next = self.binary(Add, first, Expr::Const(1));
        let follows = [0xffff, 0xff_ffff]
            .into_iter()
            .any(|ring| self.possible(first) <= ring && stem.ring <= ring && self.field(next, 0, ring) == second);
        if !follows {
            return None;
        }
        let sum = self.binary(Add, stem.base, Expr::Const((offset + 1) as u32));
        let within = self.field(sum, 0, stem.ring);
        let successor = self.binary(Or, within, stem.bank);
        (self.split_address(successor) == (stem, offset + 1)).then_some(successor)
    }

    /// Whether `bank` only picks the 64 KiB that `within` lies in.
    fn is_bank_of(&self, bank: Expr, within: Expr) -> bool {
        self.possible(bank) & 0xffff == 0 && self.possible(within) <= 0xffff
    }

    fn ring_around(&self, address: Expr) -> u32 {
        if self.possible(address) <= 0xffff { 0xffff } else { smeared(self.possible(address)) | 0xff_ffff }
    }
}
