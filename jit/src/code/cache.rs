//! The compiled code that an engine's VMs share, within a size limit.

use std::collections::VecDeque;
use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;

use super::unit::{Key, Unit};

/// Programs define different words at the same addresses. Only the newest few can be found again.
const UNITS_PER_KEY: usize = 8;

pub struct Cache {
    by_key: FxHashMap<Key, VecDeque<Arc<Unit>>>,
    /// Every unit that may still be in use, oldest first, with its cost.
    live: VecDeque<(Weak<Unit>, usize)>,
    cost: usize,
    limit: usize,
    /// The length of `live` at which to look for units that have been freed.
    next_sweep: usize,
}

impl Cache {
    pub fn new(limit: usize) -> Self {
        Self { by_key: FxHashMap::default(), live: VecDeque::new(), cost: 0, limit, next_sweep: 0 }
    }

    /// The newest unit for this key that `fits`.
    pub fn find(&self, key: Key, fits: impl Fn(&Unit) -> bool) -> Option<Arc<Unit>> {
        self.by_key.get(&key)?.iter().find(|unit| fits(unit)).cloned()
    }

    /// Returns whether older units were retired to make room.
    pub fn insert(&mut self, unit: &Arc<Unit>) -> bool {
        let variants = self.by_key.entry(unit.key).or_default();
        variants.push_front(Arc::clone(unit));
        variants.truncate(UNITS_PER_KEY);

        if self.live.len() >= self.next_sweep || self.cost + unit.memory() > self.limit {
            self.sweep();
        }
        let is_full = self.cost + unit.memory() > self.limit;
        if is_full {
            self.retire_older_half();
        }
        self.live.push_back((Arc::downgrade(unit), unit.memory()));
        self.cost += unit.memory();
        is_full
    }

    /// Takes out a unit that a better one has replaced. VMs that have it keep it.
    pub fn withdraw(&mut self, unit: &Arc<Unit>) {
        self.by_key
            .get_mut(&unit.key)
            .into_iter()
            .for_each(|variants| variants.retain(|each| !Arc::ptr_eq(each, unit)));
    }

    /// The memory held by units that are not retired.
    pub fn size(&mut self) -> usize {
        self.sweep();
        self.cost
    }

    fn sweep(&mut self) {
        self.live.retain(|(unit, _)| unit.strong_count() > 0);
        self.cost = self.live.iter().map(|(_, cost)| cost).sum();
        self.next_sweep = 2 * self.live.len() + 64;
    }

    fn retire_older_half(&mut self) {
        while self.cost > self.limit / 2
            && let Some((unit, cost)) = self.live.pop_front()
        {
            self.cost -= cost;
            unit.upgrade().inspect(|unit| unit.retire());
        }
        self.by_key.retain(|_, variants| {
            variants.retain(|unit| !unit.is_retired());
            !variants.is_empty()
        });
    }
}
