//! Disassemblers. Any bytes at all are some instruction, of at least one byte.

mod bytecode;
pub(crate) mod vm64;
mod w65c816;
mod z80;

use std::ops::Range;

pub(crate) use bytecode::mnemonic;
use forthwith_runtime::board::Board;
use forthwith_runtime::cpu::CpuKind;
use forthwith_runtime::cvm::Revision;
use forthwith_runtime::w65c816::State;
pub(crate) use w65c816::Widths;

use crate::memory::Memory;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Isa {
    Bytecode(Revision),
    Vm64,
    Z80,
    W65c816,
    /// The same in emulation mode, where code starts with narrow registers.
    W6502,
}

pub(crate) struct Instruction {
    pub size: u32,
    pub text: String,
    pub flow: Flow,
    /// An operand that is wide enough to be an address.
    pub operand: Option<u32>,
}

/// Where an instruction leads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flow {
    Next,
    /// To this address or to the next instruction.
    Branch(u32),
    Call(u32),
    Jump(u32),
    /// Nowhere that the instruction says.
    End,
}

impl Flow {
    pub fn target(self) -> Option<u32> {
        match self {
            Self::Branch(target) | Self::Call(target) | Self::Jump(target) => Some(target),
            Self::Next | Self::End => None,
        }
    }

    /// Whether the bytes that follow may be code.
    pub fn goes_on(self) -> bool {
        !matches!(self, Self::Jump(_) | Self::End)
    }
}

impl Instruction {
    pub fn mnemonic(&self) -> &str {
        self.text.split(' ').next().unwrap_or_default()
    }
}

impl Isa {
    /// In the mode that the CPU is in now.
    pub fn of_board(board: &Board) -> Self {
        match board.machine().model().kind {
            CpuKind::Z80 => Self::Z80,
            CpuKind::W65c816 if State::from(&board.registers).e != 0 => Self::W6502,
            CpuKind::W65c816 => Self::W65c816,
        }
    }

    pub fn is_portable(self) -> bool {
        matches!(self, Self::Bytecode(_) | Self::Vm64)
    }

    /// Leaves `widths` as they are for the next instruction.
    pub fn decode(self, memory: Memory, address: u32, widths: &mut Widths) -> Instruction {
        match self {
            Self::Bytecode(revision) => bytecode::decode(revision, memory, address),
            Self::Vm64 => vm64::decode(memory, address),
            Self::Z80 => z80::decode(memory, address),
            Self::W65c816 => w65c816::decode(memory, address, widths),
            Self::W6502 => {
                widths.invert();
                let instruction = w65c816::decode(memory, address, widths);
                widths.invert();
                instruction
            }
        }
    }
}

/// An address or a cell, as all listings write it.
pub(crate) fn hex(number: u32) -> String {
    let digits = match number {
        ..0x1_0000 => 4,
        0x1_0000..0x100_0000 => 6,
        _ => 8,
    };
    format!("${number:0digits$x}")
}

/// `$1a2b` or `0x1a2b`.
pub(crate) fn parse_address(text: &str) -> Option<u32> {
    let digits = text.strip_prefix('$').or_else(|| text.strip_prefix("0x"))?;
    u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
}

/// Two of those with a dash between, of which the second is the last address.
pub(crate) fn parse_range(text: &str) -> Option<Range<u32>> {
    let (first, last) = text.split_once('-')?;
    Some(parse_address(first)?..parse_address(last)?.checked_add(1)?).filter(|range| !range.is_empty())
}

/// A signed distance from an address, within its 64 KiB bank.
pub(crate) fn displaced(address: u32, distance: i16) -> u32 {
    address & !0xffff | u32::from((address as u16).wrapping_add_signed(distance))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The texts of the instructions in `code`, which lies at $1000.
    fn listing(isa: Isa, code: &[u8]) -> String {
        let mut memory = vec![0; 1 << 16];
        memory[0x1000..][..code.len()].copy_from_slice(code);
        let (mut address, mut widths, mut texts) = (0x1000, Widths::default(), Vec::new());
        while address < 0x1000 + code.len() as u32 {
            let instruction = isa.decode(Memory(&memory), address, &mut widths);
            address += instruction.size;
            texts.push(instruction.text);
        }
        texts.join(" | ")
    }

    #[test]
    fn z80_prefixes_rename_hl_and_add_a_displacement() {
        let code = [0xdd, 0x66, 0xfe, 0xfd, 0x36, 1, 2, 0xdd, 0x7c, 0xfd, 0xe9, 0xdd, 0xeb, 0xdd, 0xcb, 3, 0xc6];
        let expected = "ld h,(ix-2) | ld (iy+1),$02 | ld a,ixh | jp (iy) | ex de,hl | set 0,(ix+3)";
        assert_eq!(listing(Isa::Z80, &code), expected);
    }

    #[test]
    fn z80_operands_and_unlisted_opcodes() {
        let code = [0x20, 0xfe, 0xed, 0x6b, 0x34, 0x12, 0xd7, 0xed, 0xb1, 0xed, 0x00, 0xdd, 0xfd, 0x23];
        let expected = "jr nz,$1000 | ld hl,($1234) | rst $10 | cpir | db $ed,$00 | db $dd | inc iy";
        assert_eq!(listing(Isa::Z80, &code), expected);
    }

    #[test]
    fn w65c816_immediates_follow_the_register_widths() {
        let code = [0xa9, 1, 0, 0x08, 0xe2, 0x20, 0xa9, 2, 0xa0, 3, 0, 0x28, 0xa9, 4, 0, 0x54, 1, 2, 0xd0, 0xec];
        let expected =
            "lda #$0001 | php | sep #$20 | lda #$02 | ldy #$0003 | plp | lda #$0004 | mvn $02,$01 | bne $1000";
        assert_eq!(listing(Isa::W65c816, &code), expected);
    }

    #[test]
    fn bytecode_differs_by_revision() {
        let code = [2, 0x34, 0x12, 13, 0xfc, 11, 0, 0];
        let expected = "push-immediate $1234 | jump-if-selected $1000 | jump $0000";
        assert_eq!(listing(Isa::Bytecode(Revision::Y2022), &code), expected);
        assert_eq!(listing(Isa::Bytecode(Revision::Y2023), &[13, 28]), "exit | add");
    }
}
