//! Regions that no longer match memory, but may yet be of use.

use std::collections::VecDeque;

use forthwith_runtime::Arena;

use super::region::Region;
use crate::region::place::Place;

const MOST_PARKED: usize = 32;
const MOST_BROKEN: usize = 4;
/// How many hot places a broken region is tried for.
const CHANCES: u8 = 4;
/// With more bytes changed than this, a region is taken to have been overwritten.
const MOST_MENDED: usize = 8;

#[derive(Default)]
pub struct Dormant {
    /// The host took their bytes away, as by restoring a snapshot, and the next job may well put them back. Each has
    /// the index of an assumed byte that differed when it was last looked at.
    parked: VecDeque<(Region, usize)>,
    /// The guest changed a byte of theirs. If that was a variable or a patch, their profiles are still good.
    broken: VecDeque<(Region, u8)>,
}

impl Dormant {
    pub fn park(&mut self, region: Region) {
        if region.unit.footprint.assumed.is_empty() {
            return;
        }
        if self.parked.len() == MOST_PARKED {
            self.parked.pop_front();
        }
        self.parked.push_back((region, 0));
    }

    pub fn keep_broken(&mut self, region: Region) {
        if self.broken.len() == MOST_BROKEN {
            self.broken.pop_front();
        }
        self.broken.push_back((region, CHANCES));
    }

    /// A broken region that runs through a hot place, and is worth compiling again.
    pub fn mend(&mut self, place: Place, arena: &Arena) -> Option<Region> {
        self.broken.retain_mut(|(_, chances)| std::mem::replace(chances, chances.saturating_sub(1)) > 0);
        let runs_through =
            |(region, _): &(Region, u8)| region.details.profile.nodes().any(|(_, node)| node.place == place);
        let (region, _) = self.broken.remove(self.broken.iter().rposition(runs_through)?)?;
        let is_overwritten = region.unit.footprint.differences(arena).nth(MOST_MENDED).is_some();
        (!is_overwritten).then_some(region)
    }

    pub fn forget(&mut self, select: impl Fn(&Region) -> bool) {
        self.parked.retain(|(region, _)| !select(region));
        self.broken.retain(|(region, _)| !select(region));
    }

    /// A region whose bytes are all back.
    #[inline]
    pub fn wake(&mut self, arena: &Arena) -> Option<Region> {
        let differs = |&(address, byte): &(u32, u8)| arena.bytes()[address as usize] != byte;
        let index = self.parked.iter_mut().rposition(|(region, witness)| {
            let assumed = &region.unit.footprint.assumed;
            !differs(&assumed[*witness]) && assumed.iter().rposition(differs).inspect(|&last| *witness = last).is_none()
        })?;
        self.parked.remove(index).map(|(region, _)| region)
    }
}
