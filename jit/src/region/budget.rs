//! How much effort to spend on compiling, and when.

use super::recorder::Length;
use crate::{Settings, Tier};

/// The thresholds of a tier.
#[derive(Clone, Copy)]
pub(super) struct Policy {
    /// How many arrivals make a place hot.
    pub heat: u16,
    /// The first recording of a region.
    pub first: Length,
    /// A recording after an exit, which has to find its way back to the region.
    pub detour: Length,
    /// Code recorded less often is left out of a region.
    pub least_count: u32,
    /// A region is compiled again once detours have run this many instructions for each of its own. That doubles with
    /// each time.
    pub detour_ratio: u64,
    /// A region records at least one detour in two to this power.
    pub most_sampling: u32,
    /// Whether compiling has to pay for itself.
    pub is_thrifty: bool,
}

impl Policy {
    pub fn of(tier: Tier) -> Self {
        let detour = Length { most: 3000, quiet: 3000 };
        match tier {
            Tier::Eager => {
                let first = Length { most: 3000, quiet: 100 };
                Self { heat: 1, first, detour, least_count: 1, detour_ratio: 2, most_sampling: 0, is_thrifty: false }
            }
            _ => {
                let first = Length { most: 12_000, quiet: 4000 };
                Self { heat: 600, first, detour, least_count: 3, detour_ratio: 8, most_sampling: 3, is_thrifty: true }
            }
        }
    }
}

/// Keeps the time spent on compiling within a small share of the time spent interpreting, plus a third of what compiled
/// code has saved. It counts in the time of one interpreted instruction.
pub(super) struct Budget {
    balance: i64,
    /// The same for entering compiled code. Losses there must not stop the recording that would end them.
    entries: i64,
}

impl Budget {
    /// The share of interpreted time that may go to compiling is one in this many.
    const TITHE: u32 = 12;
    const RECORDED_INSTRUCTION: i64 = 8;
    const NEW_NODE: i64 = 60;
    const ENTRY: i64 = 8;
    /// The guest's own thread only copies the profile, but the compiler's thread is not free either.
    const COMPILED_NODE: i64 = 40;
    /// A long good run must not excuse a long bad one.
    const LIMIT: i64 = 4_000_000;

    /// What it costs to start the compiler's thread and record for the first time. A short run never earns it, nor
    /// does booting OF816, so a VM that only waits at its prompt holds no profile.
    const OUTLAY: i64 = 200_000;

    pub fn new(settings: Settings) -> Self {
        Self { balance: if settings.foreground { 0 } else { -Self::OUTLAY }, entries: 0 }
    }

    pub fn allows_recording(&self) -> bool {
        self.balance >= 0
    }

    /// False while compiled code does so little that entering it is a loss.
    pub fn allows_entering(&self) -> bool {
        self.entries > -Self::LIMIT / 16
    }

    pub fn interpreted(&mut self, instructions: u32) {
        let share = instructions.div_ceil(Self::TITHE).into();
        Self::add(&mut self.balance, share);
        Self::add(&mut self.entries, share);
    }

    pub fn ran_compiled(&mut self, instructions: u32) {
        let saved = i64::from(instructions) - Self::ENTRY;
        Self::add(&mut self.balance, saved.max(0) / 3);
        Self::add(&mut self.entries, saved);
    }

    pub fn recorded(&mut self, instructions: u32, new_nodes: usize) {
        let cost = Self::RECORDED_INSTRUCTION * i64::from(instructions) + Self::NEW_NODE * new_nodes as i64;
        Self::add(&mut self.balance, -cost);
    }

    pub fn submitted(&mut self, nodes: usize) {
        Self::add(&mut self.balance, -Self::COMPILED_NODE * nodes as i64);
    }

    fn add(account: &mut i64, amount: i64) {
        *account = (*account + amount).clamp(-Self::LIMIT, Self::LIMIT);
    }
}
