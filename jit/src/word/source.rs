//! What one compilation works from: a copy of guest memory, the profile, and feedback from earlier attempts.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::excerpt::Excerpt;
use super::frontend::Summaries;
use super::ir::Reason;
use super::profile::Profile;
use super::target::Target;
use crate::tiering::Volatility;

/// Where compiled code is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Entry {
    /// At a word or at bytecode, from any thread.
    Code(u32),
    /// Between two words of a thread, where a loop starts.
    Thread(u32),
}

impl Entry {
    pub fn key(self) -> u64 {
        match self {
            Self::Code(pc) => pc.into(),
            Self::Thread(ip) => 1 << 32 | u64::from(ip),
        }
    }

    pub fn address(self) -> u32 {
        self.key() as u32
    }
}

/// Deoptimisation feedback: what earlier code for the same entry got wrong.
#[derive(Clone, Debug, Default)]
pub struct Feedback {
    /// The IPs after words that fetch from the stacks or store into them. The stacks are written to memory first.
    pub stack_accesses: Vec<u32>,
    /// Words whose effect on the stack was not the one inferred.
    pub unpredictable: Vec<u32>,
    /// The IPs after words that dispatched to an unexpected word, once for each time.
    pub missed_dispatches: Vec<u32>,
    /// The IPs after words that return to other places than their callers. Their targets are predicted.
    pub computed_jumps: Vec<u32>,
    /// A hoisted depth check failed where the program did not. Each block gets its own.
    pub checks_each_block: bool,
    /// What looked like an array holds bytes that other code relies on.
    pub checks_each_store: bool,
}

impl Feedback {
    /// Takes note of a frequent exit. Returns whether a new compilation would avoid it.
    pub fn learn(&mut self, reason: Reason) -> bool {
        let add = |list: &mut Vec<u32>, item| {
            let is_new = !list.contains(&item);
            list.extend(is_new.then_some(item));
            is_new
        };
        match reason {
            Reason::ColdBranch => true,
            Reason::Depth => !std::mem::replace(&mut self.checks_each_block, true),
            Reason::StackFetch { ip: Some(ip) } | Reason::WatchedStore { ip: Some(ip), .. } => {
                add(&mut self.stack_accesses, ip)
            }
            Reason::Mispredicted { word: Some(word) } => add(&mut self.unpredictable, word),
            Reason::ComputedJump { site } => add(&mut self.computed_jumps, site),
            Reason::NewTarget { ip } | Reason::NewJumpTarget { site: ip } => {
                self.missed_dispatches.push(ip);
                true
            }
            _ => false,
        }
    }
}

pub struct Source {
    pub target: Target,
    /// The guest has a step limit.
    pub is_metered: bool,
    pub memory: Excerpt,
    pub profile: Arc<Profile>,
    /// False compiles both arms of every branch, whether or not they have been taken.
    pub trusts_profile: bool,
    pub volatility: Volatility,
    pub feedback: Feedback,
    pub summaries: Summaries,
    /// The IPs at which units have ended for lack of room.
    pub splits: FxHashSet<u32>,
    pub most_instructions: u32,
}

impl Source {
    pub fn times_branched_to(&self, ip: u32) -> Option<u16> {
        self.trusts_profile.then(|| self.profile.times_branched_to(ip))
    }
}
