//! Starts regions at hot places, and extends them where they fall short.

use std::sync::Arc;

use forthwith_runtime::{Guest, Stop};

use super::{Action, BoardRunner};
use crate::region::assumptions::Assumptions;
use crate::region::compile;
use crate::region::place::Place;
use crate::region::profile::{Node, NodeId, Profile};
use crate::region::recorder::{End, Entries, Like};
use crate::region::regions::{Region, Regions};
use crate::unit::Unit;

/// A way out of a region that has strayed this often is left to another region.
const MOST_STRAYS: u32 = 4;
/// In instructions.
const SHORT_WAY: usize = 100;

impl BoardRunner {
    /// Finds a region for a hot place in the cache, or else records one.
    pub(super) fn start(&mut self, place: Place, is_wanted: bool, fuel: u32) -> Result<Action, Stop> {
        if Some(place.pc) == self.target.breakpoint {
            return Ok(Action::Interpret);
        }
        if self.adopt(place) {
            return Ok(self.regions.find(place).map_or(Action::Interpret, Action::Enter));
        }
        if !self.may_submit() || !self.may_record() {
            return Ok(Action::Interpret);
        }
        let mut profile = Profile::new(place);
        let root = profile.root;
        let end = self.record((&mut profile, root), None, fuel);
        if end == End::Enlightened {
            return Ok(Action::Start { place: self.place(), is_wanted: false });
        }
        let (least_count, is_thrifty) = (self.policy.least_count, self.policy.is_thrifty);
        if is_wanted || !is_thrifty || !profile.has_loop(least_count) {
            profile.warm_approach(least_count);
        } else {
            profile.choose_root(least_count, |place| self.regions.find(place).is_some());
        }
        // The interpreter is as good as a region for a short way to compiled code.
        let is_pointless = is_thrifty && !is_wanted && matches!(end, End::Left(_)) && profile.len() < SHORT_WAY;
        if !is_pointless && !self.adopt(profile[profile.root].place) {
            self.submit(Arc::new(profile), None);
        }
        self.after_recording(end, None)
    }

    /// Installs a region with this root from the engine's cache, if there is one for these bytes.
    fn adopt(&mut self, root: Place) -> bool {
        let (arena, volatility) = (self.board.arena(), &self.recorder.volatility);
        let is_calm = |unit: &Unit| !unit.footprint.assumed.iter().any(|&(address, _)| volatility.is_restless(address));
        let fits = |unit: &Unit| !arena.has_changes() && unit.footprint.matches(arena) && is_calm(unit);
        let Some(unit) = self.engine.find(compile::key(&self.target, root), fits) else { return false };
        self.stats.units_reused += 1;
        self.install(Region::new(unit));
        true
    }

    /// Records what a region had no code for, and compiles it again once that has cost enough.
    pub(super) fn detour(&mut self, slot: u16, node: NodeId, fuel: u32) -> Result<Action, Stop> {
        self.stats.side_exits += 1;
        let (may_record, region) = (self.may_record(), self.regions.get_mut(slot));
        region.exits += 1;
        // Recording is ten times slower than interpreting, so a region with a history records only a sample.
        let interval = 1 << region.generation.min(self.policy.most_sampling);
        let price = (self.policy.detour_ratio * region.details().size as u64) << region.generation.min(12);
        let mut action = Ok(Action::Interpret);
        if may_record && region.exits.is_multiple_of(interval) && region.detours < price {
            let end = self.extend(slot, node, interval, fuel);
            action = self.after_recording(end, Some(slot));
        }
        if self.regions.get(slot).detours >= price && self.may_submit() {
            let region = self.regions.get_mut(slot);
            region.detours = 0;
            let (profile, unit) = (region.profile.clone().expect("no detour is under way"), Arc::clone(&region.unit));
            self.submit(profile, Some(unit));
        }
        action
    }

    /// Adds a recording to a region's profile, and charges the region as for `weight` of them.
    fn extend(&mut self, slot: u16, node: NodeId, weight: u64, fuel: u32) -> End {
        let mut shared = self.regions.get_mut(slot).profile.take().expect("no other detour is under way");
        let profile = Arc::make_mut(&mut shared);
        let (before, size) = (self.instructions, profile.len());
        let end = self.record((profile, node), Some(slot), fuel);
        let region = self.regions.get_mut(slot);
        if let End::Strayed(Some(first)) = end {
            // What it strayed into is about to get a region of its own, which a later detour will find.
            profile.cut_at(first, size);
            region.strays += 1;
            profile[first].is_foreign = region.strays > MOST_STRAYS;
        } else {
            region.detours += weight * (self.instructions - before);
        }
        region.profile = Some(shared);
        end
    }

    fn record(&mut self, (profile, node): (&mut Profile, NodeId), region: Option<u16>, fuel: u32) -> End {
        let (length, mut left) = (if region.is_some() { self.policy.detour } else { self.policy.first }, fuel);
        let entries = RegionEntries { regions: &self.regions, region };
        let size = profile.len();
        let end = self.recorder.record((&mut self.board, &self.target), (profile, node), length, &mut left, &entries);
        self.instructions += u64::from(fuel - left);
        self.budget.recorded(fuel - left, profile.len() - size);
        end
    }

    fn after_recording(&mut self, end: End, region: Option<u16>) -> Result<Action, Stop> {
        Ok(match end {
            End::Stop(stop) => return Err(stop),
            End::Rejoined(node) => {
                region.and_then(|region| self.regions.entry_at(region, node)).map_or(Action::Interpret, Action::Enter)
            }
            End::Left(place) => self.arrive(place),
            End::Strayed(_) | End::Enlightened | End::Interrupted => Action::Interpret,
        })
    }

    fn submit(&mut self, profile: Arc<Profile>, replaced: Option<Arc<Unit>>) {
        self.budget.submitted(profile.len());
        let assumptions = Assumptions::gather(&profile, self.board.arena(), &self.recorder.volatility);
        let job = compile::job(self.target.clone(), profile, assumptions, self.policy.least_count);
        (self.pending, self.is_pending_stale) = (Some((self.engine.submit(job), replaced)), false);
    }
}

/// The compiled code as a recording for one region, or for a new one, sees it.
struct RegionEntries<'a> {
    regions: &'a Regions,
    region: Option<u16>,
}

impl Entries for RegionEntries<'_> {
    fn has_node(&self, node: NodeId) -> bool {
        self.region.is_some_and(|region| self.regions.entry_at(region, node).is_some())
    }

    fn like(&self, node: &Node) -> Option<Like> {
        let (region, start) = self.regions.like(node)?;
        Some(if self.region == Some(region) { Like::Own(start) } else { Like::Foreign })
    }
}
