//! Units whose bytes the host took away, as by restoring a snapshot. The next job may well put them back.

use std::collections::VecDeque;
use std::sync::Arc;

use forthwith_runtime::Arena;

use crate::code::unit::Unit;

/// The rest can still be found in the engine's cache, once they are hot again.
const MOST_UNITS: usize = 64;

#[derive(Default)]
pub struct Inactive {
    /// Each has the index of an assumed byte that differed when it was last looked at.
    units: VecDeque<(Arc<Unit>, usize)>,
}

impl Inactive {
    pub fn keep(&mut self, unit: Arc<Unit>) {
        if self.units.len() == MOST_UNITS {
            self.units.pop_front();
        }
        self.units.push_back((unit, 0));
    }

    pub fn forget(&mut self, select: impl Fn(&Unit) -> bool) {
        self.units.retain(|(unit, _)| !select(unit));
    }

    /// A unit whose bytes are all back.
    #[inline]
    pub fn take_matching(&mut self, arena: &Arena) -> Option<Arc<Unit>> {
        let differs = |&(address, byte): &(u32, u8)| arena.bytes()[address as usize] != byte;
        let index = self.units.iter_mut().rposition(|(unit, witness)| {
            let assumed = &unit.footprint.assumed;
            !assumed.get(*witness).is_some_and(differs)
                && assumed.iter().rposition(differs).inspect(|&last| *witness = last).is_none()
        })?;
        self.units.remove(index).map(|(unit, _)| unit)
    }
}
