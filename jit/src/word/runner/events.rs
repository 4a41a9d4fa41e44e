//! Tells the policy what the guest does, and carries out its answers.

use std::hash::BuildHasher;
use std::sync::{Arc, Weak};

use forthwith_runtime::cvm::Observer;
use forthwith_runtime::{Guest, Stop, Watch};
use rustc_hash::FxBuildHasher;

use super::WordRunner;
use super::calls::host_functions;
use crate::code::unit::{Cause, Key, Unit};
use crate::tiering::{Action, Clock, Novelty, Setback, SiteKind, Stability, Watching, cost};
use crate::word::compile::WordJob;
use crate::word::deopt::ExitRecord;
use crate::word::ir::Reason;
use crate::word::profile::{RUNS_PER_REPORT, Reporting};
use crate::word::source::{Entry, Feedback, Source};

/// What the runner remembers of a site.
#[derive(Default)]
pub struct SiteNotes {
    pub feedback: Feedback,
    /// The last unit that the guest invalidated, and the byte that did it.
    pub invalidated: Option<(Weak<Unit>, u32)>,
}

impl WordRunner {
    #[inline]
    pub(super) fn advance_clock(&mut self) {
        self.units.advance(Clock { interpreted: self.cvm.interpreted(), compiled: self.compiled_work });
    }

    #[inline]
    pub(super) fn reporting(&self) -> Reporting {
        match &self.units.policy {
            policy if policy.tuning.hot_word < RUNS_PER_REPORT => Reporting::Everything,
            policy if policy.wants_next_loop() => Reporting::EveryLoop,
            _ => Reporting::Sampled,
        }
    }

    /// A tier that never weighs what entering costs takes these too.
    pub(super) fn wants_tiny_words(&self) -> bool {
        self.units.policy.tuning.loss_limit.is_none()
    }

    /// Counts a report of code that has no unit, and gets it one when it is hot.
    pub(super) fn note_runs(&mut self, entry: Entry, is_called_by_unit: bool) {
        let (kind, is_sampled) = match (entry, self.reporting()) {
            (Entry::Thread(_), reporting) => (SiteKind::Loop, reporting == Reporting::Sampled),
            (_, reporting) if is_called_by_unit => (SiteKind::Callee, reporting != Reporting::Everything),
            (_, reporting) => (SiteKind::Word, reporting != Reporting::Everything),
        };
        let wants_tiny = kind != SiteKind::Word || self.wants_tiny_words();
        if !wants_tiny && self.units.policy.last_setback(entry.key()) == Some(Setback::Declined) {
            return;
        }
        let action = self.units.policy.ran(entry.key(), kind, if is_sampled { RUNS_PER_REPORT } else { 1 });
        if action != Action::None {
            self.review_invalidation(entry);
            if !self.reuse(entry) && action == Action::Compile {
                self.submit(entry, wants_tiny);
            }
        }
    }

    /// Counts a call from compiled code to a word that has no unit.
    pub(super) fn note_call(&mut self, word: u16) {
        self.note_crossings(1);
        if self.profile.observer(self.reporting(), None).code_starts(word) {
            self.update_units();
            if self.units.get(Entry::Code(word).key()).is_none() {
                self.note_runs(Entry::Code(word), true);
            }
        }
    }

    /// The guest is about to go into compiled code, or back to it. The clock is up to date.
    #[inline]
    pub(super) fn note_entry(&mut self) {
        self.units.policy.entering();
    }

    /// Compiled code has handed over to the host. The unit that the interpreter entered answers for its callees too.
    #[inline]
    pub(super) fn note_crossings(&mut self, crossings: u32) {
        let (site, work) = (self.entered.key(), std::mem::take(&mut self.scratch().work));
        self.compiled_work += work;
        if self.units.policy.returned(site, work, crossings) == Action::GiveUp {
            self.evict(Cause::Unprofitable, |unit| unit.key.entry == site);
        }
    }

    /// Counts an exit. When a unit's exits have cost enough, the one at hand is taken as a sample of them.
    pub(super) fn note_exit(&mut self, record: &ExitRecord) {
        if self.is_unwinding {
            return;
        }
        self.units.stats.side_exits.count(record.reason.kind());
        self.scratch().work += u64::from(record.uncounted_work);
        self.note_crossings(2);
        match record.reason {
            Reason::Unwind => self.is_unwinding = true,
            Reason::ColdBranch => self.profile.note_branch_to(self.cvm.registers.ip),
            _ => {}
        }
        self.update_units();
        if self.is_unwinding {
            return;
        }
        let (site, policy) = (record.entry.key(), &mut self.units.policy);
        policy.exited(Some(site));
        if policy.learnt(site, Novelty::Major) != Action::Recompile {
            return;
        }
        if record.reason == Reason::WatchedStore {
            self.release_store_target();
        } else if policy.feedback(site).feedback.learn(record.reason) {
            self.submit(record.entry, true);
        }
    }

    /// Drops the claims that a store keeps running into. It has its address on top of the stack.
    fn release_store_target(&mut self) {
        let target = self.cvm.top();
        for address in [target, target.wrapping_add(1)] {
            let watch = self.cvm.arena().watch(address.into());
            if watch.contains(Watch::CACHED) {
                self.profile.note_aliased(address);
                self.evict(Cause::Outdated, |unit| unit.footprint.cached.contains(&address.into()));
            }
            if watch.contains(Watch::ASSUMED) {
                let evicted = self.units.evict_assumers(self.cvm.arena_mut(), address.into());
                self.unlink(evicted);
            }
        }
    }

    /// Learns which bytes not to assume. That waits until the code is hot again, since only then does it show whether
    /// a few bytes were patched or the word was replaced.
    fn review_invalidation(&mut self, entry: Entry) {
        let Some((unit, first)) = self.units.policy.feedback(entry.key()).invalidated.take() else { return };
        let Some(patched) = unit.upgrade().and_then(|unit| self.units.patched_bytes(&unit, self.cvm.arena())) else {
            return self.units.policy.redefined(entry.key());
        };
        let others = patched.into_iter().filter(|&address| address != first);
        others.chain([first]).for_each(|address| self.units.volatility.note_loss(address));
    }

    /// Charges a profile that leads to nothing to the budget, and interprets without it for a while if that is empty.
    pub(super) fn suspend_useless_profiling(&mut self) -> Option<Stop> {
        let (now, policy) = (self.cvm.interpreted(), &mut self.units.policy);
        let profiled = now - std::mem::replace(&mut self.profiled_since, now);
        if policy.is_idle() {
            policy.spent(cost::watching(profiled, 0));
        }
        if policy.watching() != Watching::Nothing {
            return None;
        }
        let stop = self.cvm.interpret_until(now + policy.tuning.idle);
        self.profiled_since = self.cvm.interpreted();
        stop
    }

    fn key(&self, entry: Entry) -> Key {
        Key { machine: FxBuildHasher.hash_one(self.layout), entry: entry.key() }
    }

    /// Installs a unit from the engine's cache, if one avoids the mistakes that this VM has learnt from.
    fn reuse(&mut self, entry: Entry) -> bool {
        let (key, profile) = (self.key(entry), &self.profile);
        let checks_each_store = self.units.policy.feedback(entry.key()).feedback.checks_each_store;
        let is_suitable = |Unit { footprint, .. }: &Unit| {
            (footprint.arrays.is_empty() || !checks_each_store)
                && !footprint.cached.iter().any(|&byte| profile.is_aliased(byte as u16))
        };
        let found = self.units.find_cached(key, self.cvm.arena(), Stability::Stable, is_suitable);
        found.inspect(|unit| self.install(unit)).is_some()
    }

    fn submit(&mut self, entry: Entry, wants_tiny: bool) {
        let source = Source {
            layout: self.layout,
            memory: self.cvm.arena().bytes()[..self.layout.return_base.into()].into(),
            profile: Arc::clone(&self.profile),
            trusts_profile: self.units.policy.tuning.trusts_profile,
            volatility: self.units.volatility.clone(),
            feedback: self.units.policy.feedback(entry.key()).feedback.clone(),
        };
        let job = WordJob { key: self.key(entry), entry, source, wants_tiny, host: host_functions() };
        self.units.submit(entry.key(), Box::new(job));
        self.update_units();
    }
}
