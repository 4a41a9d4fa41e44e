//! Runs compiled code, and acts on the ways in which it comes back.

use forthwith_runtime::board::Pause;
use forthwith_runtime::{Guest, Stop};

use super::regions::Return;
use super::{Action, BoardRunner, budget};
use crate::region::links::{Entry, Outcome};
use crate::region::place::Place;
use crate::region::profile::{Node, NodeId};

/// A region is not to blame for more interpreted instructions than this after one exit.
const LONGEST_EXCURSION: u64 = 12_000;

/// The guest's time in the interpreter since compiled code last gave up.
#[derive(Clone, Copy)]
pub(super) struct Excursion {
    /// The region that is to blame, if it was not for want of a link.
    from: Option<u16>,
    /// The board's [effort](Board::effort) at that time.
    since: u64,
}

impl BoardRunner {
    /// Runs compiled code, and the instructions that it leaves to the interpreter.
    pub(super) fn enter(&mut self, mut entry: Entry, fuel: u32) -> Result<Action, Stop> {
        if !self.budget.allows_entering() {
            self.budget.paused();
        }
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
        self.start_excursion(None);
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
        let is_here = |&next: &NodeId| self.target.is_at(&board.registers, board.arena(), &profile[next].place);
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

    pub(super) fn start_excursion(&mut self, from: Option<u16>) {
        self.excursion = Some(Excursion { from, since: self.board.effort() });
    }

    /// Whether what the interpreter is running belongs to the last exit, and so should not get a region of its own.
    pub(super) fn is_shadowed(&self) -> bool {
        self.excursion.is_some_and(|excursion| self.board.effort() - excursion.since < self.policy.shadow)
    }

    /// Charges a region for the time since it gave up. This must come before any change to the regions.
    #[inline]
    pub(super) fn settle_excursion(&mut self) {
        if let Some(Excursion { from: Some(region), since }) = self.excursion.take() {
            let length = (self.board.effort() - since).min(LONGEST_EXCURSION);
            self.regions.get_mut(region).loss += length + budget::PAUSE as u64;
        }
    }
}
