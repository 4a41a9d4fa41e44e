//! The T-states of each instruction, with no wait states.

use super::operands::{AT_HL, fields};
use super::registers::{CONTROL, control};
use crate::cpu::{Executed, Registers};

/// A prefix, and what it takes to add a displacement to an index register.
const PREFIX: u32 = 4;
const DISPLACEMENT: u32 = 8;

pub(super) fn of_instruction(executed: &Executed) -> u32 {
    let jumped = executed.trace.jump.is_some();
    match executed.code {
        [0xcb, opcode, ..] => bit_table(opcode, opcode & 7 == AT_HL),
        [0xed, opcode, ..] => extended_table(opcode, jumped),
        [0xdd | 0xfd, 0xdd | 0xed | 0xfd, ..] => PREFIX,
        [0xdd | 0xfd, 0xcb, _, opcode] => DISPLACEMENT + bit_table(opcode, true),
        // `LD (IX+d),n` fetches its byte while it adds.
        [0xdd | 0xfd, 0x36, ..] => 19,
        [0xdd | 0xfd, opcode, ..] => {
            PREFIX + main_table(opcode, jumped) + DISPLACEMENT * u32::from(uses_memory(opcode))
        }
        [opcode, ..] => main_table(opcode, jumped),
    }
}

/// In mode 0 the byte on the bus is taken to be an `RST`.
pub(super) fn of_interrupt(registers: &Registers) -> u32 {
    if (registers[CONTROL] & control::MODE) >> control::MODE_SHIFT == 2 { 19 } else { 13 }
}

/// Whether an operand is the byte at HL.
fn uses_memory(opcode: u8) -> bool {
    let (y, z) = fields(opcode);
    match opcode >> 6 {
        0 => y == AT_HL && (4..=6).contains(&z),
        1 => (y == AT_HL) != (z == AT_HL),
        2 => z == AT_HL,
        _ => false,
    }
}

fn main_table(opcode: u8, jumped: bool) -> u32 {
    let (y, z) = fields(opcode);
    let by_jump = |passes, jumps| if jumped { jumps } else { passes };
    let by_operand = |register, memory| if uses_memory(opcode) { memory } else { register };
    match (opcode >> 6, z, y) {
        (0, 0, 2) => by_jump(8, 13),        // DJNZ
        (0, 0, 3..) => by_jump(7, 12),      // JR
        (0, 1, _) => 10 + u32::from(y & 1), // LD rr,nn and ADD HL,rr
        (0, 2, 0..=3) => 7,                 // A and (BC) or (DE)
        (0, 2, 4 | 5) => 16,                // HL and (nn)
        (0, 2, _) => 13,                    // A and (nn)
        (0, 3, _) | (3, 1, 7) => 6,         // INC rr, DEC rr and LD SP,HL
        (0, 4 | 5, _) => by_operand(4, 11),
        (0, 6, _) => by_operand(7, 10),
        (0..=2, ..) => by_operand(4, 7),
        (_, 0, _) => by_jump(5, 11),              // RET cc
        (_, 1, 3 | 5) | (_, 3, 5..) => 4,         // EXX, JP (HL), EX DE,HL, DI and EI
        (_, 1 | 2, _) | (_, 3, 0) => 10,          // POP, RET and JP
        (_, 3, 4) => 19,                          // EX (SP),HL
        (_, 4, _) | (_, 5, 1) => by_jump(10, 17), // CALL
        (_, 6, _) => 7,                           // A and n
        _ => 11,                                  // IN, OUT, PUSH and RST
    }
}

fn bit_table(opcode: u8, is_in_memory: bool) -> u32 {
    match (is_in_memory, opcode >> 6) {
        (false, _) => 8,
        (true, 1) => 12, // BIT writes nothing back.
        (true, _) => 15,
    }
}

fn extended_table(opcode: u8, repeats: bool) -> u32 {
    let (y, z) = fields(opcode);
    match (opcode >> 6, z, y) {
        (1, 0 | 1, _) => 12, // IN and OUT
        (1, 2, _) => 15,     // ADC and SBC
        (1, 3, _) => 20,     // rr and (nn)
        (1, 5, _) => 14,     // RETN and RETI
        (1, 7, 0..=3) => 9,  // A and I or R
        (1, 7, 4 | 5) => 18, // RRD and RLD
        (2, 0..=3, 4..) => 16 + 5 * u32::from(repeats),
        _ => 8,
    }
}
