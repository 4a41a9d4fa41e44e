//! Where the 65C816's state lies: what changes the meaning of code is in the mode, and the rest in the register file.

use super::{Instruction, Width};
use crate::cpu::{Core, Int, Reg, RegisterInfo, Registers, Value};

/// All 16 bits, whatever the accumulator's width.
pub const A: Reg = Reg(0);
pub const X: Reg = Reg(1);
pub const Y: Reg = Reg(2);
pub const S: Reg = Reg(3);
pub const CARRY: Reg = Reg(4);
pub const OVERFLOW: Reg = Reg(5);
/// The last result with its sign at bit 15, which stands for both N and Z. Bit 16 makes even a zero negative.
///
/// Nearly every instruction sets these two flags and few read them, so they are worked out only when read.
pub const RESULT: Reg = Reg(6);
/// The I flag.
pub const MASKED: Reg = Reg(7);

pub const NAMES: &[RegisterInfo] = &[
    RegisterInfo { name: "a", bits: 16 },
    RegisterInfo { name: "x", bits: 16 },
    RegisterInfo { name: "y", bits: 16 },
    RegisterInfo { name: "s", bits: 16 },
    RegisterInfo { name: "carry", bits: 1 },
    RegisterInfo { name: "overflow", bits: 1 },
    RegisterInfo { name: "result", bits: 17 },
    RegisterInfo { name: "masked", bits: 1 },
];

/// The bits of the status register P.
pub mod flag {
    pub const CARRY: u32 = 0x01;
    pub const ZERO: u32 = 0x02;
    pub const MASKED: u32 = 0x04;
    pub const DECIMAL: u32 = 0x08;
    /// X. In emulation mode it is always set, and reads as the break flag.
    pub const SHORT_INDEX: u32 = 0x10;
    /// M.
    pub const SHORT_MEMORY: u32 = 0x20;
    pub const OVERFLOW: u32 = 0x40;
    pub const NEGATIVE: u32 = 0x80;

    pub const WIDTHS: u32 = SHORT_INDEX | SHORT_MEMORY;
    /// The flags that are kept in the mode, at these same bits.
    pub const IN_MODE: u32 = DECIMAL | WIDTHS;
}

/// E, three flags of P, the data bank and the direct page. Compiled code has them all as constants.
#[derive(Clone, Copy)]
pub struct Mode(pub u32);

impl Mode {
    pub const EMULATION: u32 = 1;
    pub const DATA_BANK_SHIFT: u32 = 8;
    pub const DIRECT_PAGE_SHIFT: u32 = 16;

    #[inline(always)]
    pub fn has(self, bits: u32) -> bool {
        self.0 & bits != 0
    }

    #[inline(always)]
    pub fn is_emulation(self) -> bool {
        self.has(Self::EMULATION)
    }

    #[inline(always)]
    pub fn data_bank(self) -> u32 {
        self.0 >> Self::DATA_BANK_SHIFT & 0xff
    }

    #[inline(always)]
    pub fn direct_page(self) -> u32 {
        self.0 >> Self::DIRECT_PAGE_SHIFT
    }

    #[inline(always)]
    pub fn with_data_bank<V: Value>(self, bank: V) -> V {
        bank << Self::DATA_BANK_SHIFT | self.0 & !(0xff << Self::DATA_BANK_SHIFT)
    }

    #[inline(always)]
    pub fn with_direct_page<V: Value>(self, page: V) -> V {
        page << Self::DIRECT_PAGE_SHIFT | self.0 & !(0xffff << Self::DIRECT_PAGE_SHIFT)
    }
}

/// Not zero when [`RESULT`] stands for a set N flag.
#[inline(always)]
pub fn negative<V: Value>(result: V) -> V {
    result >> 15
}

/// Not zero when [`RESULT`] stands for a clear Z flag.
#[inline(always)]
pub fn nonzero<V: Value>(result: V) -> V {
    result & 0xffff
}

/// A [`RESULT`] for two flags that no one number gave. Each is a condition.
#[inline(always)]
pub fn result_of<V: Value>(negative: V, nonzero: V) -> V {
    negative.is_nonzero() << 16 | nonzero.is_nonzero()
}

#[inline(always)]
fn pack_status<V: Value>(mode: Mode, get: impl Fn(Reg) -> V) -> V {
    let signs = negative(get(RESULT)).is_nonzero() << 7 | nonzero(get(RESULT)).is_zero() << 1;
    signs | get(OVERFLOW) << 6 | get(MASKED) << 2 | get(CARRY) | mode.0 & flag::IN_MODE
}

/// The slots that hold a status byte's flags, with their values.
#[inline(always)]
fn unpack_status<V: Value>(status: V) -> [(Reg, V); 4] {
    let result = result_of(status & flag::NEGATIVE, (status & flag::ZERO).is_zero());
    let (masked, overflow) = ((status & flag::MASKED) >> 2, (status & flag::OVERFLOW) >> 6);
    [(CARRY, status & flag::CARRY), (MASKED, masked), (OVERFLOW, overflow), (RESULT, result)]
}

impl<M: Core> Instruction<'_, M> {
    #[inline(always)]
    pub(super) fn read(&self, register: Reg, width: Width) -> M::Value {
        // Narrow index registers have no high byte to mask.
        if width == Width::Byte && register == A { self.m.get(A) & 0xff } else { self.m.get(register) }
    }

    /// Sets a register, and N and Z from it. A narrow accumulator keeps its high byte.
    #[inline(always)]
    pub(super) fn write(&mut self, register: Reg, width: Width, value: M::Value) {
        let kept = width == Width::Byte && register == A;
        self.m.set(register, if kept { self.m.get(A) & 0xff00 | value } else { value });
        self.set_result(width, value);
    }

    #[inline(always)]
    pub(super) fn set_result(&mut self, width: Width, value: M::Value) {
        self.m.set(RESULT, value << (16 - width.bits()));
    }

    #[inline(always)]
    pub(super) fn set_flag(&mut self, slot: Reg, on: bool) {
        self.m.set(slot, self.m.constant(on.into()));
    }

    #[inline(always)]
    pub(super) fn status(&self) -> M::Value {
        pack_status(self.mode, |slot| self.m.get(slot))
    }

    #[inline(always)]
    pub(super) fn set_status(&mut self, status: M::Value) {
        for (slot, value) in unpack_status(status) {
            self.m.set(slot, value);
        }
        self.set_mode_flags(status & flag::IN_MODE);
    }

    /// REP and SEP. Flags outside `mask` are left in their slots, so a change of width costs compiled code nothing.
    #[inline(always)]
    pub(super) fn change_status(&mut self, mask: u32, on: bool) {
        if mask & !flag::IN_MODE == 0 {
            let flags = if on { self.mode.0 | mask } else { self.mode.0 & !mask };
            self.set_mode_flags(self.m.constant(flags & flag::IN_MODE));
        } else {
            self.set_status(if on { self.status() | mask } else { self.status() & !mask });
        }
    }

    #[inline(always)]
    fn set_mode_flags(&mut self, flags: M::Value) {
        let flags = if self.mode.is_emulation() { flags | flag::WIDTHS } else { flags };
        if !self.mode.has(flag::SHORT_INDEX) {
            for index in [X, Y] {
                self.m.set(index, (flags & flag::SHORT_INDEX).select(self.m.get(index) & 0xff, self.m.get(index)));
            }
        }
        self.m.set_mode(flags | self.mode.0 & !flag::IN_MODE);
    }

    /// XCE.
    #[inline(always)]
    pub(super) fn exchange_carry_and_emulation(&mut self) {
        let emulation = self.m.decide(self.m.get(CARRY));
        self.set_flag(CARRY, self.mode.is_emulation());
        self.mode = Mode(self.mode.0 & !Mode::EMULATION | u32::from(emulation));
        self.set_stack_pointer(self.m.get(S));
        self.set_mode_flags(self.m.constant(self.mode.0 & flag::IN_MODE));
    }
}

/// The registers as a programmer sees them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
pub struct State {
    pub pc: u16,
    pub pbr: u8,
    pub dbr: u8,
    pub a: u16,
    pub x: u16,
    pub y: u16,
    pub s: u16,
    pub d: u16,
    pub p: u8,
    /// 1 in emulation mode, else 0.
    pub e: u8,
}

impl State {
    /// All but the PC, as a debugger shows them.
    pub(crate) fn named(&self) -> Vec<(&'static str, u32)> {
        let Self { a, x, y, s, d, dbr, p, e, .. } = *self;
        let named =
            [("a", a), ("x", x), ("y", y), ("s", s), ("d", d), ("dbr", dbr.into()), ("p", p.into()), ("e", e.into())];
        named.map(|(name, value)| (name, value.into())).into()
    }
}

impl From<&Registers> for State {
    fn from(registers: &Registers) -> Self {
        let mode = Mode(registers.mode);
        Self {
            pc: registers.pc as u16,
            pbr: (registers.pc >> 16) as u8,
            dbr: mode.data_bank() as u8,
            a: registers[A] as u16,
            x: registers[X] as u16,
            y: registers[Y] as u16,
            s: registers[S] as u16,
            d: mode.direct_page() as u16,
            p: pack_status(mode, |slot| Int(registers[slot])).0 as u8,
            e: mode.is_emulation().into(),
        }
    }
}

/// Forces the bits that the CPU holds fixed in the given mode.
impl From<State> for Registers {
    fn from(state: State) -> Self {
        let emulation = state.e != 0;
        let status = u32::from(state.p) | if emulation { flag::WIDTHS } else { 0 };
        let index_mask = if status & flag::SHORT_INDEX != 0 { 0xff } else { 0xffff };
        let mode = Mode(status & flag::IN_MODE | u32::from(emulation));
        let mode = Mode(mode.with_data_bank(Int(state.dbr.into())).0).with_direct_page(Int(state.d.into())).0;
        let mut registers = Self { pc: u32::from(state.pbr) << 16 | u32::from(state.pc), mode, ..Self::default() };
        registers[A] = state.a.into();
        registers[X] = u32::from(state.x) & index_mask;
        registers[Y] = u32::from(state.y) & index_mask;
        registers[S] = if emulation { 0x100 | state.s & 0xff } else { state.s }.into();
        for (slot, value) in unpack_status(Int(status)) {
            registers[slot] = value.0;
        }
        registers
    }
}
