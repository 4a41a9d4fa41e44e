//! Runs compiled code, and acts on how it comes back.

use forthwith_runtime::board::Pause;
use forthwith_runtime::{Guest, Stop};

use super::regions::Return;
use super::{Activity, BoardRunner};
use crate::code::unit::Cause;
use crate::region::abi::{Outcome, RegionEntry};
use crate::region::place::Place;
use crate::region::trace::{Node, NodeId};
use crate::stats::ExitKind;
use crate::tiering::Action;

impl BoardRunner {
    /// The region that is entered answers for all that it links to.
    pub(super) fn enter(&mut self, entry: RegionEntry, fuel: u32) -> Result<Activity, Stop> {
        let site = self.regions.get(entry.region()).unit.key.entry;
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
            let Return { region, outcome, missed, instructions } =
                self.regions.call(&mut self.board, entry, (end - self.instructions) as u32);
            self.instructions += u64::from(instructions);
            self.units.stats.compiled_entries += 1;
            let node = match outcome {
                Outcome::Step(node) => node,
                Outcome::SideExit(node, kind) => {
                    self.units.stats.side_exits.count(kind);
                    return Ok(Activity::SideTrace(region, node));
                }
                Outcome::Paused(node) => return Ok(self.resume(region, node)),
                Outcome::Unlinked => return self.miss_link(Place::from_key(missed)),
            };
            self.units.stats.side_exits.count(ExitKind::Instruction);
            let Some(next) = self.step(region, node, end.saturating_sub(self.instructions).max(1) as u32)? else {
                return Ok(Activity::Interpret);
            };
            let may_go_on = self.instructions < end && !self.board.arena().has_changes() && self.board.runs_freely();
            match self.regions.entry_at(region, next) {
                Some(again) if may_go_on => entry = again,
                _ => return Ok(self.resume(region, next)),
            }
        }
    }

    fn miss_link(&mut self, place: Place) -> Result<Activity, Stop> {
        self.board.check_breakpoint().map_or(Ok(()), Err)?;
        self.units.policy.exited(None);
        let next = self.arrive(place);
        if !matches!(next, Activity::Enter(_)) {
            self.units.stats.side_exits.count(ExitKind::NewTarget);
        }
        Ok(next)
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
        let (graph, board) = (&self.regions.get(region).details.graph, &self.board);
        let is_here = |&next: &NodeId| self.target.is_at(&board.registers, board.arena(), &graph[next].place);
        Ok(graph.successors(node).find(is_here))
    }

    /// What to do at a node of a region.
    fn resume(&mut self, region: u16, node: NodeId) -> Activity {
        let Node { place, is_foreign, .. } = self.regions.get(region).details.graph[node];
        match self.regions.entry_at(region, node) {
            Some(entry) => Activity::Enter(entry),
            None if is_foreign => self.arrive(place),
            None => Activity::SideTrace(region, node),
        }
    }
}
