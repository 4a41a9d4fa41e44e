//! Keeps a runner's units up to date: asks for hot code, installs it, and drops what no longer holds.

use std::hash::BuildHasher;
use std::sync::Arc;

use forthwith_runtime::{Guest, Watch};
use rustc_hash::FxBuildHasher;

use super::WordRunner;
use super::exits::ExitRecord;
use crate::installed::Evicted;
use crate::unit::{Key, Unit};
use crate::word::graph::Reason;
use crate::word::profile::RUNS_PER_REPORT;
use crate::word::source::{Entry, Source};
use crate::word::{Details, Request};

/// How often a loop or a word runs before it is compiled. Loops come first, since they take their words with them.
const HOT_LOOP: u32 = 2 * RUNS_PER_REPORT;
const HOT_WORD: u32 = 8 * RUNS_PER_REPORT;
/// A word that compiled code has to leave to the interpreter costs more each time.
const HOT_CALLEE: u32 = 2 * RUNS_PER_REPORT;
const MOST_UNUSED_LOOPS: u32 = 7;

impl WordRunner {
    fn key(&self, entry: Entry, is_metered: bool) -> Key {
        Key { machine: FxBuildHasher.hash_one((self.layout, is_metered)), entry: entry.key() }
    }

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

    /// Installs a unit from the engine's cache, if one fits.
    pub(super) fn reuse(&mut self, entry: Entry, is_metered: bool) -> bool {
        let (arena, history) = (self.cvm.arena(), self.history.get(&entry));
        let fits = |unit: &Unit| {
            unit.footprint.matches(arena)
                && unit.footprint.has_free_arrays(arena)
                && history.is_none_or(|history| history.accepts(unit))
                && !unit.footprint.cached.iter().any(|&byte| self.profile.is_aliased(byte as u16))
        };
        let Some(unit) = self.engine.find(self.key(entry, is_metered), fits) else { return false };
        self.stats.units_reused += 1;
        self.install(unit);
        true
    }

    #[inline]
    pub(super) fn note_use(&mut self, entry: Entry) {
        if self.unused_loops > 0
            && self.history.get_mut(&entry).is_some_and(|history| std::mem::take(&mut history.is_unused))
        {
            self.unused_loops = self.unused_loops.saturating_sub(2);
        }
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

    pub(super) fn request(&mut self, entry: Entry, wants_tiny: bool, is_metered: bool) {
        if self.pending.is_some() {
            return;
        }
        let source = Source {
            layout: self.layout,
            memory: self.cvm.arena().bytes()[..self.layout.return_base.into()].into(),
            profile: Arc::clone(&self.profile),
            trusts_profile: !self.is_eager(),
            is_metered,
            lessons: self.history.entry(entry).or_default().lessons.clone(),
        };
        let request = Request { key: self.key(entry, is_metered), entry, source, wants_tiny };
        self.pending = Some((entry, self.engine.submit(Box::new(|backend| request.compile(backend)))));
        self.update_units();
    }

    /// Acts on changes to assumed bytes, and on a compilation that has finished.
    #[inline]
    pub(super) fn update_units(&mut self) {
        self.drop_changed_units();
        if self.pending.as_ref().is_some_and(|(_, pending)| pending.result().is_some()) {
            self.take_compiled();
        }
    }

    fn take_compiled(&mut self) {
        let Some((entry, pending)) = self.pending.take() else { return };
        let Some(compiled) = pending.result() else { return };
        let is_stale = std::mem::take(&mut self.pending_is_stale);
        self.stats.record(compiled);
        self.epoch = self.epoch.wrapping_add(1);
        self.drop_outdated_units();
        let history = self.history.entry(entry).or_default();
        history.runs = 0;
        if matches!(entry, Entry::Thread(_)) && !std::mem::replace(&mut history.is_unused, true) {
            self.unused_loops = (self.unused_loops + 1).min(MOST_UNUSED_LOOPS);
        }
        match compiled.unit.clone() {
            None => {
                (history.is_tiny, history.setbacks) = (true, history.setbacks.saturating_add(history.is_tiny.into()))
            }
            Some(unit) => {
                // The guest has run on since its memory was copied.
                let address = unit.footprint.differences(self.cvm.arena()).next();
                match address {
                    None if unit.footprint.has_free_arrays(self.cvm.arena()) => self.install(unit),
                    None => history.lessons.checks_each_store = true,
                    // No byte is to blame, but code that runs this briefly should wait longer next time.
                    Some(_) if is_stale => history.setbacks = history.setbacks.saturating_add(1),
                    Some(_) => history.note_eviction(&Evicted { unit, address }),
                }
            }
        }
    }

    fn install(&mut self, unit: Arc<Unit>) {
        let arena = self.cvm.arena();
        if unit.footprint.written.iter().any(|&address| arena.watch(address).contains(Watch::INDEXED)) {
            self.cvm.drop_dictionary_index();
        }
        // Compiled code keeps no profile, so the next compilation learns here what this one does.
        unit.footprint.written.iter().for_each(|&address| self.profile.note_rewritten(address as u16));
        unit.footprint.assumed.iter().for_each(|&(address, _)| self.profile.note_branch_to(address as u16));

        let evicted = self.installed.install(self.cvm.arena_mut(), Arc::clone(&unit));
        self.forget(evicted);
        let &Details { entry, is_metered, .. } = unit.details();
        if let (Entry::Code(word), false) = (entry, is_metered) {
            self.words.set(word, Some(&unit));
        }
        // The clock would keep a run that waits for its compiler from being repeated exactly.
        if !self.engine.settings().foreground {
            self.stopwatch.wind();
        }
        if self.is_worth_entering(&unit) {
            self.profile.report_next_run(entry.address());
        }
    }

    #[inline]
    pub(super) fn drop_changed_units(&mut self) {
        if self.cvm.arena().has_changes() {
            let evicted = self.installed.invalidate(self.cvm.arena_mut());
            self.forget(evicted);
        }
    }

    /// Drops the units that a restored snapshot has ended, and all that was learnt of their code.
    pub(super) fn drop_rewound_units(&mut self) {
        self.pending_is_stale = self.pending.is_some();
        let mut evicted = self.installed.invalidate(self.cvm.arena_mut());
        for Evicted { unit, address } in &mut evicted {
            self.history.remove(&unit.details::<Details>().entry);
            *address = None;
        }
        self.forget(evicted);
    }

    /// Drops the units that the cache has retired, or all of them if the machine is no longer the same.
    pub(super) fn drop_outdated_units(&mut self) {
        let (layout, retirements) = (*self.cvm.layout(), self.engine.retirements());
        let is_other_machine = std::mem::replace(&mut self.layout, layout) != layout;
        if std::mem::replace(&mut self.retirements, retirements) != retirements || is_other_machine {
            self.pending.take_if(|_| is_other_machine);
            self.evict(|unit| is_other_machine || unit.is_retired());
        }
    }

    pub(super) fn evict(&mut self, select: impl Fn(&Unit) -> bool) {
        let evicted = self.installed.evict(self.cvm.arena_mut(), None, select);
        self.forget(evicted);
    }

    fn forget(&mut self, evicted: Vec<Evicted>) {
        for evicted in evicted {
            let entry = evicted.unit.details::<Details>().entry;
            if let Entry::Code(word) = entry {
                self.words.set(word, None);
            }
            self.stats.invalidations += u64::from(evicted.address.is_some());
            self.history.entry(entry).or_default().note_eviction(&evicted);
            // It may be one of the units that are running, and its bytes are no longer watched.
            if self.depth > 0 {
                self.is_unwinding = true;
                self.evicted.push(evicted.unit);
            }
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
