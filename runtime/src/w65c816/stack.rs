//! Pushes and pulls. S points at the first free byte.

use super::addressing::Place;
use super::registers::S;
use super::{Instruction, Width};
use crate::cpu::Core;

/// Which CPU introduced an instruction. In emulation mode a 6502 instruction keeps the stack in page 1 byte by byte,
/// while a newer one may run over the page's edge, and brings S back only when it is done.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Old,
    New,
}

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn set_stack_pointer(&mut self, pointer: M::Value) {
        self.m.set(S, if self.mode.is_emulation() { pointer & 0xff | 0x100 } else { pointer & 0xffff });
    }

    #[inline(always)]
    fn on_stack(&self, origin: Origin, address: M::Value) -> Place<M::Value> {
        if origin == Origin::Old && self.mode.is_emulation() {
            self.in_page(self.m.constant(0x100), address)
        } else {
            self.in_bank(0, address)
        }
    }

    #[inline(always)]
    pub(super) fn push(&mut self, origin: Origin, width: Width, value: M::Value) {
        let pointer = self.m.get(S) - width.bits() / 8;
        self.store(self.on_stack(origin, pointer + 1), width, value);
        self.set_stack_pointer(pointer);
    }

    #[inline(always)]
    pub(super) fn pull(&mut self, origin: Origin, width: Width) -> M::Value {
        let pointer = self.m.get(S);
        self.set_stack_pointer(pointer + width.bits() / 8);
        self.load(self.on_stack(origin, pointer + 1), width)
    }

    #[inline(always)]
    pub(super) fn push_long(&mut self, address: M::Value) {
        let pointer = self.m.get(S);
        self.store(self.in_bank(0, pointer), Width::Byte, address >> 16);
        self.store(self.in_bank(0, pointer - 2), Width::Word, address & 0xffff);
        self.set_stack_pointer(pointer - 3);
    }

    #[inline(always)]
    pub(super) fn pull_long(&mut self) -> M::Value {
        let pointer = self.m.get(S);
        self.set_stack_pointer(pointer + 3);
        self.load_long(self.in_bank(0, pointer + 1))
    }
}
