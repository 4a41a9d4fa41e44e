//! Decides when code is compiled, and compiled again.

use forthwith_runtime::{Guest, Stop, Watch};

use super::WordRunner;
use super::exits::ExitRecord;
use crate::unit::Unit;
use crate::word::Details;
use crate::word::graph::Reason;
use crate::word::profile::RUNS_PER_REPORT;
use crate::word::source::Entry;

/// How often a loop or a word runs before it is compiled. Loops come first, since they take their words with them.
const HOT_LOOP: u32 = 2 * RUNS_PER_REPORT;
const HOT_WORD: u32 = 8 * RUNS_PER_REPORT;
/// A word that compiled code has to leave to the interpreter costs more each time.
const HOT_CALLEE: u32 = 2 * RUNS_PER_REPORT;
const MOST_UNUSED_LOOPS: u32 = 7;
/// After this many instructions with no use for compiled code, the profile is kept only now and then.
const IDLE: u64 = 400_000;
const LONGEST_NAP: u64 = 8_000_000;

impl WordRunner {
    pub(super) fn is_worth_entering(&self, unit: &Unit) -> bool {
        self.is_eager() || !unit.details::<Details>().is_tiny
    }

    /// Counts a report of code that has no unit, and gets it one when it is hot.
    pub(super) fn warm(&mut self, entry: Entry, is_called_by_unit: bool) {
        let is_eager = self.is_eager();
        let (runs, needed) = match entry {
            _ if is_eager => (1, 1),
            Entry::Thread(_) => {
                let runs = self.stopwatch.take_credit().unwrap_or(RUNS_PER_REPORT);
                (runs, HOT_LOOP << self.unused_loops.saturating_sub(1))
            }
            Entry::Code(_) => (RUNS_PER_REPORT, if is_called_by_unit { HOT_CALLEE } else { HOT_WORD }),
        };
        self.sweep_histories();
        let history = self.history.entry(entry).or_default();
        let is_interpreted_word = matches!(entry, Entry::Code(_)) && !is_called_by_unit && !is_eager;
        // A word that was hot while the compiler was busy may owe that to a loop, which should come first.
        if std::mem::replace(&mut history.epoch, self.epoch) != self.epoch && is_interpreted_word {
            history.runs = 0;
        }
        (history.runs, history.is_recent) = (history.runs.saturating_add(runs), true);
        let wants_tiny = is_eager || is_called_by_unit;
        // Code that another VM has had compiled is worth taking at the first report.
        if !history.is_hot(needed.min(RUNS_PER_REPORT)) || history.is_tiny && !wants_tiny {
            return;
        }
        history.review_changes(self.cvm.arena());
        let is_hot = history.is_hot(needed);
        if !self.reuse(entry, false) && is_hot {
            self.request(entry, wants_tiny, false);
        }
    }

    pub(super) fn note_compilation(&mut self, entry: Entry) {
        self.last_use = self.cvm.interpreted();
        let history = self.history.entry(entry).or_default();
        (history.runs, self.epoch) = (0, self.epoch.wrapping_add(1));
        if matches!(entry, Entry::Thread(_)) && !std::mem::replace(&mut history.is_unused, true) {
            self.unused_loops = (self.unused_loops + 1).min(MOST_UNUSED_LOOPS);
        }
    }

    #[inline]
    pub(super) fn note_use(&mut self, entry: Entry) {
        self.last_use = self.cvm.interpreted();
        if self.unused_loops > 0
            && self.history.get_mut(&entry).is_some_and(|history| std::mem::take(&mut history.is_unused))
        {
            self.unused_loops = self.unused_loops.saturating_sub(2);
        }
    }

    /// Keeping the profile costs about a tenth. While it leads to nothing, this interprets without it, each time for
    /// half as long as it has been of no use.
    pub(super) fn nap_if_idle(&mut self) -> Option<Stop> {
        let now = self.cvm.interpreted();
        if now - self.last_use.max(self.last_waking) < IDLE || self.pending.is_some() || self.is_eager() {
            return None;
        }
        let stop = self.cvm.interpret_until(now + LONGEST_NAP.min((now - self.last_use) / 2));
        self.last_waking = self.cvm.interpreted();
        stop
    }

    /// A guest that keeps defining and forgetting words would otherwise leave a history at every address.
    fn sweep_histories(&mut self) {
        const NEW_BETWEEN_SWEEPS: usize = 1024;
        if self.history.len() >= self.next_sweep {
            let is_installed = |entry: &Entry| self.installed.get(entry.key()).is_some();
            self.history.retain(|entry, history| std::mem::take(&mut history.is_recent) || is_installed(entry));
            self.next_sweep = self.history.len() + NEW_BETWEEN_SWEEPS;
        }
    }

    /// Counts an exit, and compiles its unit again if that would avoid a frequent one.
    pub(super) fn note_exit(&mut self, record: &ExitRecord) {
        if self.is_unwinding {
            return;
        }
        self.stats.side_exits += 1;
        match record.reason {
            Reason::Unwind => self.is_unwinding = true,
            Reason::ColdBranch => self.profile.note_branch_to(self.cvm.registers.ip),
            _ => {}
        }
        let times_taken = record.count();
        self.update_units();
        let history = self.history.entry(record.entry).or_default();
        if !history.is_hot_exit(times_taken) || self.pending.is_some() {
            return;
        }
        record.reset_count();
        if record.reason == Reason::WatchedStore {
            self.stop_caching_store_target();
        } else if history.learn_from_exit(record.reason) {
            self.request(record.entry, true, false);
        }
    }

    /// A store that compiled code has left to the interpreter has its address on top of the stack.
    fn stop_caching_store_target(&mut self) {
        let target = self.cvm.top();
        for address in [target, target.wrapping_add(1)] {
            if self.cvm.arena().watch(address.into()).contains(Watch::CACHED) {
                self.profile.note_aliased(address);
                self.evict(|unit| unit.footprint.cached.contains(&address.into()));
            }
        }
    }
}
