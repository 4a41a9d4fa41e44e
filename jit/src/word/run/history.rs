//! What has happened to the code at one entry, and so when and how to compile it next.

use forthwith_runtime::Arena;

use super::audit::Audit;
use crate::installed::Evicted;
use crate::unit::{Footprint, Unit};
use crate::word::graph::Reason;
use crate::word::source::Lessons;

/// More changed bytes than this are a new definition, not a patch to the old one.
const LARGEST_PATCH: usize = 8;
const MOST_UNSTABLE: usize = 24;
const MOST_OVERFLOWS: u32 = 2;
/// Each setback doubles the wait for the next compilation, up to this many times.
const MOST_DOUBLINGS: u32 = 9;
/// How often an exit is taken before its unit is compiled again.
const HOT_EXIT: u32 = 100;

#[derive(Default)]
pub struct History {
    /// How often it has run since its last compilation.
    pub runs: u32,
    /// How many compilations the runner had finished at its last report.
    pub epoch: u32,
    /// A compilation found it too small to be worth entering from the interpreter.
    pub is_tiny: bool,
    /// Units that were invalidated, and attempts that gave none.
    pub setbacks: u32,
    /// Whether it has been reported since the last sweep of the histories.
    pub is_recent: bool,
    /// Its loop was compiled, and has not been entered since.
    pub is_unused: bool,
    pub audit: Audit,
    revisions: u32,
    pub lessons: Lessons,
    /// What the last invalidated unit assumed, and the byte that ended it.
    casualty: Option<(Footprint, u32)>,
}

impl History {
    /// Whether it has run enough to be compiled, if `runs` would do for a first attempt.
    pub fn is_hot(&self, runs: u32) -> bool {
        self.runs >= runs << self.setbacks.min(MOST_DOUBLINGS)
    }

    /// Makes it wait as long as it can before it gets a unit again.
    pub fn shun(&mut self) {
        (self.runs, self.setbacks) = (0, MOST_DOUBLINGS);
    }

    pub fn is_hot_exit(&self, times_taken: u32) -> bool {
        times_taken >= HOT_EXIT << (self.revisions / 2).min(2 * MOST_DOUBLINGS)
    }

    /// The first refusal may only mean that it is tiny, and wanted by the interpreter alone.
    pub fn note_declined(&mut self) {
        self.setbacks = self.setbacks.saturating_add(std::mem::replace(&mut self.is_tiny, true).into());
    }

    pub fn note_eviction(&mut self, Evicted { unit, address }: &Evicted) {
        if let Some(address) = *address {
            (self.runs, self.setbacks) = (0, self.setbacks.saturating_add(1));
            self.lessons.checks_each_store |= unit.footprint.has_in_array(address);
            self.casualty = unit.footprint.assumes(address).then(|| (unit.footprint.clone(), address));
        }
    }

    /// Learns which bytes not to assume. That waits until the code is hot again, since only then does it show whether
    /// a few bytes were patched or the word was replaced.
    pub fn review_changes(&mut self, arena: &Arena) {
        let Some((footprint, first)) = self.casualty.take() else { return };
        let changed: Vec<_> = footprint.differences(arena).chain([first]).map(|address| address as u16).collect();
        if changed.len() > LARGEST_PATCH || self.lessons.unstable.len() > MOST_UNSTABLE {
            (self.lessons, self.revisions, self.is_tiny) = (Lessons::default(), 0, false);
        } else {
            self.lessons.unstable.extend(changed);
        }
    }

    /// Whether a unit from the cache avoids the bytes that are known to change, or to be relied on.
    pub fn accepts(&self, unit: &Unit) -> bool {
        (unit.footprint.arrays.is_empty() || !self.lessons.checks_each_store)
            && !self.lessons.unstable.iter().any(|&address| unit.footprint.assumes(address.into()))
    }

    /// Returns whether a new compilation would avoid the exit.
    pub fn learn_from_exit(&mut self, reason: Reason) -> bool {
        let add = |list: &mut Vec<u16>, item| {
            let is_new = !list.contains(&item);
            list.extend(is_new.then_some(item));
            is_new
        };
        let is_new = match reason {
            Reason::ColdBranch => true,
            Reason::Depth => !std::mem::replace(&mut self.lessons.checks_each_block, true),
            Reason::StackFetch { ip: Some(ip) } => add(&mut self.lessons.stack_fetches, ip),
            Reason::Astray { word: Some(word) } => add(&mut self.lessons.unpredictable, word),
            Reason::TooLarge if self.lessons.overflows < MOST_OVERFLOWS => {
                self.lessons.overflows += 1;
                true
            }
            Reason::NewTarget { ip } => {
                self.lessons.missed_dispatches.push(ip);
                true
            }
            _ => false,
        };
        self.revisions += u32::from(is_new);
        is_new
    }
}
