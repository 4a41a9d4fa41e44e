//! Where the Z80's state lies in the register file.

use crate::cpu::{Reg, RegisterInfo, Registers};

pub const A: Reg = Reg(0);
pub const F: Reg = Reg(1);
// Pairs are kept whole because Forth uses them as cells and addresses far more than as bytes.
pub const BC: Reg = Reg(2);
pub const DE: Reg = Reg(3);
pub const HL: Reg = Reg(4);
pub const IX: Reg = Reg(5);
pub const IY: Reg = Reg(6);
pub const SP: Reg = Reg(7);
/// The internal address latch, which shows in flag bits 3 and 5 after `BIT n,(HL)`.
pub const WZ: Reg = Reg(8);
pub const AF_ALT: Reg = Reg(9);
pub const BC_ALT: Reg = Reg(10);
pub const DE_ALT: Reg = Reg(11);
pub const HL_ALT: Reg = Reg(12);
/// The seven bits of R that count opcode fetches.
pub const REFRESH: Reg = Reg(13);
/// State that seldom changes. See [`control`].
pub const CONTROL: Reg = Reg(14);
/// What the previous instruction was. See [`last`].
pub const LAST: Reg = Reg(15);

pub(super) const NAMES: &[RegisterInfo] = &[
    RegisterInfo { name: "a", bits: 8 },
    RegisterInfo { name: "f", bits: 8 },
    RegisterInfo { name: "bc", bits: 16 },
    RegisterInfo { name: "de", bits: 16 },
    RegisterInfo { name: "hl", bits: 16 },
    RegisterInfo { name: "ix", bits: 16 },
    RegisterInfo { name: "iy", bits: 16 },
    RegisterInfo { name: "sp", bits: 16 },
    RegisterInfo { name: "wz", bits: 16 },
    RegisterInfo { name: "af'", bits: 16 },
    RegisterInfo { name: "bc'", bits: 16 },
    RegisterInfo { name: "de'", bits: 16 },
    RegisterInfo { name: "hl'", bits: 16 },
    RegisterInfo { name: "refresh", bits: 7 },
    RegisterInfo { name: "control", bits: 16 },
    RegisterInfo { name: "last", bits: 3 },
];

/// The main registers, as a debugger shows them.
pub(crate) fn named(registers: &Registers) -> Vec<(&'static str, u32)> {
    let pairs = [BC, DE, HL, IX, IY, SP].map(|pair| (NAMES[usize::from(pair.0)].name, registers[pair]));
    [("af", registers[A] << 8 | registers[F])].into_iter().chain(pairs).collect()
}

/// The bits of [`F`].
pub mod flag {
    pub const CARRY: u32 = 0x01;
    pub const SUBTRACT: u32 = 0x02;
    /// Parity or overflow.
    pub const PARITY: u32 = 0x04;
    pub const HALF: u32 = 0x10;
    pub const ZERO: u32 = 0x40;
    pub const SIGN: u32 = 0x80;
    /// Bits 3 and 5, which mostly copy the result.
    pub const COPIED: u32 = 0x28;
}

/// The fields of [`CONTROL`].
pub mod control {
    pub const IFF1: u32 = 0x01;
    pub const IFF2: u32 = 0x02;
    pub const MODE_SHIFT: u32 = 2;
    /// The interrupt mode.
    pub const MODE: u32 = 3 << MODE_SHIFT;
    /// The bit of R that only `LD R,A` changes.
    pub const R_TOP: u32 = 0x80;
    pub const I: u32 = 0xff00;
}

/// The bits of [`LAST`].
pub mod last {
    /// It computed flags, which `SCF` and `CCF` can tell.
    pub const SET_FLAGS: u32 = 1;
    /// It was `EI`, so interrupts wait for one more instruction.
    pub const ENABLED_INTERRUPTS: u32 = 2;
    /// It was `LD A,I` or `LD A,R`, whose parity flag an interrupt clears.
    pub const READ_IFF2: u32 = 4;
}
