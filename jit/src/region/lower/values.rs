//! Expressions, each computed once on a path, when it is first needed.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::{ACCESS, Lowering};
use crate::code::backend::POINTER;
use crate::region::ir::Address;
use crate::region::ir::{Binary, Expr, Field, Op, Width, shifted};

impl Lowering<'_, '_> {
    /// The host address of a guest byte, as a pointer and an offset. Whatever the guest does, it is in the arena.
    pub(super) fn pointer(&mut self, Address { origin, displacement }: Address) -> (Value, i32) {
        let last = self.space.size() as u32 - 1;
        if let Expr::Const(origin) = origin {
            return (self.base, ((origin & last) + displacement) as i32);
        }
        let (index, offset) = self.plan.as_plain_sum(origin).unwrap_or((origin, 0));
        let pointer = self.pointers.get(&index).copied().unwrap_or_else(|| {
            let mut address = self.value(index);
            if self.plan.exprs.possible(index) > last {
                address = self.builder.ins().band_imm_u(address, i64::from(last));
            }
            let address = self.builder.ins().uextend(POINTER, address);
            self.builder.ins().iadd(self.base, address)
        });
        if self.pointers.insert(index, pointer).is_none() {
            self.pointed.push(index);
        }
        (pointer, offset + displacement as i32)
    }

    pub(super) fn constant(&mut self, number: u32) -> Value {
        self.builder.ins().iconst(I32, i64::from(number))
    }

    /// A value of any width that is nonzero when `expr` is.
    pub(super) fn test(&mut self, expr: Expr) -> Value {
        let (condition, left, right) = match self.plan.exprs.op(expr) {
            Some(Op::Binary(Binary::Xor | Binary::Sub, left, right)) => (IntCC::NotEqual, left, right),
            Some(Op::Binary(Binary::Below, left, right)) => (IntCC::UnsignedLessThan, left, right),
            Some(Op::IsZero(of)) => (IntCC::Equal, of, Expr::ZERO),
            _ => return self.value(expr),
        };
        let (left, right) = (self.value(left), self.value(right));
        self.builder.ins().icmp(condition, left, right)
    }

    pub(super) fn value(&mut self, expr: Expr) -> Value {
        let Some(op) = self.plan.exprs.op(expr) else { return self.constant(self.plan.exprs.possible(expr)) };
        if let Some(&value) = self.values.get(&expr) {
            return value;
        }
        let value = self.compute(expr, op);
        self.values.insert(expr, value);
        self.computed.push(expr);
        value
    }

    fn compute(&mut self, expr: Expr, op: Op) -> Value {
        match op {
            Op::Register(register) => self.register(register),
            Op::Load(origin, width) => {
                let (pointer, offset) = self.pointer(Address { origin, displacement: 0 });
                match width {
                    Width::Byte => self.builder.ins().uload8(I32, ACCESS, pointer, offset),
                    _ => self.builder.ins().uload16(I32, ACCESS, pointer, offset),
                }
            }
            Op::Field(field) => self.field(field),
            Op::IsZero(_) | Op::Binary(Binary::Below, ..) => {
                let flag = self.test(expr);
                self.builder.ins().uextend(I32, flag)
            }
            Op::Binary(operator, left, right) => {
                let (left, right) = (self.value(left), self.value(right));
                match operator {
                    Binary::Add => self.builder.ins().iadd(left, right),
                    Binary::Sub => self.builder.ins().isub(left, right),
                    Binary::And => self.builder.ins().band(left, right),
                    Binary::Or => self.builder.ins().bor(left, right),
                    Binary::Mul => self.builder.ins().imul(left, right),
                    _ => self.builder.ins().bxor(left, right),
                }
            }
            Op::CountOnes(of) => {
                let of = self.value(of);
                self.builder.ins().popcnt(of)
            }
            Op::Select(test, if_true, if_false) => {
                let (test, if_true, if_false) = (self.test(test), self.value(if_true), self.value(if_false));
                self.builder.ins().select(test, if_true, if_false)
            }
        }
    }

    fn field(&mut self, Field { of, shift, mask }: Field) -> Value {
        let value = self.value(of);
        let value = match shift {
            0 => value,
            1.. => self.builder.ins().ishl_imm_u(value, i64::from(shift)),
            _ => self.builder.ins().ushr_imm_u(value, i64::from(-shift)),
        };
        let is_needless = shifted(self.plan.exprs.possible(of), shift) == mask;
        if is_needless { value } else { self.builder.ins().band_imm_u(value, i64::from(mask)) }
    }
}
