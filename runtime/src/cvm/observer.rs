//! The interpreter's side of profiling.

/// Watches the interpreter work, to learn what is worth compiling.
pub trait Observer {
    /// A word is about to start, or a loop in bytecode to repeat. True pauses the interpreter before it.
    fn code_starts(&mut self, pc: u16) -> bool;
    /// A thread went back to `ip`. True pauses the interpreter there.
    fn loop_repeats(&mut self, ip: u16) -> bool;
    /// A branch in a thread led to `ip`.
    fn branched_to(&mut self, ip: u16);
    /// The word before `ip` chose to run `word`.
    fn dispatched(&mut self, ip: u16, word: u16);
    fn cell_stored(&mut self, address: u16);
}

/// The observer of a guest that is only interpreted.
impl Observer for () {
    #[inline(always)]
    fn code_starts(&mut self, _: u16) -> bool {
        false
    }

    #[inline(always)]
    fn loop_repeats(&mut self, _: u16) -> bool {
        false
    }

    #[inline(always)]
    fn branched_to(&mut self, _: u16) {}

    #[inline(always)]
    fn dispatched(&mut self, _: u16, _: u16) {}

    #[inline(always)]
    fn cell_stored(&mut self, _: u16) {}
}
