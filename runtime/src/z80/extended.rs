//! The ED table. Its gaps do nothing, and its mirrors do what the documented opcodes do.

use super::Instruction;
use super::alu::{add_bytes, logic_flags, result_flags};
use super::operands::{AT_HL, byte_register, fields};
use super::registers::flag::CARRY;
use super::registers::{A, BC, CONTROL, HL, LAST, REFRESH, WZ, control, last};
use crate::cpu::Core;

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn extended_table(&mut self, opcode: u8) {
        match opcode {
            0x40..=0x7f => self.second_quarter(opcode),
            0xa0..=0xbf if opcode & 4 == 0 => self.block_instruction(opcode),
            _ => {}
        }
    }

    #[inline(always)]
    fn second_quarter(&mut self, opcode: u8) {
        let (y, z) = fields(opcode);
        let (pair, a, state) = (self.pair(opcode), self.m.get(A), self.m.get(CONTROL));
        match (z, y) {
            (0, _) => self.input_register(y),
            (1, _) => self.output_register(y),
            (2, _) => self.add_word_with_carry(self.m.get(pair), y & 1 == 0),
            (3, 0 | 2 | 4 | 6) => self.store_pair(pair),
            (3, _) => self.load_pair(pair),
            (4, _) => {
                // NEG
                let zero = self.m.constant(0);
                let (result, flags) = add_bytes(zero, a, zero, true);
                self.m.set(A, result);
                self.set_flags(flags);
            }
            (5, _) => {
                // RETN and RETI
                self.m.set(CONTROL, state & !control::IFF1 | state >> 1 & control::IFF1);
                self.ret();
            }
            (6, _) => {
                let mode: u32 = [0, 0, 1, 2][usize::from(y & 3)];
                self.m.set(CONTROL, state & !control::MODE | mode << control::MODE_SHIFT);
            }
            (_, 0) => self.m.set(CONTROL, state & !control::I | a << 8), // LD I,A
            (_, 1) => {
                // LD R,A
                self.m.set(CONTROL, state & !control::R_TOP | a & control::R_TOP);
                self.m.set(REFRESH, a & 0x7f);
            }
            (_, 2) => self.load_special(state >> 8),
            (_, 3) => self.load_special(state & control::R_TOP | self.m.get(REFRESH)),
            (_, 4 | 5) => self.rotate_digits(y == 5),
            _ => {}
        }
    }

    /// `IN r,(C)`. In the place of (HL), only the flags are kept.
    #[inline(always)]
    fn input_register(&mut self, field: u8) {
        let port = self.m.get(BC);
        let Some(byte) = self.input(port) else { return };
        if field != AT_HL {
            self.write(byte_register(field, HL), byte);
        }
        self.set_word(WZ, port + 1);
        self.set_flags(logic_flags(byte) | self.flags(CARRY));
    }

    /// `OUT (C),r`. In the place of (HL), zero goes out.
    #[inline(always)]
    fn output_register(&mut self, field: u8) {
        let port = self.m.get(BC);
        let byte = if field == AT_HL { self.m.constant(0) } else { self.read(byte_register(field, HL)) };
        let Some(()) = self.output(port, byte) else { return };
        self.set_word(WZ, port + 1);
    }

    /// `LD A,I` or `LD A,R`, which put IFF2 in the parity flag.
    #[inline(always)]
    fn load_special(&mut self, byte: M::Value) {
        self.m.set(A, byte);
        self.set_flags(result_flags(byte) | (self.m.get(CONTROL) & control::IFF2) << 1 | self.flags(CARRY));
        self.m.set(LAST, self.m.get(LAST) | last::READ_IFF2);
    }

    /// RLD or RRD.
    #[inline(always)]
    fn rotate_digits(&mut self, left: bool) {
        let (a, address) = (self.m.get(A), self.m.get(HL));
        let byte = self.m.load(address);
        let (stored, digit) = if left { (byte << 4 | a & 0x0f, byte >> 4) } else { (a << 4 | byte >> 4, byte & 0x0f) };
        let result = a & 0xf0 | digit;
        self.m.store(address, stored & 0xff);
        self.m.set(A, result);
        self.set_word(WZ, address + 1);
        self.set_flags(logic_flags(result) | self.flags(CARRY));
    }
}
