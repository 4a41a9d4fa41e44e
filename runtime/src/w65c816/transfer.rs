//! Instructions that move data between registers, the stack and memory, each at the width that the mode gives it.

use super::addressing::Addressing;
use super::alu::{Change, Use};
use super::registers::{A, Mode, X, Y, flag};
use super::stack::Origin;
use super::{Instruction, Width};
use crate::cpu::{Core, Direction, Jump, Reg};

/// Evaluates `$meaning` with `$width` that of `$register`. Each width gets its own copy, so it is tested only once.
macro_rules! at_width {
    ($self:ident, $register:expr, $width:ident => $meaning:expr) => {
        if $self.mode.has(if $register == A { flag::SHORT_MEMORY } else { flag::SHORT_INDEX }) {
            let $width = Width::Byte;
            $meaning
        } else {
            $self.assume_native();
            let $width = Width::Word;
            $meaning
        }
    };
}

impl Use {
    /// The register whose width applies.
    #[inline(always)]
    fn register(self) -> Reg {
        match self {
            Self::Load(register) | Self::Compare(register) => register,
            _ => A,
        }
    }
}

impl<M: Core> Instruction<'_, M> {
    /// Only native mode has wide registers. Saying so spares the interpreter the tests for emulation mode's wrapping.
    #[inline(always)]
    fn assume_native(&mut self) {
        self.mode.0 &= !Mode::EMULATION;
    }

    #[inline(always)]
    pub(super) fn use_immediate(&mut self, operation: Use) {
        at_width!(self, operation.register(), width => {
            let data = self.operand(width);
            self.apply(operation, width, data);
        });
    }

    #[inline(always)]
    pub(super) fn use_memory(&mut self, operation: Use, addressing: Addressing) {
        at_width!(self, operation.register(), width => {
            let place = self.place(addressing);
            let data = self.load(place, width);
            self.apply(operation, width, data);
        });
    }

    #[inline(always)]
    pub(super) fn store_register(&mut self, register: Reg, addressing: Addressing) {
        at_width!(self, register, width => {
            let place = self.place(addressing);
            self.store(place, width, self.read(register, width));
        });
    }

    #[inline(always)]
    pub(super) fn store_zero(&mut self, addressing: Addressing) {
        at_width!(self, A, width => {
            let place = self.place(addressing);
            self.store(place, width, self.m.constant(0));
        });
    }

    #[inline(always)]
    pub(super) fn change_memory(&mut self, change: Change, addressing: Addressing) {
        at_width!(self, A, width => {
            let place = self.place(addressing);
            let data = self.load(place, width);
            let changed = self.change(change, width, data);
            self.store(place, width, changed);
        });
    }

    #[inline(always)]
    pub(super) fn change_register(&mut self, change: Change, register: Reg) {
        at_width!(self, register, width => {
            let changed = self.change(change, width, self.read(register, width));
            self.write(register, width, changed);
        });
    }

    /// The destination decides the width.
    #[inline(always)]
    pub(super) fn transfer(&mut self, from: Reg, to: Reg) {
        at_width!(self, to, width => self.write(to, width, self.m.get(from) & width.mask()));
    }

    /// XBA.
    #[inline(always)]
    pub(super) fn exchange_bytes(&mut self) {
        let accumulator = self.m.get(A);
        self.m.set(A, accumulator >> 8 | (accumulator & 0xff) << 8);
        self.set_result(Width::Byte, accumulator >> 8);
    }

    #[inline(always)]
    pub(super) fn push_register(&mut self, register: Reg) {
        at_width!(self, register, width => self.push(Origin::Old, width, self.read(register, width)));
    }

    #[inline(always)]
    pub(super) fn pull_register(&mut self, register: Reg) {
        at_width!(self, register, width => {
            let data = self.pull(Origin::Old, width);
            self.write(register, width, data);
        });
    }

    #[inline(always)]
    pub(super) fn set_direct_page(&mut self, page: M::Value) {
        self.set_result(Width::Word, page);
        self.m.set_mode(self.mode.with_direct_page(page));
    }

    #[inline(always)]
    pub(super) fn pull_data_bank(&mut self) {
        let bank = self.pull(Origin::New, Width::Byte);
        self.set_result(Width::Byte, bank);
        self.m.set_mode(self.mode.with_data_bank(bank));
    }

    #[inline(always)]
    pub(super) fn pull_direct_page(&mut self) {
        let page = self.pull(Origin::New, Width::Word);
        self.set_direct_page(page);
    }

    #[inline(always)]
    pub(super) fn pull_status(&mut self) {
        let status = self.pull(Origin::Old, Width::Byte);
        self.set_status(status);
    }

    #[inline(always)]
    pub(super) fn push_operand(&mut self) {
        let operand = self.operand(Width::Word);
        self.push(Origin::New, Width::Word, operand);
    }

    #[inline(always)]
    pub(super) fn push_pointer(&mut self) {
        let place = self.direct_unconfined();
        let pointer = self.load(place, Width::Word);
        self.push(Origin::New, Width::Word, pointer);
    }

    #[inline(always)]
    pub(super) fn push_relative(&mut self) {
        let distance = self.operand(Width::Word);
        self.push(Origin::New, Width::Word, self.relative(distance));
    }

    /// MVN and MVP, which move a byte from X to Y and repeat until A has counted down past zero.
    #[inline(always)]
    pub(super) fn move_block(&mut self, direction: Direction) {
        let (to_bank, from_bank) = (self.m.operand(), self.m.operand());
        let (to, from) = (to_bank << 16, from_bank << 16);
        if !self.mode.has(flag::SHORT_INDEX) {
            let rounds = self.m.copy(from | self.m.get(X), to | self.m.get(Y), self.m.get(A), direction);
            self.count_moves(rounds, direction);
        }
        let byte = self.m.load(from | self.m.get(X));
        self.m.store(to | self.m.get(Y), byte);
        let more = self.m.get(A);
        self.count_moves(self.m.constant(1), direction);
        self.m.set_mode(self.mode.with_data_bank(to_bank));
        if self.m.decide(more) {
            self.jump_in_bank(self.relative(self.m.constant(0) - 3), Jump::Direct);
        }
    }

    #[inline(always)]
    fn count_moves(&mut self, rounds: M::Value, direction: Direction) {
        let mask = if self.mode.has(flag::SHORT_INDEX) { 0xff } else { 0xffff };
        for index in [X, Y] {
            let offset = self.m.get(index);
            self.m.set(index, if direction == Direction::Up { offset + rounds } else { offset - rounds } & mask);
        }
        self.m.set(A, (self.m.get(A) - rounds) & 0xffff);
    }
}
