//! Runs a board, and moves it between the interpreter, the recorder and compiled code.

mod growth;
mod inspect;
mod upkeep;

use std::sync::Arc;

use forthwith_runtime::board::{Board, Pause};
use forthwith_runtime::cpu::{Jump, JumpFilter, Lookout, Registers};
use forthwith_runtime::{Arena, Guest, Stop};

use self::upkeep::HALF_LIFE;
use super::budget::{Budget, Policy};
use super::heat::Heat;
use super::links::{Entry, Outcome};
use super::place::{Holder, Place};
use super::recorder::Recorder;
use super::regions::Regions;
use super::target::Target;
use crate::engine::Pending;
use crate::unit::Unit;
use crate::{Engine, Runner, Stats};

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
            budget: Budget::new(engine.settings()),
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

    fn place(&self) -> Place {
        self.target.place(&self.board.registers, self.board.arena(), Some(Holder::Home))
    }

    fn may_record(&self) -> bool {
        !self.policy.is_thrifty || self.budget.allows_recording()
    }

    fn may_submit(&self) -> bool {
        self.pending.is_none() && !self.engine.has_failed()
    }

    fn arrive(&mut self, place: Place) -> Action {
        match self.regions.link(place) {
            Some(entry) => Action::Enter(entry),
            None if self.heat.arrive(place) => Action::Start { place, is_wanted: true },
            None => Action::Interpret,
        }
    }

    fn interpret(&mut self, fuel: u32) -> Result<Action, Stop> {
        // With no code to enter and none to be made, looking only serves to find what other VMs have compiled.
        let is_idle =
            self.regions.is_empty() && !self.may_record() && !(self.instructions / u64::from(STINT)).is_multiple_of(8);
        let looks = !is_idle && !self.engine.has_failed() && (!self.policy.is_thrifty || self.budget.allows_entering());
        let mut scout =
            Scout { target: &self.target, regions: &self.regions, heat: &mut self.heat, action: Action::Interpret };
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
}

/// Watches the interpreter for places that have code, or should have.
struct Scout<'a> {
    target: &'a Target,
    regions: &'a Regions,
    heat: &'a mut Heat,
    action: Action,
}

impl Lookout for Scout<'_> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool {
        let place = self.target.place(registers, arena, (jump == Jump::Indirect).then_some(Holder::Home));
        self.action = match self.regions.find(place) {
            Some(entry) => Action::Enter(entry),
            None if self.heat.arrive(place) => Action::Start { place, is_wanted: false },
            None => return false,
        };
        true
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
