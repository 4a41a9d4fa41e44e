//! Regions that no longer match memory, but may yet be of use.

use std::collections::VecDeque;

use forthwith_runtime::Arena;

use super::region::Region;
use crate::code::unit::Cause;
use crate::region::place::Place;

const MOST_UNLOADED: usize = 32;
const MOST_INVALIDATED: usize = 4;

#[derive(Default)]
pub struct Inactive {
    /// The host took their bytes away, as by restoring a snapshot, and the next job may well put them back. Each has
    /// the index of an assumed byte that differed when it was last looked at.
    unloaded: VecDeque<(Region, usize)>,
    /// The guest changed a byte of theirs. If that was a variable or a patch, their trace graphs are still good.
    invalidated: VecDeque<Region>,
}

impl Inactive {
    pub fn keep(&mut self, region: Region, cause: Cause) {
        match cause {
            Cause::Unloaded => push_bounded(&mut self.unloaded, (region, 0), MOST_UNLOADED),
            Cause::Changed(_) | Cause::Contested(_) => push_bounded(&mut self.invalidated, region, MOST_INVALIDATED),
            Cause::Unprofitable | Cause::Outdated => {}
        }
    }

    pub fn forget(&mut self, select: impl Fn(&Region) -> bool) {
        self.unloaded.retain(|(region, _)| !select(region));
        self.invalidated.retain(|region| !select(region));
    }

    /// The newest invalidated region that runs through a place.
    pub fn take_invalidated(&mut self, place: Place) -> Option<Region> {
        let runs_through = |region: &Region| region.details.graph.nodes().any(|(_, node)| node.place == place);
        self.invalidated.remove(self.invalidated.iter().rposition(runs_through)?)
    }

    /// An unloaded region whose bytes are all back.
    #[inline]
    pub fn take_matching(&mut self, arena: &Arena) -> Option<Region> {
        let differs = |&(address, byte): &(u32, u8)| arena.bytes()[address as usize] != byte;
        let index = self.unloaded.iter_mut().rposition(|(region, witness)| {
            let assumed = &region.unit.footprint.assumed;
            !assumed.get(*witness).is_some_and(differs)
                && assumed.iter().rposition(differs).inspect(|&last| *witness = last).is_none()
        })?;
        self.unloaded.remove(index).map(|(region, _)| region)
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, limit: usize) {
    if queue.len() == limit {
        queue.pop_front();
    }
    queue.push_back(item);
}
