//! Keeps a VM's table of regions in step with its installed units.

use std::sync::Arc;

use forthwith_runtime::Guest;
use forthwith_runtime::cpu::JumpFilter;

use super::BoardRunner;
use super::regions::Regions;
use crate::code::installed::Evicted;
use crate::code::unit::{Cause, Unit};
use crate::region::compile::RegionUnit;
use crate::region::record::Recorder;
use crate::region::target::Target;
use crate::region::trace::{RoutineId, Routines};
use crate::tiering::{Clock, Finished};

/// A VM that has recorded this many routines or nodes forgets those that are not compiled, and if need be all.
const MOST_ROUTINES: usize = 8192;
const MOST_NODES: usize = 1 << 20;

impl BoardRunner {
    /// Drops the regions that the host has ended since the last run, or all if they were made for another target.
    pub(super) fn catch_up_with_host(&mut self) {
        if self.board.hints().abort != self.target.breakpoint {
            self.retarget(Target::of(&self.board, self.units.compiler.options()));
        }
        let evicted = self.units.unload(self.board.arena_mut());
        self.unlink(evicted);
        self.update_regions();
    }

    /// Starts afresh.
    pub(super) fn retarget(&mut self, target: Target) {
        self.drop_all_regions();
        (self.regions, self.recorder) = (Regions::new(&target), Recorder::default());
        (self.filter, self.target) = (JumpFilter::new(target.ip.is_some()), target);
    }

    fn drop_all_regions(&mut self) {
        let evicted = self.units.clear(self.board.arena_mut());
        self.unlink(evicted);
        (self.routines, self.recorded_nodes, self.submitted) = (Routines::default(), 0, None);
        self.inactive.forget(|_| true);
    }

    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.routines.len() < MOST_ROUTINES && self.recorded_nodes < MOST_NODES
    }

    pub(super) fn make_room(&mut self) {
        if self.has_room() {
            return;
        }
        for routine in Vec::from_iter(self.routines.iter().map(|(id, _)| id)) {
            self.forget(routine);
        }
        self.recorded_nodes = self.routines.iter().map(|(_, routine)| routine.graph().len()).sum();
        if self.routines.len() > MOST_ROUTINES / 4 * 3 || self.recorded_nodes > MOST_NODES / 4 * 3 {
            self.drop_all_regions();
        }
    }

    /// Removes a routine, unless it has a region.
    pub(super) fn forget(&mut self, routine: RoutineId) {
        if self.regions.get(routine).is_none() {
            self.routines.remove(routine);
            self.submitted.take_if(|submitted| *submitted == routine);
        }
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
        self.inactive.forget(Unit::is_retired);
        match self.units.take_finished(self.board.arena()) {
            Some(Finished::Unit(unit)) => {
                let routine = self.submitted.take();
                if let Some(old) = routine.and_then(|routine| self.regions.get(routine)) {
                    self.units.compiler.withdraw(&old.unit);
                }
                self.install(unit, routine);
            }
            Some(Finished::Stale(Evicted { unit, cause: Cause::Unloaded })) => self.inactive.keep(unit),
            Some(Finished::Stale(Evicted { unit, .. })) => {
                let changed = Vec::from_iter(unit.footprint.differences(self.board.arena()));
                changed.into_iter().for_each(|address| self.note_loss(address));
            }
            None => {}
        }
    }

    /// Installs the regions whose bytes the host had taken away, and which the guest has now defined again.
    #[inline]
    pub(super) fn reactivate_regions(&mut self) {
        while self.units.policy.has_credit()
            && let Some(unit) = self.inactive.take_matching(self.board.arena())
        {
            self.units.stats.units_reused += 1;
            self.install(unit, None);
        }
    }

    /// Without the routine that it was compiled from, a unit brings its own.
    pub(super) fn install(&mut self, unit: Arc<Unit>, routine: Option<RoutineId>) {
        let graph = &RegionUnit::of(&unit).graph;
        if routine.is_none() {
            self.recorded_nodes += graph.len();
            self.make_room();
        }
        let evicted = self.units.install(self.board.arena_mut(), &unit);
        self.unlink(evicted);
        let routine = routine.unwrap_or_else(|| {
            self.routines.home(graph.root()).inspect(|former| self.forget(former.routine));
            self.routines.adopt(graph)
        });
        self.regions.insert(routine, unit);
    }

    /// Like `install`, this makes every [`RegionEntry`](crate::region::abi::RegionEntry) stale.
    pub(super) fn unlink(&mut self, evicted: Vec<Evicted>) {
        let mut last_loss = None;
        for (routine, Evicted { unit, cause }) in self.regions.remove(evicted) {
            match cause {
                // A contested byte may only have been in the margin of a stack. If not, it will be seen to change.
                Cause::Changed(address) if last_loss.replace(address) != Some(address) => self.note_loss(address),
                Cause::Unloaded => {
                    self.forget(routine);
                    self.inactive.keep(unit);
                }
                _ => {}
            }
        }
    }

    /// Only the first byte of a cell to change gets reported, so its neighbours are suspect too.
    fn note_loss(&mut self, address: u32) {
        (address.saturating_sub(1)..=address + 1).for_each(|byte| self.units.volatility.note_loss(byte));
    }
}
