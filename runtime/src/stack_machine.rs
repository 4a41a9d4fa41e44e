//! What the interpreters of the portable machines and of `vm64` both offer to a compiler.

use crate::Stop;

/// How many instructions run between two looks at the interrupt flag.
pub(crate) const BURST: u32 = if cfg!(debug_assertions) { 32 } else { 512 };

/// The steps that an instruction takes for working on this many bytes, besides its own.
#[inline]
pub(crate) fn steps_for_bytes(bytes: u64) -> i64 {
    const BYTES_PER_STEP: u64 = 16;
    (bytes / BYTES_PER_STEP) as i64
}

/// What a fetch reads, which tells a compiler how likely it is to change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Part of a thread or of an instruction.
    Code,
    /// A value or the target of an alias. Many are never changed.
    Setting,
    Data,
}

/// Why the interpreter returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pause {
    Stop(Stop),
    /// The observer asked for it.
    Observed,
    /// A word ended with the return stack at or below the level asked for.
    Returned,
}

/// Watches the interpreter work, to learn what is worth compiling. `vm64` has no threads, so its `ip` is its PC.
pub trait Observer<Address = u16> {
    /// A word is about to start, or a loop in bytecode to repeat. True pauses the interpreter before it.
    fn code_starts(&mut self, pc: Address) -> bool;
    /// A thread went back to `ip`. True pauses the interpreter there.
    fn loop_repeats(&mut self, ip: Address) -> bool;
    /// A branch in a thread led to `ip`.
    fn branched_to(&mut self, ip: Address);
    /// The word or instruction before `ip` chose to run `word`.
    fn dispatched(&mut self, ip: Address, word: Address);
    /// A cell that may be a [`Content::Setting`] was stored to.
    fn cell_stored(&mut self, address: Address);
}

/// The observer of a guest that is only interpreted.
impl<Address> Observer<Address> for () {
    #[inline(always)]
    fn code_starts(&mut self, _: Address) -> bool {
        false
    }

    #[inline(always)]
    fn loop_repeats(&mut self, _: Address) -> bool {
        false
    }

    #[inline(always)]
    fn branched_to(&mut self, _: Address) {}

    #[inline(always)]
    fn dispatched(&mut self, _: Address, _: Address) {}

    #[inline(always)]
    fn cell_stored(&mut self, _: Address) {}
}
