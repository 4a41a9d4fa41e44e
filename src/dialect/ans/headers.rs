//! The headers of words, which `guest-images/ans/vm64/dictionary.fs` draws.

use forthwith_runtime::vm64::FIRST_ADDRESS;

use super::{Entry, Memory, Variable};

const SIZE: u32 = 24;
const IMMEDIATE: u32 = 0x80;
const SMUDGED: u32 = 0x08;
const SYNONYM: u32 = 0x04;

#[derive(Clone, Copy)]
pub(super) struct Header<'a> {
    pub memory: Memory<'a>,
    pub token: u32,
}

/// Newest first. Each is below the one before, so even a damaged chain ends.
pub(super) fn headers(memory: Memory<'_>) -> impl Iterator<Item = Header<'_>> {
    let at =
        move |token: u32| (FIRST_ADDRESS..memory.0.len() as u32).contains(&token).then_some(Header { memory, token });
    let older = move |header: &Header| at(header.field(24, 4)).filter(|older| older.token <= header.start());
    std::iter::successors(at(Variable::Latest.of(memory) as u32), older)
}

impl<'a> Header<'a> {
    fn field(self, distance: u32, size: u32) -> u32 {
        self.memory.number(self.token.wrapping_sub(distance), size)
    }

    /// The address of its name.
    pub fn start(self) -> u32 {
        self.token.wrapping_sub(SIZE + self.field(1, 1))
    }

    pub fn name(self) -> &'a [u8] {
        self.memory.text(self.start(), self.field(1, 1))
    }

    /// Whether it is in a word list.
    pub fn is_listed(self) -> bool {
        self.field(16, 4) != 0
    }

    /// The word that `COMPILE,` hands it to.
    pub fn compiler(self) -> u32 {
        self.field(12, 4)
    }

    pub fn is_settable(self) -> bool {
        self.field(8, 4) != 0
    }

    pub fn is_synonym(self) -> bool {
        self.field(2, 1) & SYNONYM != 0
    }

    pub fn entry(self, end: u32) -> Entry<'a> {
        let (flags, end) = (self.field(2, 1), end.clamp(self.token, self.memory.0.len() as u32));
        Entry {
            name: self.name().into(),
            name_address: self.start(),
            is_immediate: flags & IMMEDIATE != 0,
            is_smudged: flags & SMUDGED != 0,
            is_private: !self.is_listed(),
            ..Entry::nameless(self.token..end)
        }
    }
}
