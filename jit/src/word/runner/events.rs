//! Tells the policy what the guest does, and carries out its answers.

use std::hash::BuildHasher;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Weak};

use forthwith_runtime::{Guest, Stop, Watch};
use rustc_hash::FxBuildHasher;

use super::WordRunner;
use super::machine::Machine;
use crate::code::unit::{Cause, Key, Unit};
use crate::tiering::{Action, Clock, Novelty, Setback, SiteKind, Stability, Watching, cost};
use crate::word::compile::WordJob;
use crate::word::deopt::ExitRecord;
use crate::word::frontend::{MOST_INSTRUCTIONS, Summaries};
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

impl<M: Machine> WordRunner<M> {
    #[inline]
    pub(super) fn advance_clock(&mut self) {
        self.units.advance(Clock { interpreted: self.interpreted(), compiled: self.compiled_work });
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

    /// Counts a report of code that has no unit.
    pub(super) fn note_report(&mut self, entry: Entry) {
        let (kind, is_sampled) = match (entry, self.reporting()) {
            (Entry::Thread(_), reporting) => (SiteKind::Loop, reporting == Reporting::Sampled),
            (Entry::Code(_), reporting) => (SiteKind::Word, reporting != Reporting::Everything),
        };
        self.note_runs(entry, kind, if is_sampled { RUNS_PER_REPORT } else { 1 });
    }

    /// Gets a site a unit if it is hot.
    pub(super) fn note_runs(&mut self, entry: Entry, kind: SiteKind, runs: u32) {
        if !self.target.plain_memory().contains(&entry.address().into()) {
            return;
        }
        let (wants_tiny, policy) = (kind != SiteKind::Word || self.wants_tiny_words(), &mut self.units.policy);
        let action = policy.ran(entry.key(), kind, runs);
        if action == Action::None || !wants_tiny && policy.last_setback(entry.key()) == Some(Setback::Declined) {
            return;
        }
        self.review_invalidation(entry);
        match action {
            Action::Reuse | Action::Wait if runs == 0 => {}
            _ if self.reuse(entry) => {}
            Action::Compile => self.submit(entry, wants_tiny),
            Action::Wait if kind == SiteKind::Loop && !self.waiting_loops.contains(&entry) => {
                self.waiting_loops.push(entry)
            }
            _ => {}
        }
    }

    /// Counts a call from compiled code to a word that has no unit. The policy hears of every call while the compiler
    /// is free, and of other words only by samples. So callees come first, and words that they will inline do not.
    pub(super) fn note_call(&mut self, word: u32) {
        let (entry, reporting) = (Entry::Code(word), self.reporting());
        self.profile.note_code(word);
        // The crossing is not held against the caller while there is hope that the callee will be compiled.
        self.note_crossings(self.units.policy.last_setback(entry.key()).is_some_and(Setback::is_lasting).into());
        let runs = match self.profile.count_run(word, reporting == Reporting::Everything) {
            true if reporting == Reporting::Everything => 1,
            true => RUNS_PER_REPORT,
            false => 0,
        };
        self.update_units();
        if (runs > 0 || self.units.policy.may_compile()) && self.units.get(entry.key()).is_none() {
            self.note_runs(entry, SiteKind::Callee, runs);
        }
    }

    /// The guest is about to go into compiled code, or back to it. The clock is up to date.
    #[inline]
    pub(super) fn note_entry(&mut self) {
        self.units.policy.entering();
        self.metering.note_entry(self.steps_left());
    }

    /// Compiled code has handed over to the host. The unit that the interpreter entered answers for its callees too.
    #[inline]
    pub(super) fn note_crossings(&mut self, crossings: u32) {
        let work = std::mem::take(&mut self.scratch().work) + self.metering.take_work(self.steps_left());
        let site = self.entered.key();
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
        if self.is_throwing && record.state.is_none() {
            // Its callee did not fail to return, but threw. The handler needs a continuation.
            return (self.seeks_continuation, self.must_finish_word) = (true, false);
        }
        self.is_throwing = record.reason == Reason::Throw;
        self.units.stats.side_exits.count(record.reason.kind());
        self.scratch().work += u64::from(record.uncounted_work);
        self.note_crossings(2);
        let ip = self.machine.registers().ip;
        match record.reason {
            Reason::Unwind => {
                self.metering.is_near_limit = self.units.get(record.entry.key()).is_some_and(|it| !self.can_afford(it));
                self.is_unwinding = true;
            }
            Reason::ColdBranch => self.profile.note_branch_to(ip),
            Reason::TooLarge => _ = self.splits.insert(ip),
            // The interpreter notes only the words that it dispatches to.
            Reason::ComputedJump { site } | Reason::NewJumpTarget { site } => self.profile.note_dispatch(site, ip),
            _ => {}
        }
        self.update_units();
        let (site, policy) = (record.entry.key(), &mut self.units.policy);
        if self.is_unwinding {
            return;
        }
        self.seeks_continuation = record.is_permanent.load(Relaxed);
        self.must_finish_word = self.machine.registers().pc.is_some() || record.reason.blames_instruction();
        policy.exited(Some(site).filter(|_| !self.seeks_continuation));
        match policy.learnt(site, if self.seeks_continuation { Novelty::None } else { Novelty::Major }) {
            Action::Recompile if !self.remedy(record) => record.is_permanent.store(true, Relaxed),
            Action::Mitigate => _ = self.release_claims_of_store(record),
            _ => {}
        }
    }

    /// Tries to avoid an exit from now on, and returns whether it has found a way.
    fn remedy(&mut self, record: &ExitRecord) -> bool {
        if let Some(has_released) = self.release_claims_of_store(record) {
            return has_released;
        }
        let can_improve = self.units.policy.feedback(record.entry.key()).feedback.learn(record.reason);
        if can_improve {
            if !matches!(record.reason, Reason::ColdBranch | Reason::NewTarget { .. }) {
                // They may be why the unit went wrong.
                self.summaries = Summaries::default();
            }
            self.submit(record.entry, true);
        }
        can_improve
    }

    /// `None` unless the exit is at a store to plain memory.
    fn release_claims_of_store(&mut self, record: &ExitRecord) -> Option<bool> {
        let Reason::WatchedStore { width, .. } = record.reason else { return None };
        // A store has its address on top of the stack.
        let (address, plain) = (self.machine.top(), self.target.plain_memory());
        (plain.start..=plain.end - width as u64)
            .contains(&address)
            .then(|| (address..address + width as u64).filter(|&byte| self.release_claims(byte as u32)).count() > 0)
    }

    /// Evicts the units whose claims on a byte a store keeps running into. Returns whether there were any.
    fn release_claims(&mut self, address: u32) -> bool {
        let watch = self.machine.guest().arena().watch(address);
        if watch.contains(Watch::CACHED) {
            self.profile.note_aliased(address);
            self.evict(Cause::Outdated, |unit| unit.footprint.cached.contains(&address));
        }
        if watch.contains(Watch::ASSUMED) {
            let evicted = self.units.evict_assumers(self.machine.guest_mut().arena_mut(), address);
            self.unlink(evicted);
        }
        watch.intersects(Watch::CACHED | Watch::ASSUMED)
    }

    /// Learns which bytes not to assume. That waits until the code is hot again, since only then does it show whether
    /// a few bytes were patched or the word was replaced.
    fn review_invalidation(&mut self, entry: Entry) {
        let Some((unit, first)) = self.units.policy.feedback(entry.key()).invalidated.take() else { return };
        let Some(patched) =
            unit.upgrade().and_then(|unit| self.units.patched_bytes(&unit, self.machine.guest().arena()))
        else {
            return self.units.policy.redefined(entry.key());
        };
        let others = patched.into_iter().filter(|&address| address != first);
        others.chain([first]).for_each(|address| self.units.volatility.note_loss(address));
    }

    /// Charges a profile that leads to nothing to the budget, and interprets without it for a while if that is empty.
    pub(super) fn suspend_useless_profiling(&mut self) -> Option<Stop> {
        let (now, policy) = (self.interpreted(), &mut self.units.policy);
        let profiled = now - std::mem::replace(&mut self.profiled_since, now);
        if policy.is_idle() {
            policy.spent(cost::watching(profiled, 0));
        }
        if policy.watching() != Watching::Nothing {
            return None;
        }
        let stop = self.machine.interpret_until(now + policy.tuning.idle);
        self.profiled_since = self.interpreted();
        stop
    }

    fn key(&self, entry: Entry) -> Key {
        Key { machine: FxBuildHasher.hash_one((self.target, self.metering.is_on)), entry: entry.key() }
    }

    /// Installs a unit from the engine's cache, if one avoids the mistakes that this VM has learnt from.
    fn reuse(&mut self, entry: Entry) -> bool {
        let (key, profile) = (self.key(entry), &self.profile);
        let checks_each_store = self.units.policy.feedback(entry.key()).feedback.checks_each_store;
        let is_suitable = |Unit { footprint, .. }: &Unit| {
            (footprint.arrays.is_empty() || !checks_each_store)
                && !footprint.cached.iter().any(|&byte| profile.is_aliased(byte))
        };
        let found = self.units.find_cached(key, self.machine.guest().arena(), Stability::Stable, is_suitable);
        found.inspect(|unit| self.install(unit)).is_some()
    }

    fn submit(&mut self, entry: Entry, wants_tiny: bool) {
        self.profile.note_code(entry.address());
        let source = Source {
            target: self.target,
            is_metered: self.metering.is_on,
            memory: self.machine.excerpt(&self.profile),
            profile: Arc::clone(&self.profile),
            trusts_profile: self.units.policy.tuning.trusts_profile,
            volatility: self.units.volatility.clone(),
            feedback: self.units.policy.feedback(entry.key()).feedback.clone(),
            summaries: self.summaries.clone(),
            splits: self.splits.clone(),
            most_instructions: MOST_INSTRUCTIONS,
        };
        let job = WordJob { key: self.key(entry), entry, source, wants_tiny, host: Self::host_functions() };
        self.units.submit(entry.key(), Box::new(job));
        self.update_units();
    }
}
