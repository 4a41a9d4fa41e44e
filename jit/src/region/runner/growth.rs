//! Starts regions at hot places, and extends them where they fall short.

use std::cell::Cell;
use std::sync::Arc;

use forthwith_runtime::cpu::JumpFilter;
use forthwith_runtime::{Guest, Stop};

use super::region::Region;
use super::regions::Regions;
use super::upkeep::Compilation;
use super::{Action, BoardRunner};
use crate::region::compile::{self, Assumptions, Details};
use crate::region::place::Place;
use crate::region::profile::{Lesson, NodeId, Profile, Stacks};
use crate::region::record::{End, Entries, Length, Like, Recording, Session, Temper};
use crate::unit::Unit;

/// A way out of a region that has strayed this often is left to another region.
const MOST_STRAYS: u32 = 2;

impl BoardRunner {
    /// Finds a region for a hot place in the cache, or else records one.
    pub(super) fn start(&mut self, place: Place, is_wanted: bool, fuel: u32) -> Result<Action, Stop> {
        self.budget.paused();
        if Some(place.pc) == self.target.breakpoint {
            return Ok(Action::Interpret);
        }
        if self.adopt(place) {
            return Ok(self.regions.find(place, || self.stack_pointers()).map_or(Action::Interpret, Action::Enter));
        }
        if !self.may_submit() {
            return Ok(Action::Interpret);
        }
        if let Some(Region { unit, profile: Some(profile), .. }) = self.dormant.mend(place, self.board.arena())
            && !self.regions.has_root(profile[profile.root].place)
        {
            self.submit(profile, Some(unit));
            return Ok(Action::Interpret);
        }
        let Some(allowance) = self.budget.allowance() else { return Ok(Action::Interpret) };
        let length = Length { allowance, ..self.policy.first };
        let mut profile = Profile::new(place, length.room());
        let recording = self.record(&mut profile, NodeId(0), None, length, fuel);
        if recording.end == End::Enlightened {
            return Ok(Action::Start { place: self.place(), is_wanted: false });
        }
        let chosen =
            if is_wanted || !self.policy.is_thrifty { Some(profile) } else { self.best_part(profile, &recording) };
        self.budget.set_reserve(chosen.is_none() && recording.end == End::Interrupted);
        if let Some(mut profile) = chosen
            && !self.adopt(profile[profile.root].place)
        {
            profile.trim();
            self.submit(Arc::new(profile), None);
        }
        self.after_recording(recording.end, None)
    }

    /// What is worth compiling of a first recording whose root no compiled code is waiting for.
    fn best_part(&self, profile: Profile, recording: &Recording) -> Option<Profile> {
        let mut loops = profile.loops(|place| self.regions.has_root(place));
        let running = loops.pop_if(|last| recording.end == End::Quiet && last.nodes.end == profile.len());
        let heaviest = loops.into_iter().max_by_key(|each| each.weight);
        match running.or(heaviest.filter(|heaviest| heaviest.weight >= recording.instructions / 3)) {
            Some(chosen) => Some(profile.part(chosen.nodes, chosen.root)),
            // A way to compiled code is better recorded from its start, as a detour.
            None if matches!(recording.end, End::Left(_) | End::Stop(_)) => None,
            None if recording.end == End::Interrupted && self.budget.can_save_more() => None,
            None => Some(profile),
        }
    }

    /// Installs a region with this root from the engine's cache, if there is one for these bytes.
    fn adopt(&mut self, root: Place) -> bool {
        let (arena, volatility) = (self.board.arena(), &self.recorder.volatility);
        if arena.has_changes() || !self.budget.allows_installing() {
            return false;
        }
        let (is_restless, compared) =
            (|&(address, _): &(u32, u8)| volatility.temper(address) == Temper::Restless, Cell::new(0));
        let found = self.engine.find(compile::key(&self.target, root), |Unit { footprint, .. }| {
            compared.update(|bytes| bytes + footprint.assumed.len());
            footprint.matches(arena) && !footprint.assumed.iter().any(is_restless)
        });
        self.budget.compared(compared.get());
        let Some(unit) = found else { return false };
        self.stats.units_reused += 1;
        self.install(Region::new(unit));
        true
    }

    /// Records what a region had no code for, and compiles it again once the lack has cost enough.
    #[inline]
    pub(super) fn detour(&mut self, slot: u16, node: NodeId, fuel: u32) -> Result<Action, Stop> {
        self.stats.side_exits += 1;
        self.budget.handed_back();
        self.start_excursion(Some(slot));
        let mut action = Ok(Action::Interpret);
        if self.regions.get_mut(slot).wants_detour(self.policy.patience)
            && let Some(allowance) = self.budget.allowance()
        {
            let end = self.extend(slot, node, Length { allowance, ..self.policy.detour }, fuel);
            action = self.after_recording(end, Some(slot));
        }
        if self.may_submit() && self.is_due(self.regions.get(slot)) {
            let (profile, unit) = self.regions.get_mut(slot).hand_over();
            self.submit(profile, Some(unit));
        }
        action
    }

    fn is_due(&self, region: &Region) -> bool {
        let price = self.policy.price(region.details.size, region.details.generation, region.lesson);
        price.is_some_and(|price| region.loss >= price)
    }

    /// Adds a recording to a region's profile.
    fn extend(&mut self, slot: u16, node: NodeId, length: Length, fuel: u32) -> End {
        let mut shared = self.regions.get_mut(slot).profile.take().expect("no other detour is under way");
        let size = shared.len();
        if Arc::strong_count(&shared) > 1 {
            self.budget.copied(size);
            shared = Arc::new(shared.fork(length.room().min(size + 200)));
        }
        let profile = Arc::get_mut(&mut shared).expect("it is not shared now");
        let Recording { end, mut lesson, frontier, .. } = self.record(profile, node, Some(slot), length, fuel);
        let region = self.regions.get_mut(slot);
        if let (End::Quiet | End::TooLong, Some(frontier)) = (end, frontier) {
            // What it strayed into is about to get a region of its own, which a later detour will find.
            region.strays += 1;
            profile.cut_at(frontier, size);
            self.budget.copied(3 * size);
            profile[frontier].is_foreign = region.strays > MOST_STRAYS;
            lesson = if profile[frontier].is_foreign { Lesson::Sure } else { Lesson::Slight };
        }
        region.learn(lesson, self.policy.most_skipped);
        region.profile = Some(shared);
        end
    }

    fn record(
        &mut self,
        profile: &mut Profile,
        node: NodeId,
        slot: Option<u16>,
        length: Length,
        fuel: u32,
    ) -> Recording {
        let own = slot.map(|slot| (slot, &*self.regions.get(slot).details));
        let (entries, mut left) = (RegionEntries { regions: &self.regions, own }, fuel);
        let filter = if slot.is_none() { self.filter } else { JumpFilter::new(self.target.ip.is_some()) };
        let session = Session { recorder: &mut self.recorder, target: &self.target, entries, profile, length, filter };
        let recording = session.run(&mut self.board, node, &mut left);
        self.instructions += u64::from(fuel - left);
        self.budget.recorded(&recording);
        recording
    }

    fn after_recording(&mut self, end: End, slot: Option<u16>) -> Result<Action, Stop> {
        Ok(match end {
            End::Stop(stop) => return Err(stop),
            End::Rejoined(node) => {
                slot.and_then(|slot| self.regions.entry_at(slot, node)).map_or(Action::Interpret, Action::Enter)
            }
            End::Left(place) => self.arrive(place),
            End::Quiet | End::TooLong | End::Enlightened | End::Interrupted => Action::Interpret,
        })
    }

    #[inline]
    pub(super) fn may_submit(&self) -> bool {
        self.pending.is_none() && self.budget.allows_compiling() && !self.engine.has_failed()
    }

    fn submit(&mut self, profile: Arc<Profile>, replaced: Option<Arc<Unit>>) {
        self.budget.submitted(profile.len());
        let assumptions = Assumptions::gather(&profile, self.board.arena(), &self.recorder.volatility);
        let generation = replaced.as_ref().map_or(0, |unit| Details::of(unit).generation + 1);
        let result = self.engine.submit(compile::job(self.target.clone(), profile, assumptions, generation));
        self.pending = Some(Compilation { result, replaced, is_stale: false });
    }
}

/// The compiled code as a recording for one region, or for a new one, sees it.
struct RegionEntries<'a> {
    regions: &'a Regions,
    own: Option<(u16, &'a Details)>,
}

impl Entries for RegionEntries<'_> {
    #[inline]
    fn has_node(&self, node: NodeId) -> bool {
        self.own.is_some_and(|(_, details)| details.entry_at(node).is_some())
    }

    #[inline]
    fn like(&self, profile: &Profile, node: NodeId, stacks: Stacks) -> Option<Like> {
        let (slot, start) = self.regions.like(profile, node, stacks)?;
        Some(if self.own.is_some_and(|(own, _)| own == slot) { Like::Own(start) } else { Like::Foreign })
    }
}
