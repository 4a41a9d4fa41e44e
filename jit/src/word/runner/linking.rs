//! Keeps the table of words, the profile and the running frames in step with the installed units.

use std::sync::Arc;

use forthwith_runtime::Guest;

use super::WordRunner;
use super::machine::Machine;
use crate::code::installed::Evicted;
use crate::code::unit::{Cause, Unit};
use crate::tiering::Finished;
use crate::word::compile::WordUnit;
use crate::word::source::Entry;

impl<M: Machine> WordRunner<M> {
    /// Drops the units that the host has ended since the last run, or all if the machine is no longer the same, or has
    /// gained or lost a step limit.
    pub(super) fn catch_up_with_host(&mut self) {
        let now = (self.machine.target(), self.machine.guest().arena().is_metered());
        let mut evicted = self.units.unload(self.machine.guest_mut().arena_mut());
        if (self.target, self.metering.is_on) != now {
            (self.target, self.metering.is_on) = now;
            evicted.extend(self.units.clear(self.machine.guest_mut().arena_mut()));
        }
        self.unlink(evicted);
    }

    /// Acts on the passing of time, on changes to assumed bytes, and on a compilation that has finished.
    #[inline]
    pub(super) fn update_units(&mut self) {
        self.advance_clock();
        if self.units.need_attention(self.machine.guest().arena()) {
            self.attend_to_units();
        }
    }

    fn attend_to_units(&mut self) {
        let evicted = self.units.invalidate(self.machine.guest_mut().arena_mut());
        self.unlink(evicted);
        match self.units.take_finished(self.machine.guest().arena()) {
            Some(Finished::Unit(unit)) => self.install(&unit),
            Some(Finished::Stale(stale)) => self.learn_from(&stale),
            None => {}
        }
        if self.units.policy.compiling().is_none() {
            self.waiting_loops.drain(..).for_each(|entry| self.profile.report_next_run(entry.address()));
        }
    }

    pub(super) fn install(&mut self, unit: &Arc<Unit>) {
        let &WordUnit { entry, highest_word, .. } = unit.details();
        if self.words.make_room_for(highest_word).is_err() {
            return;
        }
        self.publish_words();
        self.machine.prepare_for(unit);
        // Compiled code keeps no profile, so the next compilation learns here what this one does.
        unit.footprint.written.iter().for_each(|&address| self.profile.note_rewritten(address));
        unit.footprint.assumed.iter().for_each(|&(address, _)| self.profile.note_branch_to(address));

        let evicted = self.units.install(self.machine.guest_mut().arena_mut(), unit);
        self.unlink(evicted);
        if let Entry::Code(word) = entry {
            self.words.set(word, unit.code.address().wrapping_sub(Self::host_functions().interpret));
        }
        if self.is_worth_entering(unit) {
            self.profile.report_next_run(entry.address());
        }
    }

    pub(super) fn evict(&mut self, cause: Cause, select: impl Fn(&Unit) -> bool) {
        let evicted = self.units.evict(self.machine.guest_mut().arena_mut(), cause, select);
        self.unlink(evicted);
    }

    pub(super) fn unlink(&mut self, evicted: Vec<Evicted>) {
        for evicted in evicted {
            if let Entry::Code(word) = evicted.unit.details::<WordUnit>().entry {
                self.words.clear(word);
            }
            self.learn_from(&evicted);
            // It may be one of the units that are running, and its bytes are no longer watched.
            if self.depth > 0 {
                self.is_unwinding = true;
                self.evicted.push(evicted.unit);
            }
        }
    }

    fn learn_from(&mut self, Evicted { unit, cause }: &Evicted) {
        let (site, policy) = (unit.key.entry, &mut self.units.policy);
        match *cause {
            Cause::Changed(address) => policy.feedback(site).invalidated = Some((Arc::downgrade(unit), address)),
            Cause::Contested(address) => {
                policy.feedback(site).feedback.checks_each_store |= unit.footprint.has_in_array(address);
            }
            Cause::Unloaded | Cause::Unprofitable | Cause::Outdated => {}
        }
    }
}
