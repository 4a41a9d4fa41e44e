//! Runs a board, and moves it between the interpreter, the recorder and compiled code.
//!
//! [`interpret`] interprets, [`recording`] records, [`enter`] runs compiled code, and [`linking`] keeps the table of
//! [`regions`] in step with the installed units.

mod enter;
mod heat;
mod inactive;
mod inspect;
mod interpret;
mod linking;
mod recording;
mod regions;

use forthwith_runtime::board::{Board, Pause};
use forthwith_runtime::cpu::JumpFilter;
use forthwith_runtime::{Guest, Stop};

use self::heat::Heat;
use self::inactive::Inactive;
use self::regions::Regions;
use super::abi::RegionEntry;
use super::place::{Holder, Place};
use super::record::Recorder;
use super::target::Target;
use super::trace::{Position, RoutineId, Routines, Stacks};
use crate::tiering::{Clock, Ticks, Units, Watching};
use crate::{Engine, Runner, Stats};

/// Compiled code runs no more instructions than this past the end of its fuel.
const MOST_OVERRUN: u64 = 100_000;

/// A board with the region compiler.
pub struct BoardRunner {
    board: Board,
    target: Target,
    units: Units<()>,
    routines: Routines,
    /// At least as many as the routines have.
    recorded_nodes: usize,
    regions: Regions,
    inactive: Inactive,
    recorder: Recorder,
    heat: Heat,
    filter: JumpFilter,
    /// The routine that the last job was for, unless it is gone.
    submitted: Option<RoutineId>,
    /// What finding and recording hot code has cost. It is paid once that code has been handed to the compiler, which
    /// the debt would otherwise prevent.
    unpaid: Ticks,
    /// Guest instructions run in either tier.
    instructions: u64,
}

/// What to do next, given where the guest is.
#[derive(Clone, Copy, Debug)]
enum Activity {
    Interpret,
    /// Work towards compiled code for a hot place, to which compiled code may want to jump.
    Start {
        place: Place,
        is_link_target: bool,
    },
    Enter(RegionEntry),
    /// Record or interpret what a region had no code for.
    SideTrace(Position),
}

impl BoardRunner {
    pub fn new(engine: &Engine, board: Board) -> Self {
        let (target, tuning) = (Target::of(&board, engine.compiler.options()), engine.settings().tuning);
        Self {
            units: Units::new(&engine.compiler, tuning, Clock { interpreted: board.effort(), compiled: 0 }),
            routines: Routines::default(),
            recorded_nodes: 0,
            regions: Regions::new(&target),
            inactive: Inactive::default(),
            recorder: Recorder::default(),
            heat: Heat::new(tuning.hot_jump_target as u16),
            filter: JumpFilter::new(target.ip.is_some()),
            submitted: None,
            unpaid: 0,
            instructions: 0,
            target,
            board,
        }
    }

    pub fn board_mut(&mut self) -> &mut Board {
        &mut self.board
    }

    /// Gives the board back, with no trace of compiled code in its watch map.
    pub fn into_board(mut self) -> Board {
        self.units.clear(self.board.arena_mut());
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
        let mut activity = if self.watching() == Watching::Nothing { Activity::Interpret } else { self.look_around() };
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
            if self.update_regions() || !self.board.runs_freely() {
                activity = Activity::Interpret;
            }
            match self.perform(activity, (end - self.instructions).min(Board::SLICE.into())) {
                Ok(next) => activity = next,
                Err(stop) => return Some(stop),
            }
        }
        None
    }

    /// Keeps compiled code away from the step at which the board must be checked, and interprets the rest of the way.
    #[inline]
    fn perform(&mut self, activity: Activity, fuel: u64) -> Result<Activity, Stop> {
        let exact = self.board.steps_until_check()?;
        if exact <= MOST_OVERRUN {
            let (mut fuel, before) = (fuel.min(exact) as u32, self.board.interpreted());
            let pause = self.board.run(&mut fuel, None);
            self.instructions += self.board.interpreted() - before;
            return if let Pause::Stop(stop) = pause { Err(stop) } else { Ok(Activity::Interpret) };
        }
        let (fuel, before) = (fuel.min(exact - MOST_OVERRUN) as u32, (self.instructions, self.board.interpreted()));
        let next = match activity {
            Activity::Interpret => self.interpret(fuel),
            Activity::Start { place, is_link_target } => self.start(place, is_link_target, fuel),
            Activity::Enter(entry) => self.enter(entry, fuel),
            Activity::SideTrace(position) => self.side_trace(position, fuel),
        };
        self.board.count_compiled(self.instructions - before.0 - (self.board.interpreted() - before.1));
        next
    }

    #[inline]
    fn compiled_instructions(&self) -> u64 {
        self.instructions.saturating_sub(self.board.interpreted())
    }

    #[inline]
    fn watching(&self) -> Watching {
        if self.board.effort() < self.units.startup() { Watching::Nothing } else { self.units.policy.watching() }
    }

    fn place(&self) -> Place {
        self.target.place(&self.board.registers, self.board.arena(), Some(Holder::Home))
    }

    fn stack_pointers(&self) -> Stacks {
        self.target.stack_pointers(&self.board.registers, self.board.arena())
    }

    /// What to do where a run begins.
    fn look_around(&mut self) -> Activity {
        let place = self.place();
        match self.regions.find(place, || self.stack_pointers()) {
            Some(entry) => Activity::Enter(entry),
            None if self.heat.arrive(place) => Activity::Start { place, is_link_target: false },
            None => Activity::Interpret,
        }
    }

    /// What to do at a place that compiled code would like to jump to.
    fn arrive(&mut self, place: Place) -> Activity {
        match self.regions.link(place) {
            Some(entry) => Activity::Enter(entry),
            None if self.heat.arrive(place) => Activity::Start { place, is_link_target: true },
            None => Activity::Interpret,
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
        self.units.rewound();
    }

    fn stats(&self) -> Stats {
        Stats {
            interpreted: self.board.interpreted(),
            compiled: Some(self.compiled_instructions()),
            ..self.units.stats
        }
    }
}
