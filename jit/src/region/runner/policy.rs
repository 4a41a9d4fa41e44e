//! When code is worth recording and compiling.

use crate::Tier;
use crate::region::profile::Lesson;
use crate::region::record::Length;

/// The thresholds of a tier. Times are counted in interpreted instructions.
#[derive(Clone, Copy)]
pub struct Policy {
    /// Whether compiling has to pay for itself.
    pub is_thrifty: bool,
    /// How many arrivals make a place hot.
    pub heat: u16,
    /// The first recording of a region.
    pub first: Length,
    /// A recording after an exit, which has to find its way back to compiled code.
    pub detour: Length,
    /// For this long after an exit, what the interpreter runs is the business of that exit.
    pub shadow: u64,
    /// How many of a region's exits go unrecorded at first.
    pub patience: u64,
    /// While detours teach nothing, up to this many exits go unrecorded between them.
    pub most_skipped: u32,
    /// What exits must have cost before a region is first compiled again: so much, and so much more for each node.
    price: (u64, u64),
}

impl Policy {
    pub fn of(tier: Tier) -> Self {
        let length = |most, quiet| Length { most, quiet, allowance: u32::MAX };
        match tier {
            Tier::Eager => Self {
                is_thrifty: false,
                heat: 1,
                first: length(3000, 100),
                detour: length(3000, 3000),
                shadow: 0,
                patience: 0,
                most_skipped: 0,
                price: (0, 2),
            },
            _ => Self {
                is_thrifty: true,
                heat: 32,
                first: length(20_000, 3000),
                detour: length(4000, 2000),
                shadow: 4000,
                patience: 3,
                most_skipped: 255,
                price: (20_000, 80),
            },
        }
    }

    /// What a region's exits must have cost before it is compiled again, if that is of any use.
    pub fn price(&self, size: usize, generation: u32, lesson: Lesson) -> Option<u64> {
        let doubt = match lesson {
            Lesson::Nothing => return None,
            Lesson::Slight => 8,
            Lesson::Sure => 1,
        };
        Some((self.price.0 + self.price.1 * size as u64) * (u64::from(generation) + 1).pow(2) * doubt)
    }
}
