//! Finds the units that do too little at each entry to pay for it, and leaves their code to the interpreter.
//!
//! Compiled code counts nothing. So a unit that is entered very often is replaced for a while by a metered copy, which
//! counts the words that it stands for.

use forthwith_runtime::Guest;

use super::WordRunner;

use crate::word::source::Entry;

/// One entry in this many is looked at.
const SAMPLING: u64 = 251;
/// If the interpreter runs this many instructions between two entries, what those cost does not matter.
const SPARSE: u64 = 300;
/// What it takes to enter a unit and return, and what a side exit adds, in interpreted words.
const ENTRY_COST: i64 = 20;
const EXIT_COST: i64 = 16;

/// How many samples make a unit suspect the first time. An outer loop has usually taken it in before that.
const FIRST_SUSPICION: u32 = 12;
/// For how many entries a unit is metered.
const AUDITED_ENTRIES: u32 = 1024;
/// A gain of this many words ends that early.
const BEYOND_DOUBT: i64 = 300_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Gain,
    Loss,
}

/// What is known of the worth of one entry's unit.
pub struct Audit {
    samples_left: u32,
    /// What `samples_left` starts from after the next acquittal.
    respite: u32,
    entries: u32,
    /// In interpreted words.
    balance: i64,
    pub was_loss: bool,
}

impl Default for Audit {
    fn default() -> Self {
        Self { samples_left: FIRST_SUSPICION, respite: 32 * FIRST_SUSPICION, entries: 0, balance: 0, was_loss: false }
    }
}

impl Audit {
    /// Returns whether it is time to meter the unit.
    fn suspect(&mut self) -> bool {
        self.samples_left = self.samples_left.saturating_sub(1);
        self.samples_left == 0
    }

    fn count(&mut self, gain: i64) -> Option<Verdict> {
        (self.entries, self.balance) = (self.entries + 1, self.balance + gain);
        if self.entries < AUDITED_ENTRIES && self.balance < BEYOND_DOUBT {
            return None;
        }
        (self.entries, self.was_loss) = (0, std::mem::take(&mut self.balance) < 0);
        if !self.was_loss {
            (self.samples_left, self.respite) = (self.respite, self.respite.saturating_mul(4));
        }
        Some(if self.was_loss { Verdict::Loss } else { Verdict::Gain })
    }
}

impl WordRunner {
    /// Runs the unit at `address`, which is for `entry`.
    #[inline]
    pub(super) fn enter(&mut self, entry: Entry, address: usize, is_metered: bool) {
        let before = (self.meter(), self.stats.side_exits);
        self.stats.compiled_entries += 1;
        self.call_unit(address);
        if is_metered {
            let (words, exits) = (self.meter().wrapping_sub(before.0), self.stats.side_exits - before.1);
            self.judge(entry, i64::from(words) - ENTRY_COST - EXIT_COST * exits.min(1) as i64);
        } else if self.stats.compiled_entries.is_multiple_of(SAMPLING) && !self.is_eager() {
            self.sample(entry);
        }
    }

    fn sample(&mut self, entry: Entry) {
        let interpreted = self.cvm.interpreted();
        let is_dense =
            interpreted - std::mem::replace(&mut self.interpreted_at_sample, interpreted) < SAMPLING * SPARSE;
        if is_dense && self.history.entry(entry).or_default().audit.suspect() && !self.reuse(entry, true) {
            self.request(entry, true, true);
        }
    }

    fn judge(&mut self, entry: Entry, gain: i64) {
        let history = self.history.entry(entry).or_default();
        let Some(verdict) = history.audit.count(gain) else { return };
        if verdict == Verdict::Loss {
            history.shun();
        }
        self.evict(|unit| unit.key.entry == entry.key());
        if verdict == Verdict::Gain {
            self.reuse(entry, false);
        }
    }
}
