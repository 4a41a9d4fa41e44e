//! Runs a board, and moves it between the interpreter, the recorder and compiled code.
//!
//! [`scout`] interprets, [`growth`] records, [`exits`] runs compiled code, and [`upkeep`] installs and drops it.
//! [`policy`] says what is worth doing, and [`budget`] what can be afforded.

mod budget;
mod dormant;
mod exits;
mod growth;
mod heat;
mod inspect;
mod policy;
mod region;
mod regions;
mod scout;
mod upkeep;

use forthwith_runtime::board::Board;
use forthwith_runtime::cpu::JumpFilter;
use forthwith_runtime::{Guest, Stop};

use self::budget::Budget;
use self::dormant::Dormant;
use self::exits::Excursion;
use self::heat::Heat;
use self::policy::Policy;
use self::regions::Regions;
use self::upkeep::{Compilation, HALF_LIFE};
use super::links::Entry;
use super::place::{Holder, Place};
use super::profile::{NodeId, Stacks};
use super::record::Recorder;
use super::target::Target;
use crate::{Engine, Runner, Stats};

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
        let mut budget = Budget::new(policy.is_thrifty, engine.patience() > 0);
        // A guest that waits for its compiler has no interpreter to keep up with.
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
