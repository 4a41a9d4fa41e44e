//! What a runner has done so far.

use std::ops::AddAssign;
use std::time::Duration;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Guest instructions that the interpreter ran.
    pub interpreted: u64,
    /// Guest instructions that compiled code stood for. Only the region compiler counts them exactly.
    pub compiled: Option<u64>,
    /// Times that the interpreter handed over to compiled code.
    pub compiled_entries: u64,
    /// Times that compiled code met something unusual and handed back.
    pub side_exits: ExitCounts,
    pub units_compiled: u64,
    /// Units taken from the engine's cache instead of compiled.
    pub units_reused: u64,
    pub code_bytes: u64,
    /// Units dropped because a byte that they assumed changed.
    pub invalidations: u64,
    pub compile_time: Duration,
}

/// Why compiled code took a side exit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExitKind {
    /// The guest took a path that it had not taken before the compilation.
    ColdPath,
    /// A stack may overflow or underflow, or its pointer is not where the code expects it.
    StackPointer,
    /// A computed address is in the stacks, wraps, or may alias another.
    Address,
    /// An access to a byte that is watched: code, a cached variable, ROM or a device.
    WatchedByte,
    /// A dispatch to a word that was not predicted.
    NewTarget,
    /// A callee did not return as predicted.
    Call,
    /// The unit ends here, at one of the compiler's limits.
    SizeLimit,
    /// An interrupt is waiting, or the host's stack is full.
    Poll,
    /// A fault, or an instruction that only the interpreter runs.
    Instruction,
}

impl ExitKind {
    pub const ALL: [Self; 9] = {
        use ExitKind::*;
        [ColdPath, StackPointer, Address, WatchedByte, NewTarget, Call, SizeLimit, Poll, Instruction]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::ColdPath => "cold-path",
            Self::StackPointer => "stack-pointer",
            Self::Address => "address",
            Self::WatchedByte => "watched-byte",
            Self::NewTarget => "new-target",
            Self::Call => "call",
            Self::SizeLimit => "size-limit",
            Self::Poll => "poll",
            Self::Instruction => "instruction",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ExitCounts([u64; ExitKind::ALL.len()]);

impl ExitCounts {
    #[inline]
    pub(crate) fn count(&mut self, kind: ExitKind) {
        self.0[kind as usize] += 1;
    }

    pub fn of(&self, kind: ExitKind) -> u64 {
        self.0[kind as usize]
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }
}

impl AddAssign for ExitCounts {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }
}
