//! Numbers of the guest's steps, for code that runs under a step limit.

use super::Value;

/// `fixed + each * times` steps. It is worked out in 64 bits, whatever the size of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charge {
    pub fixed: i64,
    pub each: i64,
    pub times: Value,
}

impl Default for Charge {
    fn default() -> Self {
        Self::NONE
    }
}

impl Charge {
    pub const NONE: Self = Self::of(0);

    pub const fn of(fixed: i64) -> Self {
        Self { fixed, each: 0, times: Value::constant(0) }
    }

    pub fn plus(self, steps: i64) -> Self {
        Self { fixed: self.fixed + steps, ..self }
    }

    /// The whole of it, if that is known.
    pub fn number(self) -> Option<i64> {
        self.times.number().map(|times| self.fixed + self.each * times as i64)
    }
}
