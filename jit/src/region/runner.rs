//! Runs a board, and moves it between the interpreter, the recorder and compiled code.

use std::sync::Arc;

use forthwith_runtime::board::{Board, Pause};
use forthwith_runtime::cpu::{Jump, JumpFilter, Lookout, Registers};
use forthwith_runtime::{Arena, Guest, Stop};

use super::assumptions::Assumptions;
use super::budget::{Budget, Policy};
use super::compile;
use super::heat::Heat;
use super::links::{Entry, Outcome};
use super::place::{Holder, Place};
use super::profile::{Node, NodeId, Profile};
use super::recorder::{End, Entries, Recorder};
use super::regions::{Region, Regions};
use super::target::Target;
use crate::engine::Pending;
use crate::unit::Unit;
use crate::{Engine, Runner, Stats};

/// How long it takes to halve the record of which bytes change, on [`BoardRunner::clock`].
const HALF_LIFE: u64 = 1 << 27;
/// A way out of a region that has strayed this often is left to another region.
const MOST_STRAYS: u32 = 4;
const SHORT_WAY: usize = 100;
/// How long to interpret before looking whether the compiler has finished.
const STINT: u32 = 1 << 14;

/// A board with the region compiler.
pub struct BoardRunner {
    board: Board,
    engine: Engine,
    target: Target,
    policy: Policy,
    regions: Regions,
    recorder: Recorder,
    heat: Heat,
    filter: JumpFilter,
    budget: Budget,
    /// The one compilation under way, and the unit that it is to replace.
    pending: Option<(Pending, Option<Arc<Unit>>)>,
    /// The host has changed memory since that began, so that a mismatch is not the guest's doing.
    is_pending_stale: bool,
    retirements: u64,
    /// Guest instructions run in either tier.
    instructions: u64,
    next_decay: u64,
    stats: Stats,
}

/// What to do next, given where the guest is.
#[derive(Clone, Copy, Debug)]
enum Action {
    Interpret,
    /// Start a region at a hot place, or near it unless compiled code wants to jump to this very one.
    Start {
        place: Place,
        is_wanted: bool,
    },
    Enter(Entry),
    /// Act on an exit from this region.
    Resume(u16, Outcome),
}

impl BoardRunner {
    pub fn new(engine: &Engine, board: Board) -> Self {
        let (target, policy) = (Target::of(&board), Policy::of(engine.settings().tier));
        Self {
            engine: engine.clone(),
            policy,
            regions: Regions::new(&board),
            recorder: Recorder::default(),
            heat: Heat::new(policy.heat),
            filter: JumpFilter::new(target.ip.is_some()),
            budget: Budget::default(),
            pending: None,
            is_pending_stale: false,
            retirements: engine.retirements(),
            instructions: 0,
            next_decay: HALF_LIFE,
            stats: Stats::default(),
            target,
            board,
        }
    }

    pub fn board_mut(&mut self) -> &mut Board {
        &mut self.board
    }

    /// Gives the board back, with no trace of compiled code in its watch map.
    pub fn into_board(mut self) -> Board {
        self.regions.evict(self.board.arena_mut(), |_| true);
        self.board
    }

    /// How many instructions the guest has run in either tier.
    pub fn instructions(&self) -> u64 {
        self.instructions
    }

    /// Runs until the guest stops, or has run at least this many instructions.
    pub fn run_for(&mut self, instructions: u64) -> Option<Stop> {
        self.catch_up_with_host();
        let end = self.instructions.saturating_add(instructions);
        let mut action = self.arrive(self.place());
        let mut slice_end = self.instructions;
        while self.instructions < end {
            if self.instructions >= slice_end {
                slice_end = self.instructions + u64::from(Board::SLICE);
                if let Some(stop) = self.board.end_slice() {
                    return Some(stop);
                }
            }
            if self.tidy() || !self.board.runs_freely() {
                action = Action::Interpret;
            }
            let fuel = (end - self.instructions).min(Board::SLICE.into()) as u32;
            let next = match action {
                Action::Interpret => self.interpret(fuel.min(STINT)),
                Action::Start { place, is_wanted } => self.start(place, is_wanted, fuel),
                Action::Enter(entry) => self.enter(entry, fuel),
                Action::Resume(region, outcome) => self.resume(region, outcome, fuel),
            };
            match next {
                Ok(next) => action = next,
                Err(stop) => return Some(stop),
            }
        }
        None
    }

    /// What the host changed between two runs says nothing about how the guest behaves.
    fn catch_up_with_host(&mut self) {
        if self.board.hints().abort != self.target.breakpoint {
            self.regions.evict(self.board.arena_mut(), |_| true);
            (self.target, self.pending) = (Target::of(&self.board), None);
        }
        self.stats.invalidations += self.regions.invalidate(self.board.arena_mut()).len() as u64;
        self.tidy();
    }

    /// Brings the installed regions up to date, and tells whether that may have changed them.
    #[inline]
    fn tidy(&mut self) -> bool {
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
            return differences
                .into_iter()
                .filter(|_| !self.is_pending_stale)
                .for_each(|address| self.recorder.volatility.note_loss(address));
        }
        let mut region = Region::new(Arc::clone(unit));
        if let Some(old) = replaced.and_then(|unit| self.regions.with_unit(&unit)) {
            (region.profile, region.generation) = (old.profile.clone(), old.generation + 1);
        }
        self.install(region);
    }

    fn install(&mut self, region: Region) {
        let culprits = self.regions.install(self.board.arena_mut(), region);
        self.blame(culprits);
    }

    fn place(&self) -> Place {
        self.target.place(&self.board.registers, self.board.arena(), Some(Holder::Home))
    }

    fn may_record(&self) -> bool {
        !self.policy.is_thrifty || self.budget.allows_recording()
    }

    fn may_start(&self) -> bool {
        self.may_submit() && self.may_record()
    }

    fn may_submit(&self) -> bool {
        self.pending.is_none() && !self.engine.has_failed()
    }

    /// Roughly the time that the guest has run, in interpreted instructions.
    fn clock(&self) -> u64 {
        self.board.interpreted() + self.instructions / 32
    }

    fn arrive(&mut self, place: Place) -> Action {
        match self.regions.link(place) {
            Some(entry) => Action::Enter(entry),
            None if self.may_start() && self.heat.arrive(place) => Action::Start { place, is_wanted: true },
            None => Action::Interpret,
        }
    }

    fn interpret(&mut self, fuel: u32) -> Result<Action, Stop> {
        let (may_start, looks) = (self.may_start(), !self.policy.is_thrifty || self.budget.allows_entering());
        let heat = may_start.then_some(&mut self.heat);
        let mut scout = Scout { target: &self.target, regions: &self.regions, heat, action: Action::Interpret };
        let mut left = fuel;
        let pause = self.board.run(&mut left, looks.then_some((&mut scout, &mut self.filter)));
        self.instructions += u64::from(fuel - left);
        self.budget.interpreted(fuel - left);
        match pause {
            Pause::Stop(stop) => Err(stop),
            Pause::OutOfFuel => Ok(Action::Interpret),
            Pause::Sighted => Ok(scout.action),
        }
    }

    #[inline]
    fn enter(&mut self, entry: Entry, fuel: u32) -> Result<Action, Stop> {
        let mut left = fuel as i32 - 1;
        let (region, outcome) = self.regions.call(&mut self.board, entry, &mut left);
        let instructions = (fuel as i32 - 1 - left) as u32;
        self.instructions += u64::from(instructions);
        self.budget.ran_compiled(instructions);
        self.stats.compiled_entries += 1;
        match outcome {
            Outcome::Unlinked(place) => self.board.check_breakpoint().map_or_else(|| Ok(self.arrive(place)), Err),
            _ => Ok(Action::Resume(region, outcome)),
        }
    }

    #[inline]
    fn resume(&mut self, region: u16, outcome: Outcome, fuel: u32) -> Result<Action, Stop> {
        let node = match outcome {
            Outcome::Record(node) => return self.detour(region, node, fuel),
            Outcome::Unlinked(place) => return Ok(self.arrive(place)),
            Outcome::Paused(node) => node,
            Outcome::Step(node) => {
                let (profile, mut left) = (&self.regions.get(region).details().profile, fuel);
                let next = self.recorder.step((&mut self.board, &self.target), (profile, node), &mut left);
                self.instructions += u64::from(fuel - left);
                let Some(next) = next? else { return Ok(Action::Interpret) };
                if profile[next].is_foreign {
                    return Ok(self.arrive(profile[next].place));
                }
                next
            }
        };
        Ok(self.regions.entry_at(region, node).map_or(Action::Resume(region, Outcome::Record(node)), Action::Enter))
    }

    /// Finds a region for a hot place in the cache, or else records one.
    fn start(&mut self, place: Place, is_wanted: bool, fuel: u32) -> Result<Action, Stop> {
        if Some(place.pc) == self.target.breakpoint {
            return Ok(Action::Interpret);
        }
        if self.adopt(place) {
            return Ok(self.regions.find(place).map_or(Action::Interpret, Action::Enter));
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
    fn detour(&mut self, slot: u16, node: NodeId, fuel: u32) -> Result<Action, Stop> {
        self.stats.side_exits += 1;
        if !self.may_record() {
            return Ok(Action::Interpret);
        }
        let mut profile = self.regions.get_mut(slot).profile.take().expect("no other detour is under way");
        let (before, size) = (self.instructions, profile.len());
        let end = self.record((Arc::make_mut(&mut profile), node), Some(slot), fuel);
        let mut cost = self.instructions - before;
        // What it strayed into is about to get a region of its own, which the next detour will find.
        if let End::Strayed(Some(first)) = end {
            let profile = Arc::make_mut(&mut profile);
            profile.cut_at(first, size);
            let region = self.regions.get_mut(slot);
            region.strays += 1;
            profile[first].is_foreign = region.strays > MOST_STRAYS;
            cost = 0;
        }
        let may_submit = self.may_submit();
        let region = self.regions.get_mut(slot);
        region.profile = Some(Arc::clone(&profile));
        region.detours += cost;
        let price = (self.policy.detour_ratio * region.details().size as u64) << region.generation.min(12);
        if may_submit && region.detours >= price {
            region.detours = 0;
            let unit = Arc::clone(&region.unit);
            self.submit(profile, Some(unit));
        }
        self.after_recording(end, Some(slot))
    }

    fn record(&mut self, start: (&mut Profile, NodeId), region: Option<u16>, fuel: u32) -> End {
        let (length, mut left) = (if region.is_some() { self.policy.detour } else { self.policy.first }, fuel);
        let entries = RegionEntries { regions: &self.regions, region };
        let end = self.recorder.record((&mut self.board, &self.target), start, length, &mut left, &entries);
        self.instructions += u64::from(fuel - left);
        self.budget.recorded(fuel - left);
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

/// Watches the interpreter for places that have code, or should have.
struct Scout<'a> {
    target: &'a Target,
    regions: &'a Regions,
    /// `None` while no region can be started.
    heat: Option<&'a mut Heat>,
    action: Action,
}

impl Lookout for Scout<'_> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool {
        let place = self.target.place(registers, arena, (jump == Jump::Indirect).then_some(Holder::Home));
        self.action = match self.regions.find(place) {
            Some(entry) => Action::Enter(entry),
            None if self.heat.as_mut().is_some_and(|heat| heat.arrive(place)) => {
                Action::Start { place, is_wanted: false }
            }
            None => return false,
        };
        true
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

    fn has_like(&self, node: &Node) -> bool {
        self.regions.has_like(node)
    }
}

impl Runner for BoardRunner {
    fn run(&mut self) -> Stop {
        self.run_for(u64::MAX).expect("no guest runs that many instructions")
    }

    fn guest(&self) -> &dyn Guest {
        &self.board
    }

    fn guest_mut(&mut self) -> &mut dyn Guest {
        &mut self.board
    }

    fn rewound(&mut self) {
        self.is_pending_stale = self.pending.is_some();
    }

    fn stats(&self) -> Stats {
        Stats { interpreted: self.board.interpreted(), ..self.stats }
    }
}
