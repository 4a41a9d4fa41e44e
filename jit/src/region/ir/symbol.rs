//! Expressions as the values that instruction meanings compute with.

use std::cell::RefCell;
use std::ops::{Add, BitAnd, BitOr, BitXor, Shl, Shr, Sub};

use forthwith_runtime::cpu::Value;

use super::{Binary, Expr, Exprs};

/// The compiler's [`Value`].
#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub expr: Expr,
    pub exprs: &'a RefCell<Exprs>,
}

impl Symbol<'_> {
    fn with(self, build: impl FnOnce(&mut Exprs, Expr) -> Expr) -> Self {
        Self { expr: build(&mut self.exprs.borrow_mut(), self.expr), ..self }
    }
}

macro_rules! symbol_operator {
    ($operator:ident, $method:ident, $binary:expr) => {
        impl $operator<u32> for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: u32) -> Self {
                self.$method(Self { expr: Expr::Const(other), ..self })
            }
        }

        impl $operator for Symbol<'_> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.with(|exprs, this| exprs.binary($binary, this, other.expr))
            }
        }
    };
}

symbol_operator!(Add, add, Binary::Add);
symbol_operator!(Sub, sub, Binary::Sub);
symbol_operator!(BitAnd, bitand, Binary::And);
symbol_operator!(BitOr, bitor, Binary::Or);
symbol_operator!(BitXor, bitxor, Binary::Xor);

impl Shl<u32> for Symbol<'_> {
    type Output = Self;
    fn shl(self, bits: u32) -> Self {
        self.with(|exprs, this| exprs.field(this, bits as i32, u32::MAX))
    }
}

impl Shr<u32> for Symbol<'_> {
    type Output = Self;
    fn shr(self, bits: u32) -> Self {
        self.with(|exprs, this| exprs.field(this, -(bits as i32), u32::MAX))
    }
}

impl Value for Symbol<'_> {
    fn is_zero(self) -> Self {
        self.with(Exprs::is_zero)
    }

    fn select(self, if_true: Self, if_false: Self) -> Self {
        self.with(|exprs, this| exprs.select(this, if_true.expr, if_false.expr))
    }

    fn count_ones(self) -> Self {
        self.with(Exprs::count_ones)
    }
}
