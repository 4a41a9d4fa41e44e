//! What compiled code takes for granted at an instruction, and is looked up by.

use std::fmt;
use std::hash::{Hash, Hasher};

use forthwith_runtime::Arena;
use forthwith_runtime::cpu::Reg;

/// How far from the IP a guest reads, or moves it, in one step along a thread.
pub const THREAD_REACH: u32 = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub pc: u32,
    pub mode: u32,
    pub pin: Option<Pin>,
}

/// A position in a Forth thread. With one, the same few instructions of NEXT are a different place at each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pin {
    pub holder: Holder,
    pub ip: u32,
}

/// Where the IP is at a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holder {
    /// Where the machine's hint says.
    Home,
    /// In the register that NEXT has moved it to.
    Register(Reg),
}

impl Holder {
    /// The bits that say so in the first word of a [key](Place::key), above the program counter.
    pub fn tag(holder: Option<Holder>) -> u32 {
        let number = match holder {
            None => 0,
            Some(Holder::Home) => 1,
            Some(Holder::Register(register)) => 2 + u32::from(register.0),
        };
        number << 24
    }
}

impl Place {
    /// The multiplier of each word of a key in its hash.
    pub const MULTIPLIERS: [u32; 3] = [0x9e37_79b1, 0xc2b2_ae35, 0x85eb_ca6b];

    pub fn ip(self) -> Option<u32> {
        self.pin.map(|pin| pin.ip)
    }

    pub fn holder(self) -> Option<Holder> {
        self.pin.map(|pin| pin.holder)
    }

    /// The guest address that names it: in a thread where that is known, or else in code.
    pub fn address(self) -> u32 {
        self.ip().unwrap_or(self.pc)
    }

    pub fn byte(self, arena: &Arena) -> u8 {
        arena.bytes().get(self.address() as usize).copied().unwrap_or(0)
    }

    /// The place as generated code writes it.
    #[inline]
    pub fn key(self) -> [u32; 3] {
        [self.pc | Holder::tag(self.holder()), self.mode, self.ip().unwrap_or(0)]
    }

    pub fn from_key([tagged, mode, ip]: [u32; 3]) -> Self {
        let holder = match tagged >> 24 {
            0 => None,
            1 => Some(Holder::Home),
            number => Some(Holder::Register(Reg(number as u8 - 2))),
        };
        Self { pc: tagged & 0xff_ffff, mode, pin: holder.map(|holder| Pin { holder, ip }) }
    }

    /// A hash that generated code can compute too. Its high bits are the good ones.
    #[inline]
    pub fn scramble(self) -> u32 {
        let ([tagged, mode, ip], [a, b, c]) = (self.key(), Self::MULTIPLIERS);
        tagged.wrapping_mul(a).wrapping_add(mode.wrapping_mul(b)).wrapping_add(ip.wrapping_mul(c))
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "${:04x}", self.pc)?;
        if self.mode != 0 {
            write!(f, " mode {}", self.mode)?;
        }
        self.ip().map_or(Ok(()), |ip| write!(f, " ip ${ip:04x}"))
    }
}

impl Hash for Place {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let [tagged, mode, ip] = self.key();
        state.write_u64(u64::from(tagged) << 32 | u64::from(ip ^ mode.rotate_left(16)));
    }
}
