//! Keeps a runner's units up to date: asks for them, installs them, and drops what no longer holds.

use std::hash::BuildHasher;
use std::sync::Arc;

use forthwith_runtime::{Guest, Watch};
use rustc_hash::FxBuildHasher;

use super::WordRunner;
use crate::installed::Evicted;
use crate::unit::{Key, Unit};
use crate::word::source::{Entry, Source};
use crate::word::{Details, Request};

impl WordRunner {
    fn key(&self, entry: Entry, is_metered: bool) -> Key {
        Key { machine: FxBuildHasher.hash_one((self.layout, is_metered)), entry: entry.key() }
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

        self.drop_outdated_units();
        self.note_compilation(entry);
        let history = self.history.entry(entry).or_default();
        let Some(unit) = compiled.unit.clone() else { return history.note_declined() };
        // The guest has run on since its memory was copied.
        let changed = unit.footprint.differences(self.cvm.arena()).next();
        match changed {
            None if unit.footprint.has_free_arrays(self.cvm.arena()) => self.install(unit),
            None => history.lessons.checks_each_store = true,
            // No byte is to blame, but code that runs this briefly should wait longer next time.
            Some(_) if is_stale => history.setbacks = history.setbacks.saturating_add(1),
            Some(_) => history.note_eviction(&Evicted { unit, address: changed }),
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
}
