//! Registers, memory and the stack, as opcode fields name them.

use super::Instruction;
use super::registers::{A, BC, DE, F, HL, SP, WZ, flag};
use crate::cpu::{Core, Jump, Reg, Value};

/// The value of a three-bit register field that means the byte at HL.
pub(super) const AT_HL: u8 = 6;

/// Where a byte operand lies.
#[derive(Clone, Copy)]
pub(super) enum Byte<V> {
    Accumulator,
    High(Reg),
    Low(Reg),
    Memory(V),
}

/// Bits 5 to 3 and bits 2 to 0 of an opcode.
#[inline(always)]
pub(super) fn fields(opcode: u8) -> (u8, u8) {
    (opcode >> 3 & 7, opcode & 7)
}

/// The register that a field other than [`AT_HL`] names, with the halves of `hl` for H and L.
#[inline(always)]
pub(super) fn byte_register<V>(field: u8, hl: Reg) -> Byte<V> {
    match field {
        0 => Byte::High(BC),
        1 => Byte::Low(BC),
        2 => Byte::High(DE),
        3 => Byte::Low(DE),
        4 => Byte::High(hl),
        5 => Byte::Low(hl),
        _ => Byte::Accumulator,
    }
}

impl<M: Core> Instruction<'_, M> {
    /// HL, or the index register that stands in for it.
    #[inline(always)]
    pub(super) fn hl(&self) -> Reg {
        self.index.unwrap_or(HL)
    }

    /// The pair that bits 5 and 4 of an opcode name.
    #[inline(always)]
    pub(super) fn pair(&self, opcode: u8) -> Reg {
        match opcode >> 4 & 3 {
            0 => BC,
            1 => DE,
            2 => self.hl(),
            _ => SP,
        }
    }

    /// The operand that a three-bit field names. This fetches the displacement of an indexed one.
    #[inline(always)]
    pub(super) fn byte(&mut self, field: u8) -> Byte<M::Value> {
        match (field, self.index) {
            (AT_HL, None) => Byte::Memory(self.m.get(HL)),
            (AT_HL, Some(index)) => {
                let address = (self.m.get(index) + self.m.operand().sign_extend_byte()) & 0xffff;
                self.m.set(WZ, address);
                Byte::Memory(address)
            }
            _ => byte_register(field, self.hl()),
        }
    }

    #[inline(always)]
    pub(super) fn read(&mut self, byte: Byte<M::Value>) -> M::Value {
        match byte {
            Byte::Accumulator => self.m.get(A),
            Byte::High(pair) => self.m.get(pair) >> 8,
            Byte::Low(pair) => self.m.get(pair) & 0xff,
            Byte::Memory(address) => self.m.load(address),
        }
    }

    #[inline(always)]
    pub(super) fn write(&mut self, byte: Byte<M::Value>, value: M::Value) {
        match byte {
            Byte::Accumulator => self.m.set(A, value),
            Byte::High(pair) => self.m.set(pair, self.m.get(pair) & 0xff | value << 8),
            Byte::Low(pair) => self.m.set(pair, self.m.get(pair) & 0xff00 | value),
            Byte::Memory(address) => self.m.store(address, value),
        }
    }

    #[inline(always)]
    pub(super) fn af(&self) -> M::Value {
        self.m.get(F) | self.m.get(A) << 8
    }

    #[inline(always)]
    pub(super) fn set_af(&mut self, word: M::Value) {
        self.m.set(F, word & 0xff);
        self.m.set(A, word >> 8);
    }

    /// Sets a 16-bit register, wrapping.
    #[inline(always)]
    pub(super) fn set_word(&mut self, register: Reg, value: M::Value) {
        self.m.set(register, value & 0xffff);
    }

    #[inline(always)]
    pub(super) fn exchange(&mut self, one: Reg, other: Reg) {
        let held = self.m.get(one);
        self.m.set(one, self.m.get(other));
        self.m.set(other, held);
    }

    #[inline(always)]
    pub(super) fn word_operand(&mut self) -> M::Value {
        let low = self.m.operand();
        low | self.m.operand() << 8
    }

    #[inline(always)]
    pub(super) fn load_word(&mut self, address: M::Value) -> M::Value {
        let low = self.m.load(address);
        low | self.m.load((address + 1) & 0xffff) << 8
    }

    #[inline(always)]
    pub(super) fn store_word(&mut self, address: M::Value, word: M::Value) {
        self.m.store(address, word & 0xff);
        self.m.store((address + 1) & 0xffff, word >> 8);
    }

    /// `LD rr,(nn)`.
    #[inline(always)]
    pub(super) fn load_pair(&mut self, pair: Reg) {
        let address = self.word_operand();
        let word = self.load_word(address);
        self.m.set(pair, word);
        self.set_word(WZ, address + 1);
    }

    /// `LD (nn),rr`.
    #[inline(always)]
    pub(super) fn store_pair(&mut self, pair: Reg) {
        let address = self.word_operand();
        self.store_word(address, self.m.get(pair));
        self.set_word(WZ, address + 1);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, word: M::Value) {
        let top = self.m.get(SP);
        self.m.store((top - 1) & 0xffff, word >> 8);
        self.m.store((top - 2) & 0xffff, word & 0xff);
        self.set_word(SP, top - 2);
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> M::Value {
        let top = self.m.get(SP);
        self.set_word(SP, top + 2);
        self.load_word(top)
    }

    /// Tests the condition that a three-bit field names: NZ, Z, NC, C, PO, PE, P or M.
    #[inline(always)]
    pub(super) fn holds(&mut self, field: u8) -> bool {
        let flag = [flag::ZERO, flag::CARRY, flag::PARITY, flag::SIGN][usize::from(field >> 1 & 3)];
        self.m.decide(self.m.get(F) & flag) == (field & 1 == 1)
    }

    /// Jumps by way of WZ, as all but `JP (HL)` do.
    #[inline(always)]
    pub(super) fn go_to(&mut self, target: M::Value, kind: Jump) {
        self.m.set(WZ, target);
        self.m.jump(target, kind);
    }

    #[inline(always)]
    pub(super) fn call(&mut self, target: M::Value) {
        self.push(self.m.constant(self.m.pc()));
        self.go_to(target, Jump::Call);
    }

    #[inline(always)]
    pub(super) fn ret(&mut self) {
        let target = self.pop();
        self.go_to(target, Jump::Indirect);
    }
}
