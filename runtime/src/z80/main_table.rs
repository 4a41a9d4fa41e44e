//! The instructions without a prefix, which DD and FD turn from HL to an index register.

use super::Instruction;
use super::operands::{AT_HL, Byte, byte_register, fields};
use super::registers::{A, AF_ALT, BC, BC_ALT, CONTROL, DE, DE_ALT, HL, HL_ALT, LAST, SP, WZ, control, last};
use crate::cpu::{Core, Jump, Trap, Value};

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn main_table(&mut self, opcode: u8) {
        let (y, z) = fields(opcode);
        match opcode {
            0x00..=0x3f => self.first_quarter(opcode),
            0x76 => self.m.trap(Trap::Wait), // HALT
            0x40..=0x7f => self.load_byte(y, z),
            0x80..=0xbf => {
                let source = self.byte(z);
                let operand = self.read(source);
                self.accumulate(y, operand);
            }
            0xc0..=0xff => self.last_quarter(opcode),
        }
    }

    #[inline(always)]
    fn first_quarter(&mut self, opcode: u8) {
        let (y, z) = fields(opcode);
        let pair = self.pair(opcode);
        match (z, y) {
            (0, 0) => {} // NOP
            (0, 1) => {
                // EX AF,AF'
                let other = self.m.get(AF_ALT);
                self.m.set(AF_ALT, self.af());
                self.set_af(other);
            }
            (0, _) => self.jump_relative(y),
            (1, 0 | 2 | 4 | 6) => {
                // LD rr,nn
                let word = self.word_operand();
                self.m.set(pair, word);
            }
            (1, _) => self.add_word(self.m.get(pair)),
            (2, 4) => self.store_pair(pair),
            (2, 5) => self.load_pair(pair),
            (2, _) => {
                let address = if y < 4 { self.m.get(pair) } else { self.word_operand() };
                if y & 1 == 0 { self.store_accumulator(address) } else { self.load_accumulator(address) }
            }
            (3, 0 | 2 | 4 | 6) => self.set_word(pair, self.m.get(pair) + 1),
            (3, _) => self.set_word(pair, self.m.get(pair) - 1),
            (4, _) => self.step_byte(y, false),
            (5, _) => self.step_byte(y, true),
            (6, _) => {
                // LD r,n
                let target = self.byte(y);
                let byte = self.m.operand();
                self.write(target, byte);
            }
            _ => self.adjust_accumulator(y),
        }
    }

    #[inline(always)]
    fn last_quarter(&mut self, opcode: u8) {
        let (y, z) = fields(opcode);
        let (pair, hl) = (self.pair(opcode), self.hl());
        match (z, y) {
            (0, _) => {
                if self.holds(y) {
                    self.ret();
                }
            }
            (1, 1) => self.ret(),
            (1, 3) => {
                // EXX
                self.exchange(BC, BC_ALT);
                self.exchange(DE, DE_ALT);
                self.exchange(HL, HL_ALT);
            }
            (1, 5) => self.m.jump(self.m.get(hl), Jump::Indirect),
            (1, 7) => self.m.set(SP, self.m.get(hl)),
            (1, _) => {
                let word = self.pop();
                if pair == SP { self.set_af(word) } else { self.m.set(pair, word) }
            }
            (2, _) | (3, 0) => {
                let target = self.latched_target();
                if z == 3 || self.holds(y) {
                    self.m.jump(target, Jump::Direct);
                }
            }
            (3, 2) => self.output_accumulator(),
            (3, 3) => self.input_accumulator(),
            (3, 4) => {
                // EX (SP),HL
                let word = self.pop();
                self.push(self.m.get(hl));
                self.m.set(hl, word);
                self.m.set(WZ, word);
            }
            (3, 5) => self.exchange(DE, HL),
            (3, 6) => self.m.set(CONTROL, self.m.get(CONTROL) & !(control::IFF1 | control::IFF2)), // DI
            (3, 7) => {
                // EI
                self.m.set(CONTROL, self.m.get(CONTROL) | control::IFF1 | control::IFF2);
                self.m.set(LAST, self.m.constant(last::ENABLED_INTERRUPTS));
            }
            (4, _) | (5, 1) => {
                let target = self.latched_target();
                if z == 5 || self.holds(y) {
                    self.call(target);
                }
            }
            (5, 0 | 2 | 4) => self.push(self.m.get(pair)),
            (5, 6) => self.push(self.af()),
            (6, _) => {
                let operand = self.m.operand();
                self.accumulate(y, operand);
            }
            (7, _) => self.call(self.m.constant(u32::from(y) * 8)), // RST
            _ => unreachable!("prefixes are decoded before this table"),
        }
    }

    /// `LD r,r'`. Beside an indexed operand, H and L are themselves.
    #[inline(always)]
    fn load_byte(&mut self, to: u8, from: u8) {
        let (target, source) = match (to, from) {
            (AT_HL, _) => (self.byte(to), byte_register(from, HL)),
            (_, AT_HL) => (byte_register(to, HL), self.byte(from)),
            _ => (self.byte(to), self.byte(from)),
        };
        let byte = self.read(source);
        self.write(target, byte);
    }

    /// DJNZ, JR, or JR on one of the first four conditions.
    #[inline(always)]
    fn jump_relative(&mut self, kind: u8) {
        let offset = self.m.operand().sign_extend_byte();
        let taken = match kind {
            2 => {
                let count = (self.read(Byte::High(BC)) - 1) & 0xff;
                self.write(Byte::High(BC), count);
                self.m.decide(count)
            }
            3 => true,
            _ => self.holds(kind - 4),
        };
        if taken {
            self.go_to((offset + self.m.pc()) & 0xffff, Jump::Direct);
        }
    }

    /// The operand of JP or CALL, which reaches WZ whether or not the condition holds.
    #[inline(always)]
    fn latched_target(&mut self) -> M::Value {
        let target = self.word_operand();
        self.m.set(WZ, target);
        target
    }

    #[inline(always)]
    fn load_accumulator(&mut self, address: M::Value) {
        let byte = self.m.load(address);
        self.m.set(A, byte);
        self.set_word(WZ, address + 1);
    }

    #[inline(always)]
    fn store_accumulator(&mut self, address: M::Value) {
        let a = self.m.get(A);
        self.m.store(address, a);
        self.m.set(WZ, (address + 1) & 0xff | a << 8);
    }

    #[inline(always)]
    fn input_accumulator(&mut self) {
        let port = self.m.operand() | self.m.get(A) << 8;
        let Some(byte) = self.input(port) else { return };
        self.m.set(A, byte);
        self.set_word(WZ, port + 1);
    }

    #[inline(always)]
    fn output_accumulator(&mut self) {
        let (port, a) = (self.m.operand(), self.m.get(A));
        let Some(()) = self.output(port | a << 8, a) else { return };
        self.m.set(WZ, (port + 1) & 0xff | a << 8);
    }
}
