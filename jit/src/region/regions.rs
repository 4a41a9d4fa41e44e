//! The regions that one VM may run, and the ways into them.

use std::sync::Arc;

use forthwith_runtime::Arena;
use forthwith_runtime::board::Board;
use forthwith_runtime::cpu::Registers;
use rustc_hash::FxHashMap;

use super::compile::Details;
use super::links::{Entry, Links, Outcome};
use super::place::Place;
use super::profile::{Node, NodeId, Profile};
use crate::installed::{Evicted, Installed};
use crate::unit::Unit;

/// A VM with more than this many starts afresh.
const MOST_REGIONS: usize = 2048;

pub(super) struct Region {
    pub unit: Arc<Unit>,
    /// The unit's profile, and what this VM has recorded since. It is taken away while a detour is being recorded.
    pub profile: Option<Arc<Profile>>,
    /// How many instructions have been recorded since it was compiled.
    pub detours: u64,
    /// How many times it has left for the recorder.
    pub exits: u64,
    /// How many detours have not found their way to compiled code.
    pub strays: u32,
    /// How many times it has been compiled again.
    pub generation: u32,
}

impl Region {
    pub fn new(unit: Arc<Unit>) -> Self {
        Self {
            profile: Some(Arc::clone(&unit.details::<Details>().profile)),
            unit,
            detours: 0,
            exits: 0,
            strays: 0,
            generation: 0,
        }
    }

    #[inline]
    pub fn details(&self) -> &Details {
        self.unit.details()
    }
}

pub(super) struct Regions {
    slots: Vec<Option<Region>>,
    by_place: FxHashMap<Place, Entry>,
    installed: Installed,
    links: Links,
}

impl Regions {
    pub fn new(board: &Board) -> Self {
        Self {
            slots: Vec::new(),
            by_place: FxHashMap::default(),
            installed: Installed::default(),
            links: Links::new(board),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_place.is_empty()
    }

    #[inline(always)]
    pub fn find(&self, place: Place) -> Option<Entry> {
        self.by_place.get(&place).copied()
    }

    /// The region and the node of an entry for this node's place, in a context like its own.
    pub fn like(&self, node: &Node) -> Option<(u16, NodeId)> {
        let entry = self.find(node.place)?;
        let details = self.get(entry.region).details();
        let start = details.starts[usize::from(entry.fragment)];
        let context = &details.profile[start].context;
        // A loop inside a Forth primitive is mostly short, so each caller is better off with a copy.
        let is_in_primitive = node.place.pin.is_none() && node.context.thread != 0;
        let is_too_vague = is_in_primitive && context.knows_fewer_callers_than(&node.context);
        (context.agrees_with(&node.context) && !is_too_vague).then_some((entry.region, start))
    }

    /// Like [`Regions::find`], and lets compiled code find the entry by itself from now on.
    pub fn link(&mut self, place: Place) -> Option<Entry> {
        let entry = self.find(place)?;
        self.links.insert(place, entry, &self.slots[usize::from(entry.region)].as_ref()?.unit);
        Some(entry)
    }

    #[inline]
    pub fn entry_at(&self, region: u16, node: NodeId) -> Option<Entry> {
        Some(Entry { region, fragment: self.get(region).details().entry_at(node)? })
    }

    #[inline]
    pub fn get(&self, region: u16) -> &Region {
        self.slots[usize::from(region)].as_ref().expect("entries go with their region")
    }

    pub fn get_mut(&mut self, region: u16) -> &mut Region {
        self.slots[usize::from(region)].as_mut().expect("entries go with their region")
    }

    pub fn with_unit(&self, unit: &Arc<Unit>) -> Option<&Region> {
        self.slots.iter().flatten().find(|region| Arc::ptr_eq(&region.unit, unit))
    }

    /// Runs compiled code. Gives the region that it ended in, and leaves the board's registers up to date.
    #[inline]
    pub fn call(&mut self, board: &mut Board, entry: Entry, fuel: &mut i32) -> (u16, Outcome) {
        let unit = &self.slots[usize::from(entry.region)].as_ref().expect("entries go with their region").unit;
        let (frame, outcome) = self.links.call(board, unit, entry, *fuel);
        let (region, details) = (frame.entry.region, self.get(frame.entry.region).details());
        let Place { pc, mode, .. } = match outcome {
            Outcome::Record(node) | Outcome::Step(node) | Outcome::Paused(node) => details.profile[node].place,
            Outcome::Unlinked(place) => place,
        };
        (board.registers, *fuel) = (Registers { pc, mode, ..frame.registers }, frame.fuel);
        if frame.recipe != 0 {
            details.recipes[frame.recipe as usize].cook(&frame.ingredients, &mut board.registers);
        }
        (region, outcome)
    }

    /// Adds a region whose bytes match the arena's. Like the two methods below, it gives the bytes that cost a region
    /// its place, and makes every [`Entry`] found before it stale.
    pub fn install(&mut self, arena: &mut Arena, region: Region) -> Vec<u32> {
        if self.slots.iter().flatten().count() >= MOST_REGIONS {
            self.evict(arena, |_| true);
        }
        let evicted = self.installed.install(arena, Arc::clone(&region.unit));
        let culprits = self.remove(evicted);
        let slot = self.slots.iter().position(Option::is_none).unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        let entries = region.details().places.iter();
        self.by_place.extend(entries.map(|&(place, fragment)| (place, Entry { fragment, region: slot as u16 })));
        self.slots[slot] = Some(region);
        self.links.clear();
        culprits
    }

    /// Drops the regions whose assumed bytes have changed.
    pub fn invalidate(&mut self, arena: &mut Arena) -> Vec<u32> {
        let evicted = self.installed.invalidate(arena);
        self.remove(evicted)
    }

    /// Drops the regions that assume a byte.
    pub fn contest(&mut self, arena: &mut Arena, address: u32) -> Vec<u32> {
        let evicted = self.installed.evict(arena, Some(address), |unit| unit.footprint.assumes(address));
        self.remove(evicted)
    }

    pub fn evict(&mut self, arena: &mut Arena, select: impl Fn(&Unit) -> bool) {
        let evicted = self.installed.evict(arena, None, select);
        self.remove(evicted);
    }

    fn remove(&mut self, evicted: Vec<Evicted>) -> Vec<u32> {
        if !evicted.is_empty() {
            self.links.clear();
            for slot in &mut self.slots {
                slot.take_if(|region| evicted.iter().any(|gone| Arc::ptr_eq(&gone.unit, &region.unit)));
            }
            self.by_place.retain(|_, entry| self.slots[usize::from(entry.region)].is_some());
        }
        evicted.into_iter().filter_map(|gone| gone.address).collect()
    }
}
