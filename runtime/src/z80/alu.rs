//! Arithmetic and logic, and the flags that they leave.

use super::Instruction;
use super::registers::flag::{CARRY, COPIED, HALF, PARITY, SIGN, SUBTRACT, ZERO};
use super::registers::{A, F, HL, LAST, WZ, last};
use crate::cpu::{Core, Value};

/// The sign, zero and copied flags of a byte.
#[inline(always)]
pub(super) fn result_flags<V: Value>(byte: V) -> V {
    byte & (SIGN | COPIED) | zero_flag(byte)
}

#[inline(always)]
pub(super) fn zero_flag<V: Value>(result: V) -> V {
    result.is_zero() << 6
}

#[inline(always)]
pub(super) fn parity_flag<V: Value>(byte: V) -> V {
    (byte.count_ones() & 1 ^ 1) << 2
}

/// The flags of a logical operation, but for the half carry.
#[inline(always)]
pub(super) fn logic_flags<V: Value>(byte: V) -> V {
    result_flags(byte) | parity_flag(byte)
}

/// The half carry, overflow and carry flags, given the carries into bits 0 to 8 of a sum or difference.
#[inline(always)]
fn carry_flags<V: Value>(carries: V) -> V {
    let overflow = (carries >> 5 ^ carries >> 6) & PARITY;
    carries & HALF | overflow | carries.bit(8)
}

/// The byte that `left + right + carry` or `left - right - carry` gives, and all its flags.
#[inline(always)]
pub(super) fn add_bytes<V: Value>(left: V, right: V, carry: V, subtract: bool) -> (V, V) {
    let wide = if subtract { left - right - carry } else { left + right + carry };
    let byte = wide & 0xff;
    (byte, result_flags(byte) | carry_flags(left ^ right ^ wide) | if subtract { SUBTRACT } else { 0 })
}

/// The byte and the carry of RLC, RRC, RL, RR, SLA, SRA, SLL or SRL.
#[inline(always)]
pub(super) fn shift<V: Value>(operation: u8, byte: V, carry: V) -> (V, V) {
    let (left, right) = (byte << 1 & 0xff, byte >> 1);
    let (top, bottom) = (byte >> 7, byte & 1);
    match operation {
        0 => (left | top, top),
        1 => (right | bottom << 7, bottom),
        2 => (left | carry, top),
        3 => (right | carry << 7, bottom),
        4 => (left, top),
        5 => (right | byte & 0x80, bottom),
        6 => (left | 1, top),
        _ => (right, bottom),
    }
}

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn flags(&self, mask: u32) -> M::Value {
        self.m.get(F) & mask
    }

    #[inline(always)]
    pub(super) fn set_flags(&mut self, flags: M::Value) {
        self.m.set(F, flags);
        self.m.set(LAST, self.m.constant(last::SET_FLAGS));
    }

    /// ADD, ADC, SUB, SBC, AND, XOR, OR or CP.
    #[inline(always)]
    pub(super) fn accumulate(&mut self, operation: u8, operand: M::Value) {
        let (a, no_carry) = (self.m.get(A), self.m.constant(0));
        let (result, flags) = match operation {
            0 => add_bytes(a, operand, no_carry, false),
            1 => add_bytes(a, operand, self.flags(CARRY), false),
            2 => add_bytes(a, operand, no_carry, true),
            3 => add_bytes(a, operand, self.flags(CARRY), true),
            4 => (a & operand, logic_flags(a & operand) | HALF),
            5 => (a ^ operand, logic_flags(a ^ operand)),
            6 => (a | operand, logic_flags(a | operand)),
            _ => (a, add_bytes(a, operand, no_carry, true).1 & !COPIED | operand & COPIED),
        };
        self.m.set(A, result);
        self.set_flags(flags);
    }

    /// INC or DEC of the operand that a field names.
    #[inline(always)]
    pub(super) fn step_byte(&mut self, field: u8, down: bool) {
        let place = self.byte(field);
        let (result, flags) = add_bytes(self.read(place), self.m.constant(1), self.m.constant(0), down);
        self.write(place, result);
        self.set_flags(flags & !CARRY | self.flags(CARRY));
    }

    /// `ADD HL,rr`, which leaves sign, zero and parity alone.
    #[inline(always)]
    pub(super) fn add_word(&mut self, right: M::Value) {
        let left = self.m.get(self.hl());
        let sum = left + right;
        self.set_word(WZ, left + 1);
        self.set_word(self.hl(), sum);
        let half = (left ^ right ^ sum) >> 8 & HALF;
        self.set_flags(self.flags(SIGN | ZERO | PARITY) | sum >> 8 & COPIED | half | sum.bit(16));
    }

    /// `ADC HL,rr` or `SBC HL,rr`.
    #[inline(always)]
    pub(super) fn add_word_with_carry(&mut self, right: M::Value, subtract: bool) {
        let (left, carry) = (self.m.get(HL), self.flags(CARRY));
        let wide = if subtract { left - right - carry } else { left + right + carry };
        let word = wide & 0xffff;
        self.set_word(WZ, left + 1);
        self.m.set(HL, word);
        let flags = word >> 8 & (SIGN | COPIED) | zero_flag(word) | carry_flags((left ^ right ^ wide) >> 8);
        self.set_flags(flags | if subtract { SUBTRACT } else { 0 });
    }

    /// RLCA, RRCA, RLA, RRA, DAA, CPL, SCF or CCF.
    #[inline(always)]
    pub(super) fn adjust_accumulator(&mut self, operation: u8) {
        let (a, carry, kept) = (self.m.get(A), self.flags(CARRY), self.flags(SIGN | ZERO | PARITY));
        // Bits 3 and 5 of F leak into those of A, unless the previous instruction drove the flags.
        let leaked = (a | (self.previous & last::SET_FLAGS).select(self.m.constant(0), self.m.get(F))) & COPIED;
        let (result, flags) = match operation {
            0..=3 => {
                let (result, carry) = shift(operation, a, carry);
                (result, kept | result & COPIED | carry)
            }
            4 => self.decimal_adjust(a),
            5 => (a ^ 0xff, kept | carry | (a ^ 0xff) & COPIED | HALF | SUBTRACT),
            6 => (a, kept | leaked | CARRY),
            _ => (a, kept | leaked | carry << 4 | carry ^ CARRY),
        };
        self.m.set(A, result);
        self.set_flags(flags);
    }

    #[inline(always)]
    fn decimal_adjust(&self, a: M::Value) -> (M::Value, M::Value) {
        let zero = self.m.constant(0);
        let low_digit_over = self.flags(HALF) | ((a & 0x0f) + 6) & 0x10;
        let carry = self.flags(CARRY) | (a + 0x66).bit(8);
        let correction = low_digit_over.select(zero + 0x06, zero) | carry.select(zero + 0x60, zero);
        let result = self.flags(SUBTRACT).select(a - correction, a + correction) & 0xff;
        (result, logic_flags(result) | (a ^ result) & HALF | self.flags(SUBTRACT) | carry)
    }
}
