//! Keeps a VM's regions in step with its memory, the compiler's thread and the code cache.

use std::sync::Arc;

use forthwith_runtime::Guest;

use super::BoardRunner;
use crate::region::regions::Region;
use crate::region::target::Target;
use crate::unit::Unit;

/// How long it takes to halve the record of which bytes change, on [`BoardRunner::clock`].
pub(super) const HALF_LIFE: u64 = 1 << 27;

impl BoardRunner {
    /// What the host changed between two runs says nothing about how the guest behaves.
    pub(super) fn catch_up_with_host(&mut self) {
        if self.board.hints().abort != self.target.breakpoint {
            self.regions.evict(self.board.arena_mut(), |_| true);
            (self.target, self.pending) = (Target::of(&self.board), None);
        }
        self.stats.invalidations += self.regions.invalidate(self.board.arena_mut()).len() as u64;
        self.tidy();
    }

    /// Brings the installed regions up to date, and tells whether that may have changed them.
    #[inline]
    pub(super) fn tidy(&mut self) -> bool {
        let is_due = self.board.arena().has_changes()
            || !self.recorder.contested.is_empty()
            || self.pending.as_ref().is_some_and(|(pending, _)| pending.result().is_some())
            || self.retirements != self.engine.retirements()
            || self.clock() >= self.next_decay;
        if is_due {
            self.drop_stale_regions();
            self.collect();
        }
        is_due
    }

    fn drop_stale_regions(&mut self) {
        let arena = self.board.arena_mut();
        let mut culprits = self.regions.invalidate(arena);
        culprits.extend(self.recorder.contested.drain(..).flat_map(|address| self.regions.contest(arena, address)));
        if self.retirements != self.engine.retirements() {
            self.retirements = self.engine.retirements();
            self.regions.evict(arena, Unit::is_retired);
        }
        if self.clock() >= self.next_decay {
            self.next_decay = self.clock() + HALF_LIFE;
            self.recorder.volatility.decay();
        }
        self.blame(culprits);
    }

    fn blame(&mut self, mut culprits: Vec<u32>) {
        self.stats.invalidations += culprits.len() as u64;
        culprits.dedup();
        culprits.into_iter().for_each(|address| self.recorder.volatility.note_loss(address));
    }

    /// Installs what the compiler has finished, unless the guest has changed its bytes meanwhile.
    fn collect(&mut self) {
        let Some((pending, replaced)) = self.pending.take_if(|(pending, _)| pending.result().is_some()) else { return };
        let compiled = pending.result().expect("it was just seen");
        self.stats.record(compiled);
        let Some(unit) = &compiled.unit else { return };
        let differences: Vec<_> = unit.footprint.differences(self.board.arena()).collect();
        if !differences.is_empty() {
            let culprits = differences.into_iter().filter(|_| !self.is_pending_stale);
            return culprits.for_each(|address| self.recorder.volatility.note_loss(address));
        }
        let mut region = Region::new(Arc::clone(unit));
        if let Some(old) = replaced.and_then(|unit| self.regions.with_unit(&unit)) {
            (region.profile, region.generation) = (old.profile.clone(), old.generation + 1);
        }
        self.install(region);
    }

    pub(super) fn install(&mut self, region: Region) {
        let culprits = self.regions.install(self.board.arena_mut(), region);
        self.blame(culprits);
    }

    /// Roughly the time that the guest has run, in interpreted instructions.
    fn clock(&self) -> u64 {
        self.board.interpreted() + self.instructions / 32
    }
}
