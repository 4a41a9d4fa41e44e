//! Quotients and remainders. The divisor is never zero, and a quotient of cells never overflows.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{self, InstBuilder};
use forthwith_runtime::vm64::Ternary;

use super::Emitter;
use crate::word::ir::Binary::{self, *};
use crate::word::ir::Division::{self, *};
use crate::word::ir::{CellSize, Value};

const DIVISIONS: [Division; 3] = [Unsigned, Symmetric, Floored];

extern "C" fn divide_double(low: u64, high: u64, divisor: u64, division: usize, is_quotient: u64) -> u64 {
    let function = if is_quotient != 0 { Ternary::Quotient } else { Ternary::QuotientFits };
    function(DIVISIONS[division]).apply(low, high, divisor)
}

impl Emitter<'_> {
    /// Multiplies by a reciprocal, rounded up, where that has enough bits to be exact.
    pub(super) fn divide_by_constant(&mut self, function: Binary, dividend: Value, divisor: u64) -> ir::Value {
        let cell = self.graph.cell;
        if function != Quotient(Unsigned) || divisor.max(self.graph.bound(dividend)) > 1 << 63 {
            let [a, b] = [dividend, Value::constant(divisor)].map(|operand| self.exact(operand));
            return self.divide_registers(function, a, b);
        }
        let dividend = self.exact(dividend);
        if cell == CellSize::Bits16 {
            let scaled = self.cursor.ins().imul_imm_u(dividend, (1u64 << 32).div_ceil(divisor) as i64);
            return self.cursor.ins().ushr_imm_u(scaled, 32);
        }
        // The divisor is no power of two.
        let shift = divisor.ilog2();
        let reciprocal = self.constant((1u128 << (64 + shift)).div_ceil(divisor.into()) as i64);
        let scaled = self.cursor.ins().umulhi(dividend, reciprocal);
        self.cursor.ins().ushr_imm_u(scaled, i64::from(shift))
    }

    /// Small operands are quicker to divide, and need no correction for their signs.
    pub(super) fn divide(&mut self, function: Binary, operands: [Value; 2]) -> ir::Value {
        let [a, b] = operands.map(|operand| self.narrow(operand));
        if self.graph.cell == CellSize::Bits16 {
            let result = self.divide_registers(function, a, b);
            return self.cursor.ins().uextend(I64, result);
        }
        let bits = self.cursor.ins().bor(a, b);
        let high_bits = self.cursor.ins().ushr_imm_u(bits, 32);
        self.either(
            high_bits,
            |emitter| emitter.divide_registers(function, a, b),
            |emitter| {
                let [a, b] = [a, b].map(|operand| emitter.cursor.ins().ireduce(I32, operand));
                let unsigned = if matches!(function, Quotient(_)) { Quotient(Unsigned) } else { Remainder(Unsigned) };
                let result = emitter.divide_registers(unsigned, a, b);
                emitter.cursor.ins().uextend(I64, result)
            },
        )
    }

    fn divide_registers(&mut self, function: Binary, a: ir::Value, b: ir::Value) -> ir::Value {
        match function {
            Quotient(Unsigned) => self.cursor.ins().udiv(a, b),
            Remainder(Unsigned) => self.cursor.ins().urem(a, b),
            Quotient(Symmetric) => self.cursor.ins().sdiv(a, b),
            Remainder(Symmetric) => self.cursor.ins().srem(a, b),
            Quotient(Floored) => {
                let quotient = self.cursor.ins().sdiv(a, b);
                let multiple = self.cursor.ins().imul(quotient, b);
                let remainder = self.cursor.ins().isub(a, multiple);
                let correction = self.rounds_down(remainder, b);
                self.cursor.ins().iadd(quotient, correction)
            }
            Remainder(Floored) => {
                let remainder = self.cursor.ins().srem(a, b);
                let mask = self.rounds_down(remainder, b);
                let correction = self.cursor.ins().band(mask, b);
                self.cursor.ins().iadd(remainder, correction)
            }
            _ => unreachable!("it is a division"),
        }
    }

    /// -1 if a symmetric remainder has the other sign than its divisor, or else 0.
    fn rounds_down(&mut self, remainder: ir::Value, divisor: ir::Value) -> ir::Value {
        let signs = self.cursor.ins().bxor(remainder, divisor);
        let differ = self.cursor.ins().sshr_imm_u(signs, 63);
        self.cursor.ins().select(remainder, differ, remainder)
    }

    /// Most dividends fit one cell. The host divides the others.
    pub(super) fn divide_double(&mut self, function: Ternary, operands: [Value; 3]) -> ir::Value {
        let (Ternary::Quotient(division) | Ternary::QuotientFits(division)) = function;
        let is_quotient = matches!(function, Ternary::Quotient(_));
        let [low, high, divisor] = operands.map(|operand| self.exact(operand));
        let is_double = if division == Unsigned {
            high
        } else {
            let sign = self.cursor.ins().sshr_imm_u(low, 63);
            let has_high = self.cursor.ins().icmp(IntCC::NotEqual, high, sign);
            let may_overflow = self.cursor.ins().icmp_imm_s(IntCC::Equal, divisor, -1);
            self.cursor.ins().bor(has_high, may_overflow)
        };
        let index = DIVISIONS.iter().position(|&other| other == division).expect("all are there");
        let by_host = |emitter: &mut Self| {
            let [index, wanted] = [index as i64, is_quotient.into()].map(|number| emitter.constant(number));
            emitter.call_host(divide_double as *const () as usize, &[low, high, divisor, index, wanted], I64)
        };
        self.either(is_double, by_host, |emitter| match is_quotient {
            true => emitter.divide_registers(Quotient(division), low, divisor),
            false => emitter.constant(1),
        })
    }
}
