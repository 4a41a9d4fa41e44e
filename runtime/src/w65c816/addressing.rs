//! The addressing modes, and how each one wraps.
//!
//! Data in the direct page or on the stack wraps within bank 0, and all other data runs on into the next bank. In
//! emulation mode, the modes that the 6502 had stay within the direct page, provided that it starts at a page boundary.

use super::registers::{Mode, S, X, Y};
use super::{Instruction, Width};
use crate::cpu::{Core, Reg};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Addressing {
    /// `dp`
    Direct,
    /// `dp,X` and `dp,Y`
    DirectIndexed(Reg),
    /// `(dp)`
    Indirect,
    /// `(dp,X)`
    IndirectX,
    /// `(dp),Y`
    IndirectY,
    /// `[dp]`
    IndirectLong,
    /// `[dp],Y`
    IndirectLongY,
    /// `abs`
    Absolute,
    /// `abs,X` and `abs,Y`
    AbsoluteIndexed(Reg),
    /// `long`
    Long,
    /// `long,X`
    LongX,
    /// `sr,S`
    Stack,
    /// `(sr,S),Y`
    StackIndirectY,
}

/// The address of some data, and where the bytes after its first one are.
#[derive(Clone, Copy)]
pub struct Place<V> {
    /// The bits of the address that no carry reaches.
    fixed: V,
    /// The other bits, not yet masked.
    offset: V,
    mask: u32,
}

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn anywhere(&self, address: M::Value) -> Place<M::Value> {
        Place { fixed: self.m.constant(0), offset: address, mask: 0xff_ffff }
    }

    /// `bank` is the bank's first address.
    #[inline(always)]
    pub(super) fn in_bank(&self, bank: u32, offset: M::Value) -> Place<M::Value> {
        Place { fixed: self.m.constant(bank), offset, mask: 0xffff }
    }

    #[inline(always)]
    pub(super) fn in_page(&self, page: M::Value, offset: M::Value) -> Place<M::Value> {
        Place { fixed: page, offset, mask: 0xff }
    }

    /// Fetches the operand of `addressing`, and follows it to the data.
    #[inline(always)]
    pub(super) fn place(&mut self, addressing: Addressing) -> Place<M::Value> {
        let data_bank = self.mode.data_bank() << 16;
        let address = match addressing {
            Addressing::Direct => return self.direct(self.m.constant(0)),
            Addressing::DirectIndexed(index) => return self.direct(self.m.get(index)),
            Addressing::Stack => return self.stack_relative(),
            Addressing::Indirect => self.direct_pointer() | data_bank,
            Addressing::IndirectX => self.indexed_pointer() | data_bank,
            Addressing::IndirectY => (self.direct_pointer() | data_bank) + self.m.get(Y),
            Addressing::IndirectLong => self.long_pointer(),
            Addressing::IndirectLongY => self.long_pointer() + self.m.get(Y),
            Addressing::Absolute => self.operand(Width::Word) | data_bank,
            Addressing::AbsoluteIndexed(index) => (self.operand(Width::Word) | data_bank) + self.m.get(index),
            Addressing::Long => self.long_operand(),
            Addressing::LongX => self.long_operand() + self.m.get(X),
            Addressing::StackIndirectY => {
                let pointer = self.stack_relative();
                (self.load(pointer, Width::Word) | data_bank) + self.m.get(Y)
            }
        };
        self.anywhere(address)
    }

    #[inline(always)]
    fn direct(&mut self, index: M::Value) -> Place<M::Value> {
        let offset = self.m.operand() + index;
        let page = self.mode.direct_page();
        let confined = self.mode.0 & (Mode::EMULATION | 0xff << Mode::DIRECT_PAGE_SHIFT) == Mode::EMULATION;
        if confined { self.in_page(self.m.constant(page), offset) } else { self.in_bank(0, offset + page) }
    }

    /// The direct page as the instructions that are new in the 65C816 see it, in either mode.
    #[inline(always)]
    pub(super) fn direct_unconfined(&mut self) -> Place<M::Value> {
        let offset = self.m.operand();
        self.in_bank(0, offset + self.mode.direct_page())
    }

    #[inline(always)]
    fn stack_relative(&mut self) -> Place<M::Value> {
        let offset = self.m.operand();
        self.in_bank(0, self.m.get(S) + offset)
    }

    #[inline(always)]
    fn direct_pointer(&mut self) -> M::Value {
        let pointer = self.direct(self.m.constant(0));
        self.load(pointer, Width::Word)
    }

    /// In emulation mode this pointer never straddles two pages, wherever the direct page starts.
    #[inline(always)]
    fn indexed_pointer(&mut self) -> M::Value {
        let mut pointer = self.direct(self.m.get(X));
        if self.mode.is_emulation() {
            let address = Self::address(pointer, 0);
            pointer = self.in_page(address & 0xff00, address);
        }
        self.load(pointer, Width::Word)
    }

    #[inline(always)]
    fn long_pointer(&mut self) -> M::Value {
        let pointer = self.direct_unconfined();
        self.load_long(pointer)
    }

    #[inline(always)]
    pub(super) fn operand(&mut self, width: Width) -> M::Value {
        let low = self.m.operand();
        match width {
            Width::Byte => low,
            Width::Word => low | self.m.operand() << 8,
        }
    }

    #[inline(always)]
    pub(super) fn long_operand(&mut self) -> M::Value {
        self.operand(Width::Word) | self.m.operand() << 16
    }

    #[inline(always)]
    fn address(place: Place<M::Value>, byte: u32) -> M::Value {
        place.fixed | (place.offset + byte) & place.mask
    }

    #[inline(always)]
    pub(super) fn load(&mut self, place: Place<M::Value>, width: Width) -> M::Value {
        let low = self.m.load(Self::address(place, 0));
        match width {
            Width::Byte => low,
            Width::Word => low | self.m.load(Self::address(place, 1)) << 8,
        }
    }

    #[inline(always)]
    pub(super) fn load_long(&mut self, place: Place<M::Value>) -> M::Value {
        self.load(place, Width::Word) | self.m.load(Self::address(place, 2)) << 16
    }

    /// `value` must fit `width`.
    #[inline(always)]
    pub(super) fn store(&mut self, place: Place<M::Value>, width: Width, value: M::Value) {
        match width {
            Width::Byte => self.m.store(Self::address(place, 0), value),
            Width::Word => {
                self.m.store(Self::address(place, 0), value & 0xff);
                self.m.store(Self::address(place, 1), value >> 8);
            }
        }
    }
}
