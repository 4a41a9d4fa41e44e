//! The opcode map.

use super::addressing::Addressing::{self, *};
use super::alu::{Change, Use};
use super::control::{BRK, COP};
use super::registers::{A, CARRY, MASKED, OVERFLOW, RESULT, S, X, Y, flag, negative, nonzero};
use super::stack::Origin::{New, Old};
use super::{Instruction, Width};
use crate::cpu::{Core, Direction, Jump, Reg, Trap};

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn execute(&mut self, opcode: u8) {
        match opcode {
            0xa2 => self.use_immediate(Use::Load(X)), // LDX
            0xa6 | 0xae | 0xb6 | 0xbe => self.use_memory(Use::Load(X), short_form(opcode, Y)),
            0xa0 => self.use_immediate(Use::Load(Y)), // LDY
            0xa4 | 0xac | 0xb4 | 0xbc => self.use_memory(Use::Load(Y), short_form(opcode, X)),
            0xe0 => self.use_immediate(Use::Compare(X)), // CPX
            0xe4 | 0xec => self.use_memory(Use::Compare(X), short_form(opcode, X)),
            0xc0 => self.use_immediate(Use::Compare(Y)), // CPY
            0xc4 | 0xcc => self.use_memory(Use::Compare(Y), short_form(opcode, X)),
            0x89 => self.use_immediate(Use::TestZero), // BIT
            0x24 | 0x2c | 0x34 | 0x3c => self.use_memory(Use::Test, short_form(opcode, X)),

            0x86 | 0x8e | 0x96 => self.store_register(X, short_form(opcode, Y)), // STX
            0x84 | 0x8c | 0x94 => self.store_register(Y, short_form(opcode, X)), // STY
            0x64 | 0x74 | 0x9e => self.store_zero(short_form(opcode, X)),        // STZ
            0x9c => self.store_zero(Absolute),

            0x0a => self.change_register(Change::ShiftLeft, A), // ASL
            0x06 | 0x0e | 0x16 | 0x1e => self.change_memory(Change::ShiftLeft, short_form(opcode, X)),
            0x2a => self.change_register(Change::RotateLeft, A), // ROL
            0x26 | 0x2e | 0x36 | 0x3e => self.change_memory(Change::RotateLeft, short_form(opcode, X)),
            0x4a => self.change_register(Change::ShiftRight, A), // LSR
            0x46 | 0x4e | 0x56 | 0x5e => self.change_memory(Change::ShiftRight, short_form(opcode, X)),
            0x6a => self.change_register(Change::RotateRight, A), // ROR
            0x66 | 0x6e | 0x76 | 0x7e => self.change_memory(Change::RotateRight, short_form(opcode, X)),
            0x3a => self.change_register(Change::Decrement, A), // DEC
            0xc6 | 0xce | 0xd6 | 0xde => self.change_memory(Change::Decrement, short_form(opcode, X)),
            0x1a => self.change_register(Change::Increment, A), // INC
            0xe6 | 0xee | 0xf6 | 0xfe => self.change_memory(Change::Increment, short_form(opcode, X)),
            0x04 | 0x0c => self.change_memory(Change::SetBits, short_form(opcode, X)), // TSB
            0x14 => self.change_memory(Change::ResetBits, Direct),                     // TRB
            0x1c => self.change_memory(Change::ResetBits, Absolute),
            0xca => self.change_register(Change::Decrement, X), // DEX
            0x88 => self.change_register(Change::Decrement, Y), // DEY
            0xe8 => self.change_register(Change::Increment, X), // INX
            0xc8 => self.change_register(Change::Increment, Y), // INY

            0xaa => self.transfer(A, X),                                              // TAX
            0xa8 => self.transfer(A, Y),                                              // TAY
            0x8a => self.transfer(X, A),                                              // TXA
            0x9b => self.transfer(X, Y),                                              // TXY
            0x98 => self.transfer(Y, A),                                              // TYA
            0xbb => self.transfer(Y, X),                                              // TYX
            0xba => self.transfer(S, X),                                              // TSX
            0x3b => self.write(A, Width::Word, self.m.get(S)),                        // TSC
            0x9a => self.set_stack_pointer(self.m.get(X)),                            // TXS
            0x1b => self.set_stack_pointer(self.m.get(A)),                            // TCS
            0x7b => self.write(A, Width::Word, self.number(self.mode.direct_page())), // TDC
            0x5b => self.set_direct_page(self.m.get(A)),                              // TCD
            0xeb => self.exchange_bytes(),                                            // XBA
            0x54 => self.move_block(Direction::Up),                                   // MVN
            0x44 => self.move_block(Direction::Down),                                 // MVP

            0x48 => self.push_register(A),                                           // PHA
            0xda => self.push_register(X),                                           // PHX
            0x5a => self.push_register(Y),                                           // PHY
            0x08 => self.push(Old, Width::Byte, self.status()),                      // PHP
            0x8b => self.push(Old, Width::Byte, self.number(self.mode.data_bank())), // PHB
            0x4b => self.push(Old, Width::Byte, self.number(self.program_bank() >> 16)), // PHK
            0x0b => self.push(New, Width::Word, self.number(self.mode.direct_page())), // PHD
            0xf4 => self.push_operand(),                                             // PEA
            0xd4 => self.push_pointer(),                                             // PEI
            0x62 => self.push_relative(),                                            // PER
            0x68 => self.pull_register(A),                                           // PLA
            0xfa => self.pull_register(X),                                           // PLX
            0x7a => self.pull_register(Y),                                           // PLY
            0x28 => self.pull_status(),                                              // PLP
            0xab => self.pull_data_bank(),                                           // PLB
            0x2b => self.pull_direct_page(),                                         // PLD

            0x10 | 0x30 => self.branch_if(negative(self.m.get(RESULT)), opcode == 0x30), // BPL BMI
            0x50 | 0x70 => self.branch_if(self.m.get(OVERFLOW), opcode == 0x70),         // BVC BVS
            0x90 | 0xb0 => self.branch_if(self.m.get(CARRY), opcode == 0xb0),            // BCC BCS
            0xd0 | 0xf0 => self.branch_if(nonzero(self.m.get(RESULT)), opcode == 0xd0),  // BNE BEQ
            0x80 => self.branch(Width::Byte),                                            // BRA
            0x82 => self.branch(Width::Word),                                            // BRL
            0x4c => self.jump(),                                                         // JMP
            0x6c => self.jump_indirect(),
            0x7c => self.jump_through_table(Jump::Indirect),
            0x5c => self.jump_long(), // JML
            0xdc => self.jump_indirect_long(),
            0x20 => self.call(), // JSR
            0xfc => self.jump_through_table(Jump::Call),
            0x22 => self.call_long(),             // JSL
            0x60 => self.return_from_call(),      // RTS
            0x6b => self.return_from_long_call(), // RTL
            0x40 => self.return_from_interrupt(), // RTI
            0x00 => {
                self.software_interrupt(BRK);
                self.m.trap(Trap::Break);
            }
            0x02 => self.software_interrupt(COP),

            0x18 | 0x38 => self.set_flag(CARRY, opcode == 0x38), // CLC SEC
            0x58 | 0x78 => self.set_flag(MASKED, opcode == 0x78), // CLI SEI
            0xb8 => self.set_flag(OVERFLOW, false),              // CLV
            0xd8 | 0xf8 => self.change_status(flag::DECIMAL, opcode == 0xf8), // CLD SED
            0xc2 | 0xe2 => {
                let mask = self.m.opcode(); // REP SEP
                self.change_status(mask.into(), opcode == 0xe2);
            }
            0xfb => self.exchange_carry_and_emulation(), // XCE

            0xea => {}                       // NOP
            0xcb => self.m.trap(Trap::Wait), // WAI
            0xdb => self.m.trap(Trap::Stop), // STP
            0x42 => {
                let call = self.m.opcode(); // WDM
                self.m.trap(Trap::Host(call));
            }

            _ => self.accumulator_group(opcode),
        }
    }

    /// The regular half of the map: three bits for the operation, and five for the addressing mode.
    #[inline(always)]
    fn accumulator_group(&mut self, opcode: u8) {
        let addressing = match opcode & 0x1f {
            0x01 => Some(IndirectX),
            0x03 => Some(Stack),
            0x07 => Some(IndirectLong),
            0x09 => None,
            0x0f => Some(Long),
            0x11 => Some(IndirectY),
            0x12 => Some(Indirect),
            0x13 => Some(StackIndirectY),
            0x17 => Some(IndirectLongY),
            0x19 => Some(AbsoluteIndexed(Y)),
            0x1f => Some(LongX),
            _ => Some(short_form(opcode, X)),
        };
        let operation = match (opcode >> 5, addressing) {
            (0, _) => Use::Or,                                                  // ORA
            (1, _) => Use::And,                                                 // AND
            (2, _) => Use::Xor,                                                 // EOR
            (3, _) => Use::Add,                                                 // ADC
            (4, Some(addressing)) => return self.store_register(A, addressing), // STA
            (5, _) => Use::Load(A),                                             // LDA
            (6, _) => Use::Compare(A),                                          // CMP
            _ => Use::Subtract,                                                 // SBC
        };
        match addressing {
            Some(addressing) => self.use_memory(operation, addressing),
            None => self.use_immediate(operation),
        }
    }

    #[inline(always)]
    fn number(&self, number: u32) -> M::Value {
        self.m.constant(number)
    }
}

/// The four addressing modes that most instructions have, which two bits of the opcode choose from.
#[inline(always)]
fn short_form(opcode: u8, index: Reg) -> Addressing {
    match opcode & 0x18 {
        0x00 => Direct,
        0x08 => Absolute,
        0x10 => DirectIndexed(index),
        _ => AbsoluteIndexed(index),
    }
}
