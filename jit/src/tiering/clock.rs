//! Time, as the work that a guest has done. It is the same on a busy host as on an idle one.

use super::cost;

/// One tick is the time that the interpreter takes for an instruction, which is two or three nanoseconds.
pub type Ticks = u64;

/// How many guest instructions each tier has run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clock {
    pub interpreted: u64,
    pub compiled: u64,
}

impl Clock {
    #[inline]
    pub fn now(self) -> Ticks {
        self.interpreted + self.compiled / cost::COMPILED_PER_TICK
    }
}
