//! The units that one VM may run, kept in step with its watch map.

use std::ops::Range;
use std::sync::Arc;

use forthwith_runtime::{Arena, Watch};
use rustc_hash::FxHashMap;

use super::unit::{Cause, Footprint, Unit};

/// A unit that may no longer run. Keep it alive until any call to it has returned.
pub struct Evicted {
    pub unit: Arc<Unit>,
    pub cause: Cause,
}

#[derive(Default)]
pub struct Installed {
    by_entry: FxHashMap<u64, Arc<Unit>>,
    /// How many units want each watch on each byte.
    claims: FxHashMap<(u32, u8), u32>,
    /// How many units have each range among their stacks. Together they count as one in the claims.
    stacks: FxHashMap<Range<u32>, u32>,
}

impl Installed {
    #[inline]
    pub fn get(&self, entry: u64) -> Option<&Arc<Unit>> {
        self.by_entry.get(&entry)
    }

    /// Adds a unit that has no [conflict](Footprint::conflict) with the arena. It replaces any other at its entry,
    /// and evicts those that write what it assumes or assume what it writes.
    pub fn install(&mut self, arena: &mut Arena, unit: Arc<Unit>) -> Vec<Evicted> {
        debug_assert!(!arena.has_changes() && unit.footprint.conflict(arena).is_none());
        let mut evicted = Vec::new();
        if let Some(unit) = self.by_entry.remove(&unit.key.entry) {
            self.release(arena, &unit.footprint);
            evicted.push(Evicted { unit, cause: Cause::Outdated });
        }
        let mut new_stacks = unit.footprint.stacks.clone();
        new_stacks.retain(|stack| *self.stacks.entry(stack.clone()).and_modify(|count| *count += 1).or_insert(1) == 1);
        for (address, watch) in claims(&unit.footprint, new_stacks) {
            let others = arena.watch(address);
            if watch == Watch::ASSUMED && others.intersects(Watch::UNCHECKED) {
                evicted.extend(self.evict_writers(arena, address));
            } else if watch == Watch::WRITTEN && others.contains(Watch::ASSUMED) {
                evicted.extend(self.evict_assumers(arena, address));
            }
            *self.claims.entry((address, watch.bits())).or_default() += 1;
            arena.add_watch(address..address + 1, watch);
        }
        unit.footprint.arrays.iter().for_each(|array| arena.add_watch(array.clone(), Watch::IN_ARRAY));
        self.by_entry.insert(unit.key.entry, unit);
        evicted
    }

    /// Evicts the units whose assumed bytes have changed, and those whose claims the arena has had contested.
    pub fn invalidate(&mut self, arena: &mut Arena) -> Vec<Evicted> {
        let mut evicted = Vec::new();
        for address in arena.take_changes() {
            if self.claims.contains_key(&(address, Watch::ASSUMED.bits())) {
                evicted.extend(self.evict_assumers(arena, address));
            } else if arena.watch(address).intersects(Watch::UNCHECKED) {
                evicted.extend(self.evict_writers(arena, address));
            }
        }
        evicted
    }

    pub fn evict_assumers(&mut self, arena: &mut Arena, address: u32) -> Vec<Evicted> {
        self.evict(arena, Cause::Changed(address), |unit| unit.footprint.assumes(address))
    }

    fn evict_writers(&mut self, arena: &mut Arena, address: u32) -> Vec<Evicted> {
        self.evict(arena, Cause::Contested(address), |unit| unit.footprint.writes(address))
    }

    pub fn evict(&mut self, arena: &mut Arena, cause: Cause, select: impl Fn(&Unit) -> bool) -> Vec<Evicted> {
        let units = self.by_entry.extract_if(|_, unit| select(unit));
        let evicted: Vec<_> = units.map(|(_, unit)| Evicted { unit, cause }).collect();
        evicted.iter().for_each(|Evicted { unit, .. }| self.release(arena, &unit.footprint));
        evicted
    }

    fn release(&mut self, arena: &mut Arena, footprint: &Footprint) {
        if !footprint.arrays.is_empty() {
            footprint.arrays.iter().for_each(|array| arena.remove_watch(array.clone(), Watch::IN_ARRAY));
            let others = self.by_entry.values().flat_map(|unit| &unit.footprint.arrays);
            others.for_each(|array| arena.add_watch(array.clone(), Watch::IN_ARRAY));
        }
        for stack in &footprint.stacks {
            *self.stacks.get_mut(stack).expect("it was claimed at installation") -= 1;
        }
        let unused = self.stacks.extract_if(|_, count| *count == 0).map(|(stack, _)| stack).collect();
        for (address, watch) in claims(footprint, unused) {
            let count = self.claims.get_mut(&(address, watch.bits())).expect("it was claimed at installation");
            *count -= 1;
            if *count == 0 {
                self.claims.remove(&(address, watch.bits()));
                arena.remove_watch(address..address + 1, watch);
            }
        }
    }
}

fn claims(footprint: &Footprint, stacks: Vec<Range<u32>>) -> impl Iterator<Item = (u32, Watch)> {
    let assumed = footprint.assumed.iter().map(|&(address, _)| (address, Watch::ASSUMED));
    let written =
        footprint.written.iter().copied().chain(stacks.into_iter().flatten()).map(|address| (address, Watch::WRITTEN));
    assumed.chain(written).chain(footprint.cached.iter().map(|&address| (address, Watch::CACHED)))
}
