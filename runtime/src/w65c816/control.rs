//! Branches, calls, returns and interrupts. The program counter never carries into its bank.

use super::registers::{MASKED, Mode, S, X, flag};
use super::stack::Origin;
use super::{Instruction, Width};
use crate::Arena;
use crate::cpu::{Core, Interrupt, Jump, Registers, Value};

/// Where in bank 0 the address of a handler is kept.
#[derive(Clone, Copy)]
pub struct Vector {
    native: u32,
    emulation: u32,
}

pub const COP: Vector = Vector { native: 0xffe4, emulation: 0xfff4 };
pub const BRK: Vector = Vector { native: 0xffe6, emulation: 0xfffe };
const NMI: Vector = Vector { native: 0xffea, emulation: 0xfffa };
const IRQ: Vector = Vector { native: 0xffee, emulation: 0xfffe };
const RESET: u32 = 0xfffc;

/// Makes the `BRK` that has just run look like a halt: the stack is as it was, and the PC follows the opcode.
pub fn undo_break(registers: &mut Registers, arena: &Arena) {
    let is_emulation = Mode(registers.mode).is_emulation();
    let mut pull = || {
        registers[S] = if is_emulation { 0x100 | (registers[S] + 1) & 0xff } else { (registers[S] + 1) & 0xffff };
        arena.bytes()[registers[S] as usize]
    };
    let [_status, low, high] = [pull(), pull(), pull()];
    let bank = if is_emulation { 0 } else { pull() };
    registers.pc = u32::from(bank) << 16 | u32::from(u16::from_le_bytes([low, high]).wrapping_sub(1));
}

impl<M: Core> Instruction<'_, M> {
    /// The first address of the bank that the program runs in.
    #[inline(always)]
    pub(super) fn program_bank(&self) -> u32 {
        self.m.pc() & 0xff_0000
    }

    /// The offset in the program bank that is `distance` from the next byte to fetch.
    #[inline(always)]
    pub(super) fn relative(&self, distance: M::Value) -> M::Value {
        (distance + self.m.pc()) & 0xffff
    }

    #[inline(always)]
    pub(super) fn jump_in_bank(&mut self, offset: M::Value, kind: Jump) {
        self.m.jump(offset | self.program_bank(), kind);
    }

    /// Branches if `condition`, being true when not zero, is as `wanted`.
    #[inline(always)]
    pub(super) fn branch_if(&mut self, condition: M::Value, wanted: bool) {
        let distance = self.m.operand().sign_extend_byte();
        if self.m.decide(condition) == wanted {
            self.jump_in_bank(self.relative(distance), Jump::Direct);
        }
    }

    #[inline(always)]
    pub(super) fn branch(&mut self, width: Width) {
        let operand = self.operand(width);
        let distance = if width == Width::Byte { operand.sign_extend_byte() } else { operand };
        self.jump_in_bank(self.relative(distance), Jump::Direct);
    }

    #[inline(always)]
    pub(super) fn jump(&mut self) {
        let target = self.operand(Width::Word);
        self.jump_in_bank(target, Jump::Direct);
    }

    #[inline(always)]
    pub(super) fn jump_long(&mut self) {
        let target = self.long_operand();
        self.m.jump(target, Jump::Direct);
    }

    /// `JMP (abs)`, whose pointer is in bank 0.
    #[inline(always)]
    pub(super) fn jump_indirect(&mut self) {
        let pointer = self.operand(Width::Word);
        let target = self.load(self.in_bank(0, pointer), Width::Word);
        self.jump_in_bank(target, Jump::Indirect);
    }

    /// `JML [abs]`, whose pointer is in bank 0.
    #[inline(always)]
    pub(super) fn jump_indirect_long(&mut self) {
        let pointer = self.operand(Width::Word);
        let target = self.load_long(self.in_bank(0, pointer));
        self.m.jump(target, Jump::Indirect);
    }

    /// `JMP (abs,X)` and `JSR (abs,X)`, whose table is in the program bank.
    #[inline(always)]
    pub(super) fn jump_through_table(&mut self, kind: Jump) {
        let table = self.operand(Width::Word);
        if kind == Jump::Call {
            self.push(Origin::New, Width::Word, self.return_offset());
        }
        let target = self.load(self.in_bank(self.program_bank(), table + self.m.get(X)), Width::Word);
        self.jump_in_bank(target, kind);
    }

    /// A call pushes the address of its own last byte.
    #[inline(always)]
    fn return_offset(&self) -> M::Value {
        self.relative(self.m.constant(0xffff))
    }

    #[inline(always)]
    pub(super) fn call(&mut self) {
        let target = self.operand(Width::Word);
        self.push(Origin::Old, Width::Word, self.return_offset());
        self.jump_in_bank(target, Jump::Call);
    }

    #[inline(always)]
    pub(super) fn call_long(&mut self) {
        let target = self.long_operand();
        self.push_long(self.return_offset() | self.program_bank());
        self.m.jump(target, Jump::Call);
    }

    #[inline(always)]
    pub(super) fn return_from_call(&mut self) {
        let offset = self.pull(Origin::Old, Width::Word);
        self.jump_in_bank((offset + 1) & 0xffff, Jump::Indirect);
    }

    #[inline(always)]
    pub(super) fn return_from_long_call(&mut self) {
        let address = self.pull_long();
        self.m.jump(address & 0xff_0000 | (address + 1) & 0xffff, Jump::Indirect);
    }

    #[inline(always)]
    pub(super) fn return_from_interrupt(&mut self) {
        let status = self.pull(Origin::Old, Width::Byte);
        let offset = self.pull(Origin::Old, Width::Word);
        let bank = if self.mode.is_emulation() {
            self.m.constant(self.program_bank())
        } else {
            self.pull(Origin::Old, Width::Byte) << 16
        };
        self.set_status(status);
        self.m.jump(bank | offset, Jump::Indirect);
    }

    /// BRK and COP, which skip a signature byte.
    #[inline(always)]
    pub(super) fn software_interrupt(&mut self, vector: Vector) {
        self.m.operand();
        self.enter_handler(vector, self.status());
    }

    pub(super) fn interrupt(&mut self, line: Interrupt) -> bool {
        let vector = match line {
            Interrupt::NonMaskable => NMI,
            Interrupt::Maskable(_) if self.m.decide(self.m.get(MASKED)) => return false,
            Interrupt::Maskable(_) => IRQ,
        };
        // BRK and IRQ share a handler in emulation mode, which tells them apart by this bit.
        let break_flag = if self.mode.is_emulation() { flag::SHORT_INDEX } else { 0 };
        self.enter_handler(vector, self.status() & !break_flag);
        true
    }

    #[inline(always)]
    fn enter_handler(&mut self, vector: Vector, status: M::Value) {
        let pc = self.m.constant(self.m.pc());
        if !self.mode.is_emulation() {
            self.push(Origin::Old, Width::Byte, pc >> 16);
        }
        self.push(Origin::Old, Width::Word, pc & 0xffff);
        self.push(Origin::Old, Width::Byte, status);
        self.m.set_mode(self.m.constant(self.mode.0 & !flag::DECIMAL));
        self.mask_and_jump(if self.mode.is_emulation() { vector.emulation } else { vector.native });
    }

    pub(super) fn reset(&mut self) {
        self.m.set(S, self.m.constant(0x1ff));
        self.m.set_mode(self.m.constant(Mode::EMULATION | flag::WIDTHS));
        self.mask_and_jump(RESET);
    }

    #[inline(always)]
    fn mask_and_jump(&mut self, vector: u32) {
        self.set_flag(MASKED, true);
        let handler = self.load(self.in_bank(0, self.m.constant(vector)), Width::Word);
        self.m.jump(handler, Jump::Indirect);
    }
}
