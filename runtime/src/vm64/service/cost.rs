//! The steps that a service takes besides that of its instruction, so that no step stands for much work.

use super::{Arguments, FileCall, HostCall, Results, Routine, Service};
use crate::stack_machine::steps_for_bytes;

impl Service {
    /// Whatever its results will be.
    #[inline(always)]
    pub(super) fn most_extra_steps(self, [_, b, c, d, _]: Arguments) -> i64 {
        use FileCall::*;
        use Routine::*;
        steps_for_bytes(match self {
            Self::Routine(Fill | Scan | Skip | Token | Hash | ParseFloat)
            | Self::Host(HostCall::EnvironmentVariable)
            | Self::File(Open | OpenSource | Read | ReadLine | Write | Delete | Status) => b,
            Self::Routine(Move | CopyUpwards | CopyDownwards | Represent) => c,
            Self::Routine(Digits) => d,
            Self::Routine(Compare | CompareCaseless) => b.min(d),
            Self::File(Rename) => b.saturating_add(d),
            _ => 0,
        })
    }

    /// One that may stop short of the end of its text pays only for the part that it has passed.
    #[inline(always)]
    pub(super) fn extra_steps(self, arguments: Arguments, [first, second, third]: Results) -> i64 {
        steps_for_bytes(match self {
            Self::Routine(Routine::Scan | Routine::Skip) => first - arguments[0],
            Self::Routine(Routine::Token) => first - arguments[0] + second,
            Self::Routine(Routine::Digits) => third,
            Self::File(FileCall::Read | FileCall::ReadLine) => first,
            _ => return self.most_extra_steps(arguments),
        })
    }
}
