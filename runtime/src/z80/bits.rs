//! The CB table: shifts, and tests and changes of single bits.

use super::Instruction;
use super::alu::{logic_flags, shift, zero_flag};
use super::operands::{AT_HL, Byte, byte_register, fields};
use super::registers::flag::{CARRY, COPIED, HALF, SIGN};
use super::registers::{HL, WZ};
use crate::cpu::Core;

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn bit_table(&mut self, opcode: u8) {
        let place = self.byte(opcode & 7);
        self.bit_operation(opcode, place);
    }

    /// DD CB and FD CB. The displacement comes before the opcode, and the result also goes to the register it names.
    #[inline(always)]
    pub(super) fn indexed_bit_table(&mut self) {
        let place = self.byte(AT_HL);
        let opcode = self.m.opcode();
        if let Some(result) = self.bit_operation(opcode, place)
            && opcode & 7 != AT_HL
        {
            self.write(byte_register(opcode & 7, HL), result);
        }
    }

    /// Gives the byte written back, of which BIT has none.
    #[inline(always)]
    fn bit_operation(&mut self, opcode: u8, place: Byte<M::Value>) -> Option<M::Value> {
        let (y, _) = fields(opcode);
        let (byte, mask) = (self.read(place), 1u32 << y);
        let result = match opcode >> 6 {
            0 => {
                let (result, carry) = shift(y, byte, self.flags(CARRY));
                self.set_flags(logic_flags(result) | carry);
                result
            }
            1 => {
                let copied = if let Byte::Memory(_) = place { self.m.get(WZ) >> 8 } else { byte };
                let zero = zero_flag(byte & mask);
                self.set_flags(byte & (mask & SIGN) | zero | zero >> 4 | copied & COPIED | self.flags(CARRY) | HALF);
                return None;
            }
            2 => byte & !mask,
            _ => byte | mask,
        };
        self.write(place, result);
        Some(result)
    }
}
