//! Arithmetic and logic, and the flags that they leave.

use super::registers::{A, CARRY, OVERFLOW, RESULT, flag, negative, result_of};
use super::{Instruction, Width};
use crate::cpu::{Core, Reg, Value};

/// What an instruction does with the data that it reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Use {
    Load(Reg),
    Compare(Reg),
    Or,
    And,
    Xor,
    Add,
    Subtract,
    /// BIT on memory.
    Test,
    /// BIT with an immediate operand, which sets Z alone.
    TestZero,
}

/// What an instruction does to data that it reads and writes back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    ShiftLeft,
    RotateLeft,
    ShiftRight,
    RotateRight,
    Increment,
    Decrement,
    /// TSB.
    SetBits,
    /// TRB.
    ResetBits,
}

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn apply(&mut self, operation: Use, width: Width, data: M::Value) {
        let accumulator = self.read(A, width);
        match operation {
            Use::Load(register) => self.write(register, width, data),
            Use::Compare(register) => {
                let difference = self.read(register, width) - data;
                self.m.set(CARRY, difference >> 31 ^ 1);
                self.set_result(width, difference & width.mask());
            }
            Use::Or => self.write(A, width, accumulator | data),
            Use::And => self.write(A, width, accumulator & data),
            Use::Xor => self.write(A, width, accumulator ^ data),
            Use::Add => self.add(width, data, false),
            Use::Subtract => self.add(width, data ^ width.mask(), true),
            Use::Test => {
                self.m.set(OVERFLOW, data.bit(width.bits() - 2));
                self.m.set(RESULT, result_of(data >> (width.bits() - 1), accumulator & data));
            }
            Use::TestZero => self.set_zero_flag(accumulator & data),
        }
    }

    /// Gives the changed data, and sets the flags.
    #[inline(always)]
    pub(super) fn change(&mut self, change: Change, width: Width, data: M::Value) -> M::Value {
        let (top, carry) = (width.bits() - 1, self.m.get(CARRY));
        let (changed, carry) = match change {
            Change::ShiftLeft => (data << 1 & width.mask(), data >> top),
            Change::RotateLeft => (data << 1 & width.mask() | carry, data >> top),
            Change::ShiftRight => (data >> 1, data & 1),
            Change::RotateRight => (data >> 1 | carry << top, data & 1),
            Change::Increment => ((data + 1) & width.mask(), carry),
            Change::Decrement => ((data - 1) & width.mask(), carry),
            Change::SetBits | Change::ResetBits => {
                let bits = self.read(A, width);
                self.set_zero_flag(data & bits);
                return if change == Change::SetBits { data | bits } else { data & (bits ^ width.mask()) };
            }
        };
        self.m.set(CARRY, carry);
        self.set_result(width, changed);
        changed
    }

    #[inline(always)]
    fn set_zero_flag(&mut self, result: M::Value) {
        self.m.set(RESULT, result_of(negative(self.m.get(RESULT)), result));
    }

    /// ADC, and SBC once its operand is complemented.
    #[inline(always)]
    fn add(&mut self, width: Width, right: M::Value, subtract: bool) {
        let (left, carry) = (self.read(A, width), self.m.get(CARRY));
        let (sum, unadjusted) = if self.mode.has(flag::DECIMAL) {
            add_decimal(width, [left, right, carry], self.m.constant(0), subtract)
        } else {
            (left + right + carry, left + right + carry)
        };
        self.m.set(CARRY, sum >> width.bits());
        self.m.set(OVERFLOW, ((left ^ unadjusted) & (right ^ unadjusted)).bit(width.bits() - 1));
        self.write(A, width, sum & width.mask());
    }
}

/// Adds digit by digit, also where a digit is above 9. Gives the sum with the carry above it, and the top digit before
/// its adjustment, which is what the overflow flag goes by.
#[inline(never)]
fn add_decimal<V: Value>(width: Width, [left, right, mut carry]: [V; 3], zero: V, subtract: bool) -> (V, V) {
    let (mut sum, mut unadjusted) = (zero, zero);
    for shift in (0..width.bits()).step_by(4) {
        let digit = (left >> shift & 0xf) + (right >> shift & 0xf) + carry;
        carry = (if subtract { digit } else { digit + 6 } >> 4).is_nonzero();
        let adjusted = if subtract { carry.select(digit, digit - 6) } else { carry.select(digit + 6, digit) };
        sum = sum | (adjusted & 0xf) << shift;
        unadjusted = digit << shift;
    }
    (sum | carry << width.bits(), unadjusted)
}
