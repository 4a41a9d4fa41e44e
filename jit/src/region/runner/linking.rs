//! Keeps a VM's table of regions in step with its installed units.

use std::sync::Arc;

use forthwith_runtime::Guest;

use super::BoardRunner;
use super::region::Region;
use crate::code::installed::Evicted;
use crate::code::unit::{Cause, Unit};
use crate::region::target::Target;
use crate::tiering::{Clock, Finished};

impl BoardRunner {
    /// Drops the regions that the host has ended since the last run, or all if they were made for another target.
    pub(super) fn catch_up_with_host(&mut self) {
        if self.board.hints().abort != self.target.breakpoint {
            self.drop_all_regions();
            self.target = Target::of(&self.board, self.units.compiler.options());
        }
        let evicted = self.units.unload(self.board.arena_mut());
        self.unlink(evicted);
        self.update_regions();
    }

    fn drop_all_regions(&mut self) {
        let evicted = self.units.clear(self.board.arena_mut());
        self.unlink(evicted);
        self.inactive.forget(|_| true);
    }

    /// Acts on the passing of time, on changes to assumed bytes, and on a compilation that has finished. Tells whether
    /// that may have changed the regions.
    #[inline]
    pub(super) fn update_regions(&mut self) -> bool {
        self.units.advance(Clock { interpreted: self.board.effort(), compiled: self.compiled_instructions() });
        let is_due = self.units.need_attention(self.board.arena()) || !self.recorder.stored_while_assumed.is_empty();
        if is_due {
            self.attend_to_regions();
        }
        is_due
    }

    fn attend_to_regions(&mut self) {
        let mut evicted = self.units.invalidate(self.board.arena_mut());
        for address in self.recorder.stored_while_assumed.drain(..) {
            evicted.extend(self.units.evict_assumers(self.board.arena_mut(), address));
        }
        self.unlink(evicted);
        self.inactive.forget(|region| region.unit.is_retired());
        match self.units.take_finished(self.board.arena()) {
            Some(Finished::Unit(unit)) => {
                let region = self.successor(unit);
                self.install(region);
            }
            Some(Finished::Stale(Evicted { unit, cause })) => {
                if cause != Cause::Unloaded {
                    let changed = Vec::from_iter(unit.footprint.differences(self.board.arena()));
                    changed.into_iter().for_each(|address| self.note_loss(address));
                }
                let region = self.successor(unit);
                self.inactive.keep(region, cause);
            }
            None => {}
        }
    }

    /// The region for a new unit, which takes over from the one that it was compiled to replace.
    fn successor(&mut self, unit: Arc<Unit>) -> Region {
        let mut region = Region::new(unit);
        if let Some(replaced) = self.replaced.take() {
            self.regions.with_unit(&replaced).inspect(|old| region.succeed(old));
            self.inactive.forget(|old| Arc::ptr_eq(&old.unit, &replaced));
        }
        region
    }

    /// Installs the regions whose bytes the host had taken away, and which the guest has now defined again.
    #[inline]
    pub(super) fn reactivate_regions(&mut self) {
        while self.units.policy.has_credit()
            && let Some(region) = self.inactive.take_matching(self.board.arena())
        {
            self.units.stats.units_reused += 1;
            self.install(region);
        }
    }

    pub(super) fn install(&mut self, region: Region) {
        if self.regions.is_full() {
            self.drop_all_regions();
        }
        let evicted = self.units.install(self.board.arena_mut(), &region.unit);
        self.unlink(evicted);
        self.regions.insert(region);
    }

    /// Like `install`, this makes every [`RegionEntry`](crate::region::abi::RegionEntry) stale.
    pub(super) fn unlink(&mut self, evicted: Vec<Evicted>) {
        let mut last_loss = None;
        for (region, cause) in self.regions.remove(evicted) {
            if let Cause::Changed(address) | Cause::Contested(address) = cause
                && last_loss.replace(address) != Some(address)
            {
                self.note_loss(address);
            }
            self.inactive.keep(region, cause);
        }
    }

    /// Only the first byte of a cell to change gets reported, so its neighbours are suspect too.
    fn note_loss(&mut self, address: u32) {
        (address.saturating_sub(1)..=address + 1).for_each(|byte| self.units.volatility.note_loss(byte));
    }
}
