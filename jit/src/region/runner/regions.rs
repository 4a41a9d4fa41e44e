//! The regions that one VM may run, and their entries. A region is the compiled code of a routine.

use std::sync::Arc;

use forthwith_runtime::board::Board;
use forthwith_runtime::cpu::{EntryFilter, Registers};
use rustc_hash::FxHashMap;

use crate::code::installed::Evicted;
use crate::code::unit::Unit;
use crate::region::abi::{Links, Outcome, RegionEntry};
use crate::region::compile::RegionUnit;
use crate::region::place::Place;
use crate::region::target::Target;
use crate::region::trace::{FixedStacks, Position, RoutineId, Stacks};

pub struct Region {
    pub unit: Arc<Unit>,
    pub details: Arc<RegionUnit>,
}

pub struct Regions {
    /// By routine.
    slots: Vec<Option<Region>>,
    /// The best is last.
    entries: FxHashMap<Place, Vec<IndexedEntry>>,
    entry_filter: EntryFilter,
    links: Links,
}

/// An entry that can be found by its place.
struct IndexedEntry {
    entry: RegionEntry,
    /// A loop in an inlined callee has an entry for each caller. These tell most of them apart.
    stacks: FixedStacks,
    /// A home is entered whatever the stack pointers are. Side traces then teach its routine the new ones.
    is_home: bool,
}

/// How a call of compiled code ended.
pub struct Return {
    pub routine: RoutineId,
    pub outcome: Outcome,
    /// The key of the place, for [`Outcome::Unlinked`].
    pub missed: [u32; 3],
    pub instructions: u32,
}

impl Regions {
    pub fn new(target: &Target) -> Self {
        Self {
            slots: Vec::new(),
            entries: FxHashMap::default(),
            links: Links::new(target.model),
            entry_filter: EntryFilter::new(target.ip),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    #[inline(always)]
    pub fn find(&self, place: Place, stacks: impl FnOnce() -> Stacks) -> Option<RegionEntry> {
        let (entries, stacks) = (self.entries.get(&place)?, stacks());
        let fitting = entries.iter().rfind(|indexed| indexed.stacks.admits(stacks));
        fitting.or_else(|| entries.iter().rfind(|indexed| indexed.is_home)).map(|indexed| indexed.entry)
    }

    /// The entry at the home of a place. Compiled code finds it by itself from now on.
    pub fn link(&mut self, place: Place) -> Option<RegionEntry> {
        let entry = self.entries.get(&place)?.iter().rfind(|indexed| indexed.is_home)?.entry;
        self.links.insert(place, entry, &self.slots[entry.routine().index()].as_ref()?.unit);
        Some(entry)
    }

    #[inline]
    pub fn entry_at(&self, Position { routine, node }: Position) -> Option<RegionEntry> {
        Some(RegionEntry::new(routine, self.get(routine)?.details.entry_at(node)?))
    }

    #[inline]
    pub fn get(&self, routine: RoutineId) -> Option<&Region> {
        self.slots.get(routine.index())?.as_ref()
    }

    /// The region that an entry or an exit belongs to.
    #[inline]
    pub fn running(&self, routine: RoutineId) -> &Region {
        self.get(routine).expect("entries go with their region")
    }

    pub fn with_unit(&self, unit: &Arc<Unit>) -> Option<RoutineId> {
        let has_unit = |slot: &Option<Region>| slot.as_ref().is_some_and(|region| Arc::ptr_eq(&region.unit, unit));
        self.slots.iter().position(has_unit).map(|index| RoutineId(index as u16))
    }

    /// Runs compiled code, and leaves the board's registers up to date.
    #[inline(always)]
    pub fn call(&mut self, board: &mut Board, entry: RegionEntry, fuel: u32) -> Return {
        let unit = &self.slots[entry.routine().index()].as_ref().expect("entries go with their region").unit;
        let ((registers, arena), fuel) = (board.registers_and_arena(), fuel as i32 - 1);
        let (frame, outcome) = self.links.call(arena, registers, unit, entry, fuel);
        let (routine, details) = (frame.entry.routine(), &self.running(frame.entry.routine()).details);
        let (place, missed) = match outcome {
            Outcome::SideExit(node, _) | Outcome::Step(node) | Outcome::Paused(node) => {
                (&details.graph[node].place, [0; 3])
            }
            Outcome::Unlinked => (&Place::from_key(frame.missed), frame.missed),
        };
        *registers = Registers { pc: place.pc, mode: place.mode, file: frame.registers };
        if frame.lazy != 0 {
            details.lazy_registers[frame.lazy as usize].materialise(&frame.inputs, registers);
        }
        Return { routine, outcome, missed, instructions: (fuel - frame.fuel) as u32 }
    }

    pub fn entry_filter(&self) -> &EntryFilter {
        &self.entry_filter
    }

    pub fn insert(&mut self, routine: RoutineId, unit: Arc<Unit>) {
        let details = Arc::clone(RegionUnit::of(&unit));
        for &id in &details.findable {
            let (entry, node) =
                (RegionEntry::new(routine, details.entry_at(id).expect("it is an entry")), &details.graph[id]);
            self.entries.entry(node.place).or_default().push(IndexedEntry {
                entry,
                stacks: node.stacks,
                is_home: node.is_home,
            });
            self.entry_filter.add(node.place.pc, node.place.ip());
        }
        self.slots.resize_with(self.slots.len().max(routine.index() + 1), || None);
        self.slots[routine.index()] = Some(Region { unit, details });
    }

    /// Takes out the regions of these units, and gives their routines.
    pub fn remove(&mut self, evicted: Vec<Evicted>) -> Vec<(RoutineId, Evicted)> {
        let removed = Vec::from_iter(evicted.into_iter().filter_map(|each| Some((self.with_unit(&each.unit)?, each))));
        for &(routine, _) in &removed {
            let Some(Region { details, .. }) = self.slots[routine.index()].take() else { continue };
            for place in details.findable.iter().map(|&node| details.graph[node].place) {
                let Some(entries) = self.entries.get_mut(&place) else { continue };
                entries.retain(|indexed| indexed.entry.routine() != routine);
                if entries.is_empty() {
                    self.entries.remove(&place);
                }
            }
        }
        if !removed.is_empty() {
            self.links.retain(|routine| self.slots[routine.index()].is_some());
            self.entry_filter.clear();
            self.entries.keys().for_each(|place| self.entry_filter.add(place.pc, place.ip()));
        }
        removed
    }
}
