//! Keeps a VM's regions in step with its memory, the compiler's thread and the code cache.

use std::sync::Arc;

use forthwith_runtime::Guest;

use super::BoardRunner;
use super::region::Region;
use super::regions::Losses;
use crate::engine::Pending;
use crate::region::target::Target;
use crate::unit::Unit;

/// How long it takes to halve the record of which bytes change, on [`BoardRunner::clock`].
pub const HALF_LIFE: u64 = 1 << 27;

/// A job that the compiler has been given.
pub(super) struct Compilation {
    pub result: Pending,
    pub replaced: Option<Arc<Unit>>,
    /// The host has changed memory since it began, so that a mismatch is not the guest's doing.
    pub is_stale: bool,
}

impl Compilation {
    #[inline]
    fn is_done(&self) -> bool {
        self.result.result().is_some()
    }
}

impl BoardRunner {
    /// What the host changed between two runs says nothing about how the guest behaves.
    pub(super) fn catch_up_with_host(&mut self) {
        if self.board.hints().abort != self.target.breakpoint {
            self.regions.evict(self.board.arena_mut(), |_| true);
            self.dormant.forget(|_| true);
            (self.target, self.pending) = (Target::of(&self.board), None);
        }
        let losses = self.regions.invalidate(self.board.arena_mut());
        self.stats.invalidations += losses.culprits.len() as u64;
        losses.regions.into_iter().for_each(|region| self.dormant.park(region));
        self.excursion = None;
        self.tidy();
    }

    /// Brings the installed regions up to date, and tells whether that may have changed them.
    #[inline]
    pub(super) fn tidy(&mut self) -> bool {
        let is_due = self.board.arena().has_changes()
            || !self.recorder.contested.is_empty()
            || self.pending.as_ref().is_some_and(Compilation::is_done)
            || self.retirements != self.engine.retirements()
            || self.clock() >= self.next_decay;
        if is_due {
            self.settle_excursion();
            self.drop_stale_regions();
            self.collect();
        }
        is_due
    }

    fn drop_stale_regions(&mut self) {
        let losses = self.regions.invalidate(self.board.arena_mut());
        self.mourn(losses);
        while let Some(address) = self.recorder.contested.pop() {
            let losses = self.regions.contest(self.board.arena_mut(), address);
            self.mourn(losses);
        }
        if self.retirements != self.engine.retirements() {
            self.retirements = self.engine.retirements();
            self.regions.evict(self.board.arena_mut(), Unit::is_retired);
            self.dormant.forget(|region| region.unit.is_retired());
        }
        if self.clock() >= self.next_decay {
            self.next_decay = self.clock() + HALF_LIFE;
            self.recorder.volatility.decay();
        }
    }

    /// Learns from regions that the guest's stores have cost it.
    fn mourn(&mut self, Losses { regions, mut culprits }: Losses) {
        regions.into_iter().for_each(|region| self.dormant.keep_broken(region));
        self.stats.invalidations += culprits.len() as u64;
        culprits.dedup();
        culprits.into_iter().for_each(|address| self.recorder.volatility.note_loss(address));
    }

    /// Installs what the compiler has finished, unless the guest has changed its bytes meanwhile.
    fn collect(&mut self) {
        let Some(Compilation { result, replaced, is_stale }) = self.pending.take_if(|pending| pending.is_done()) else {
            return;
        };
        let compiled = result.result().expect("it is done");
        self.stats.record(compiled);
        if !self.engine.settings().foreground {
            self.budget.compiled(compiled.time);
        }
        let Some(unit) = &compiled.unit else { return };
        let mut region = Region::new(Arc::clone(unit));
        if let Some(replaced) = &replaced {
            self.regions.with_unit(replaced).inspect(|old| region.succeed(old));
            self.dormant.forget(|old| Arc::ptr_eq(&old.unit, replaced));
        }
        if unit.footprint.matches(self.board.arena()) {
            self.install(region);
        } else if is_stale {
            self.dormant.park(region);
        } else {
            unit.footprint
                .differences(self.board.arena())
                .for_each(|address| self.recorder.volatility.note_loss(address));
            self.dormant.keep_broken(region);
        }
    }

    pub(super) fn wake_dormant_regions(&mut self) {
        while self.budget.allows_installing()
            && let Some(region) = self.dormant.wake(self.board.arena())
        {
            self.stats.units_reused += 1;
            self.install(region);
        }
    }

    pub(super) fn install(&mut self, region: Region) {
        self.settle_excursion();
        let footprint = &region.unit.footprint;
        self.budget.installed(footprint.assumed.len() + footprint.written.len());
        let losses = self.regions.install(self.board.arena_mut(), region);
        self.mourn(losses);
        // The interpreter is probably on its way to the new code, and that way is not hot any more.
        self.start_excursion(None);
    }

    /// Roughly the time that the guest has run, in interpreted instructions.
    fn clock(&self) -> u64 {
        self.board.interpreted() + self.instructions / 32
    }
}
