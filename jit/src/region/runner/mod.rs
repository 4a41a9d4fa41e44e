//! Runs a board, and moves it between the interpreter, the recorder and compiled code.

mod budget;
mod dormant;
mod growth;
mod inspect;
mod policy;
mod region;
mod regions;
mod scout;
mod upkeep;

use std::sync::Arc;

use forthwith_runtime::board::{Board, Pause};
use forthwith_runtime::cpu::{JumpFilter, Watcher};
use forthwith_runtime::{Guest, Stop};

use self::budget::{Budget, Watch};
use self::dormant::Dormant;
use self::policy::Policy;
use self::regions::{Regions, Return};
use self::scout::{Heat, Scout};
use self::upkeep::HALF_LIFE;
use super::links::{Entry, Outcome};
use super::place::{Holder, Place};
use super::profile::{Node, NodeId, Stacks};
use super::record::Recorder;
use super::target::Target;
use crate::engine::Pending;
use crate::unit::Unit;
use crate::{Engine, Runner, Stats};

/// How many instructions to interpret at a time, with a scout and without.
const WATCHED_STINT: u32 = 2000;
const BLIND_STINT: u32 = 12_000;

/// A board with the region compiler.
pub struct BoardRunner {
    board: Board,
    engine: Engine,
    target: Target,
    policy: Policy,
    budget: Budget,
    regions: Regions,
    dormant: Dormant,
    recorder: Recorder,
    heat: Heat,
    filter: JumpFilter,
    /// Other VMs or earlier jobs have left code in the cache.
    may_adopt: bool,
    stints: u32,
    excursion: Option<Excursion>,
    /// There is one at a time, so that each has the freshest profile.
    pending: Option<Compilation>,
    retirements: u64,
    /// Guest instructions run in either tier.
    instructions: u64,
    next_decay: u64,
    stats: Stats,
}

/// The guest's time in the interpreter since compiled code last gave up.
#[derive(Clone, Copy)]
struct Excursion {
    /// The region that is to blame, if it was not for want of a link.
    from: Option<u16>,
    /// The board's [effort](Board::effort) at that time.
    since: u64,
}

struct Compilation {
    result: Pending,
    replaced: Option<Arc<Unit>>,
    /// The host has changed memory since it began, so that a mismatch is not the guest's doing.
    is_stale: bool,
}

impl Compilation {
    #[inline]
    fn is_done(&self) -> bool {
        self.result.result().is_some()
    }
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
    /// Record or interpret what this region had no code for.
    Detour(u16, NodeId),
}

impl BoardRunner {
    pub fn new(engine: &Engine, board: Board) -> Self {
        let (target, policy) = (Target::of(&board), Policy::of(engine.settings().tier));
        let mut budget = Budget::new(policy.is_thrifty);
        if engine.settings().foreground {
            budget.fill();
        }
        Self {
            engine: engine.clone(),
            policy,
            regions: Regions::new(&target),
            recorder: Recorder::default(),
            heat: Heat::new(policy.heat),
            filter: JumpFilter::new(target.ip.is_some()),
            budget,
            dormant: Dormant::default(),
            may_adopt: engine.cache_size() > 0,
            stints: 0,
            excursion: None,
            pending: None,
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
        let mut action = if self.budget.allows_looking() { self.arrive(self.place()) } else { Action::Interpret };
        let mut slice_end = self.instructions;
        while self.instructions < end {
            if self.instructions >= slice_end {
                slice_end = self.instructions + u64::from(Board::SLICE);
                if let Some(stop) = self.board.end_slice() {
                    return Some(stop);
                }
            }
            if self.board.arena().take_interrupt() {
                return Some(Stop::Interrupted);
            }
            if self.tidy() || !self.board.runs_freely() {
                action = Action::Interpret;
            }
            let fuel = (end - self.instructions).min(Board::SLICE.into()) as u32;
            let next = match action {
                Action::Interpret => self.interpret(fuel),
                Action::Start { place, is_wanted } => self.start(place, is_wanted, fuel),
                Action::Enter(entry) => self.enter(entry, fuel),
                Action::Detour(region, node) => self.detour(region, node, fuel),
            };
            match next {
                Ok(next) => action = next,
                Err(stop) => return Some(stop),
            }
        }
        None
    }

    fn place(&self) -> Place {
        self.target.place(&self.board.registers, self.board.arena(), Some(Holder::Home))
    }

    fn stack_pointers(&self) -> Stacks {
        self.target.stack_pointers(&self.board.registers)
    }

    /// What to do at a place that compiled code would like to jump to.
    fn arrive(&mut self, place: Place) -> Action {
        match self.regions.link(place, self.stack_pointers()) {
            Some(entry) => Action::Enter(entry),
            None if self.heat.arrive(place, 1) => Action::Start { place, is_wanted: true },
            None => Action::Interpret,
        }
    }

    fn interpret(&mut self, fuel: u32) -> Result<Action, Stop> {
        let (watch, effort) = (self.choose_watch(), self.board.effort());
        let weight = if watch == Watch::Survey { self.budget.heat_weight() } else { 0 };
        let Self { target, regions, heat, filter, .. } = self;
        let mut scout = Scout { target, regions, heat, weight, looks: 0, action: Action::Interpret };
        let landmarks = (watch == Watch::Landmarks).then(|| regions.landmarks());
        let watcher = (watch != Watch::None).then_some(Watcher { lookout: &mut scout, filter, landmarks });
        let fuel = fuel.min(if watch == Watch::None { BLIND_STINT } else { WATCHED_STINT });
        let mut left = fuel;
        let pause = self.board.run(&mut left, watcher);
        self.instructions += u64::from(fuel - left);
        self.budget.interpreted(self.board.effort() - effort, watch, scout.looks);
        match pause {
            Pause::Stop(stop) => Err(stop),
            Pause::OutOfFuel | Pause::Sighted => Ok(scout.action),
        }
    }

    /// Hot places are looked for only when something can be done about them.
    fn choose_watch(&mut self) -> Watch {
        self.budget.note_input(self.board.pending_keys(), self.instructions);
        self.wake_dormant_regions();
        self.stints = self.stints.wrapping_add(1);
        let is_shadowed =
            self.excursion.is_some_and(|Excursion { since, .. }| self.board.effort() - since < self.policy.shadow);
        let may_record = self.may_submit() && self.budget.allowance().is_some();
        let may_adopt = self.may_adopt && self.stints.is_multiple_of(8) && self.budget.allows_installing();
        if !is_shadowed && (may_record || may_adopt) {
            Watch::Survey
        } else if !self.regions.is_empty() && self.budget.allows_looking() {
            Watch::Landmarks
        } else {
            Watch::None
        }
    }

    /// Runs compiled code, and the instructions that it leaves to the interpreter.
    fn enter(&mut self, mut entry: Entry, fuel: u32) -> Result<Action, Stop> {
        let end = self.instructions + u64::from(fuel);
        while self.budget.allows_entering() {
            self.settle_excursion();
            let Return { region, outcome, missed, instructions } =
                self.regions.call(&mut self.board, entry, (end - self.instructions) as u32);
            self.instructions += u64::from(instructions);
            self.budget.ran_compiled(instructions);
            self.stats.compiled_entries += 1;
            let node = match outcome {
                Outcome::Step(node) => node,
                Outcome::Record(node) => return Ok(Action::Detour(region, node)),
                Outcome::Paused(node) => return Ok(self.resume(region, node)),
                Outcome::Unlinked => return self.miss_link(Place::from_key(missed)),
            };
            let Some(next) = self.step(region, node, end.saturating_sub(self.instructions).max(1) as u32)? else {
                break;
            };
            let may_go_on = self.instructions < end && !self.board.arena().has_changes() && self.board.runs_freely();
            match self.regions.entry_at(region, next) {
                Some(again) if may_go_on => entry = again,
                _ => return Ok(self.resume(region, next)),
            }
        }
        Ok(Action::Interpret)
    }

    fn miss_link(&mut self, place: Place) -> Result<Action, Stop> {
        self.board.check_breakpoint().map_or(Ok(()), Err)?;
        self.excursion = Some(Excursion { from: None, since: self.board.effort() });
        Ok(self.arrive(place))
    }

    /// Interprets the instruction at a node, and gives the node after it if the region has one.
    #[inline(always)]
    fn step(&mut self, region: u16, node: NodeId, fuel: u32) -> Result<Option<NodeId>, Stop> {
        let mut left = fuel;
        let pause = self.board.step(&mut left);
        self.instructions += u64::from(fuel - left);
        if let Pause::Stop(stop) = pause {
            return Err(stop);
        }
        let (profile, board) = (&self.regions.get(region).details.profile, &self.board);
        let is_here = |&next: &NodeId| self.target.is_at(&board.registers, board.arena(), profile[next].place);
        Ok(profile.successors(node).find(is_here))
    }

    /// What to do at a node of a region.
    fn resume(&mut self, region: u16, node: NodeId) -> Action {
        let Node { place, is_foreign, .. } = self.regions.get(region).details.profile[node];
        match self.regions.entry_at(region, node) {
            Some(entry) => Action::Enter(entry),
            None if is_foreign => self.arrive(place),
            None => Action::Detour(region, node),
        }
    }

    /// Charges a region for the time since it gave up. This must come before any change to the regions.
    #[inline]
    fn settle_excursion(&mut self) {
        if let Some(Excursion { from: Some(region), since }) = self.excursion.take() {
            let most = u64::from(BLIND_STINT);
            self.regions.get_mut(region).loss += (self.board.effort() - since).min(most) + budget::ENTRY as u64;
        }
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
        self.pending.iter_mut().for_each(|pending| pending.is_stale = true);
        self.may_adopt = self.may_adopt || self.engine.cache_size() > 0;
    }

    fn stats(&self) -> Stats {
        let interpreted = self.board.interpreted();
        Stats { interpreted, compiled: Some(self.instructions.saturating_sub(interpreted)), ..self.stats }
    }
}
