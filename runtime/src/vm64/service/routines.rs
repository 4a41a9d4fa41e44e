//! Operations on blocks of memory and on text.

use std::ops::Range;

use super::{Arguments, Memory, Served, flag, floats, give, services};

services! {
    /// A text is an address and a length. A float is passed as its bits.
    Routine {
        /// `from to count`
        Move(3, 0),
        /// The same a byte at a time from the lowest, so that a copy into its own source repeats a pattern.
        CopyUpwards(3, 0),
        /// The same from the highest.
        CopyDownwards(3, 0),
        /// `address count byte`
        Fill(3, 0),
        /// `text text -- -1|0|1`
        Compare(4, 1),
        /// The same with ASCII letters as capitals.
        CompareCaseless(4, 1),
        /// `text byte -- text`: from the first such byte on.
        Scan(3, 2),
        /// `text byte -- text`: from the first other byte on.
        Skip(3, 2),
        /// `text -- text`: the first run of bytes above 32.
        Token(2, 2),
        /// `text -- hash`: 32-bit FNV-1a, with ASCII letters as capitals.
        Hash(2, 1),
        /// `ud text base -- ud count`: takes the leading digits into a double cell.
        Digits(5, 3),
        /// `d -- float`
        DoubleToFloat(2, 1),
        /// `float -- d`
        FloatToDouble(1, 2),
        /// `text -- float flag`, in the syntax of `>FLOAT`.
        ParseFloat(2, 2),
        /// `float address count -- exponent negative? finite?`, as `REPRESENT`.
        Represent(3, 3),
        /// `-- bytes`
        MemorySize(0, 1),
    }
}

impl Routine {
    /// Whether it can change memory.
    pub const fn stores(self) -> bool {
        matches!(self, Self::Move | Self::CopyUpwards | Self::CopyDownwards | Self::Fill | Self::Represent)
    }

    #[inline(always)]
    pub(super) fn perform(self, memory: &mut Memory, [a, b, c, d, e]: Arguments) -> Served {
        match self {
            Self::Move | Self::CopyUpwards | Self::CopyDownwards => {
                let (from, to) = (memory.range(a, c)?, memory.range(b, c)?);
                memory.edit(to.clone(), |bytes| self.copy(bytes, from, to))?;
                give([])
            }
            Self::Fill => memory.fill(a, b, |bytes| bytes.fill(c as u8)).and_then(|()| give([])),
            Self::Compare => give([memory.text(a, b)?.cmp(memory.text(c, d)?) as i64 as u64]),
            Self::CompareCaseless => {
                give([capitals(memory.text(a, b)?).cmp(capitals(memory.text(c, d)?)) as i64 as u64])
            }
            Self::Scan | Self::Skip => {
                let passed = run_length(memory.text(a, b)?, |byte| (byte == c as u8) == (self == Self::Skip));
                give([a + passed, b - passed])
            }
            Self::Token => {
                let text = memory.text(a, b)?;
                let blanks = run_length(text, |byte| byte <= b' ');
                give([a + blanks, run_length(&text[blanks as usize..], |byte| byte > b' ')])
            }
            Self::Hash => give([hash(memory.text(a, b)?).into()]),
            Self::Digits => {
                let digit = |&byte| char::from(byte).to_digit(36).map(u64::from).filter(|&digit| digit < e);
                let take = |(number, count): (u128, u64), digit: u64| {
                    (number.wrapping_mul(e.into()).wrapping_add(digit.into()), count + 1)
                };
                let (number, count) = memory.text(c, d)?.iter().map_while(digit).fold((join(a, b), 0), take);
                give([number as u64, (number >> 64) as u64, count])
            }
            Self::DoubleToFloat => give([(join(a, b).cast_signed() as f64).to_bits()]),
            Self::FloatToDouble => {
                let number = f64::from_bits(a) as i128;
                give([number as u64, (number >> 64) as u64])
            }
            Self::ParseFloat => {
                let float = floats::parse(memory.text(a, b)?);
                give([float.unwrap_or_default().to_bits(), flag(float.is_some())])
            }
            Self::Represent => {
                let float = f64::from_bits(a);
                let exponent = memory.fill(b, c, |digits| floats::represent(float, digits))?;
                give([i64::from(exponent) as u64, flag(float.is_sign_negative()), flag(float.is_finite())])
            }
            Self::MemorySize => give([memory.arena.bytes().len() as u64]),
        }
    }

    #[inline]
    fn copy(self, bytes: &mut [u8], from: Range<usize>, to: Range<usize>) {
        let copy_byte = |offset| bytes[to.start + offset] = bytes[from.start + offset];
        match self {
            Self::CopyUpwards if from.contains(&to.start) => (0..from.len()).for_each(copy_byte),
            Self::CopyDownwards if to.contains(&from.start) => (0..from.len()).rev().for_each(copy_byte),
            _ => bytes.copy_within(from, to.start),
        }
    }
}

/// What [`Routine::Hash`] gives.
pub fn hash(text: &[u8]) -> u32 {
    capitals(text).fold(0x811c_9dc5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

fn join(low: u64, high: u64) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

fn capitals(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().map(u8::to_ascii_uppercase)
}

#[inline]
fn run_length(text: &[u8], belongs: impl Fn(u8) -> bool) -> u64 {
    text.iter().position(|&byte| !belongs(byte)).unwrap_or(text.len()) as u64
}
