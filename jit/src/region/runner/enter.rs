//! Runs compiled code, and acts on how it comes back.

use forthwith_runtime::board::Pause;
use forthwith_runtime::{Guest, Stop};

use super::regions::Return;
use super::{Activity, BoardRunner};
use crate::code::unit::Cause;
use crate::region::abi::{Outcome, RegionEntry};
use crate::region::place::Place;
use crate::region::trace::Position;
use crate::stats::ExitKind;
use crate::tiering::{Action, Novelty};

impl BoardRunner {
    /// The region that is entered answers for all that it links to.
    pub(super) fn enter(&mut self, entry: RegionEntry, fuel: u32) -> Result<Activity, Stop> {
        let site = self.regions.running(entry.routine()).unit.key.entry;
        let before = (self.compiled_instructions(), self.units.stats.compiled_entries);
        self.units.policy.entering();
        let next = self.run_compiled(entry, fuel);
        let crossings = (self.units.stats.compiled_entries - before.1) as u32;
        let exits = u32::from(matches!(next, Ok(Activity::SideTrace(..) | Activity::Interpret)));
        if self.units.policy.returned(site, self.compiled_instructions() - before.0, crossings + exits)
            == Action::GiveUp
        {
            let evicted = self.units.evict(self.board.arena_mut(), Cause::Unprofitable, |unit| unit.key.entry == site);
            self.unlink(evicted);
            return next.map(|_| Activity::Interpret);
        }
        next
    }

    /// Runs compiled code, and the single instructions that it leaves to the interpreter.
    #[inline]
    fn run_compiled(&mut self, mut entry: RegionEntry, fuel: u32) -> Result<Activity, Stop> {
        let end = self.instructions + u64::from(fuel);
        loop {
            let Return { routine, outcome, missed, instructions } =
                self.regions.call(&mut self.board, entry, (end - self.instructions) as u32);
            self.instructions += u64::from(instructions);
            self.units.stats.compiled_entries += 1;
            let node = match outcome {
                Outcome::Step(node) => node,
                Outcome::SideExit(node, kind) => {
                    self.units.stats.side_exits.count(kind);
                    if kind == ExitKind::Address && self.routines[routine].novelty == Novelty::Minor {
                        // For once, a wider range of addresses is just what the region lacks.
                        self.routines[routine].novelty = Novelty::Major;
                    }
                    return Ok(Activity::SideTrace(Position { routine, node }));
                }
                Outcome::Paused(node) => return Ok(self.resume(Position { routine, node })),
                Outcome::Unlinked => return self.miss_link(Place::from_key(missed)),
            };
            self.units.stats.side_exits.count(ExitKind::Instruction);
            let fuel = end.saturating_sub(self.instructions).max(1) as u32;
            let Some(next) = self.step(Position { routine, node }, fuel)? else {
                return Ok(self.go_on_after(Position { routine, node }));
            };
            let may_go_on = self.instructions < end && !self.board.arena().has_changes() && self.board.runs_freely();
            match self.regions.entry_at(next) {
                Some(again) if may_go_on => entry = again,
                _ => return Ok(self.resume(next)),
            }
        }
    }

    fn miss_link(&mut self, place: Place) -> Result<Activity, Stop> {
        self.board.check_breakpoint().map_or(Ok(()), Err)?;
        let next = self.arrive(place);
        if !matches!(next, Activity::Enter(_)) {
            self.units.stats.side_exits.count(ExitKind::NewTarget);
            // A region that lacks the entry is the one to improve.
            let region = self.routines.home(place).and_then(|home| self.regions.get(home.routine));
            self.units.policy.exited(region.map(|region| region.unit.key.entry));
        }
        Ok(next)
    }

    /// Interprets the instruction at a node, and gives the node after it if the region has one.
    #[inline(always)]
    fn step(&mut self, Position { routine, node }: Position, fuel: u32) -> Result<Option<Position>, Stop> {
        let mut left = fuel;
        let pause = self.board.step(&mut left);
        self.instructions += u64::from(fuel - left);
        if let Pause::Stop(stop) = pause {
            return Err(stop);
        }
        let (graph, board) = (&self.regions.running(routine).details.graph, &self.board);
        let next =
            graph.successors(node).find(|&next| self.target.is_at(&board.registers, board.arena(), &graph[next].place));
        Ok(next.map(|node| Position { routine, node }))
    }

    /// What to do after an interpreted instruction that has led to no node of its region.
    fn go_on_after(&mut self, Position { routine, node }: Position) -> Activity {
        let Some(departure) = self.regions.running(routine).details.graph[node].departure else {
            return Activity::Interpret;
        };
        self.arrive(self.target.place(&self.board.registers, self.board.arena(), departure.holder))
    }

    pub(super) fn resume(&self, position: Position) -> Activity {
        self.regions.entry_at(position).map_or(Activity::SideTrace(position), Activity::Enter)
    }
}
