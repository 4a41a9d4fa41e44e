//! The regions that one VM may run, and their entries.

use std::sync::Arc;

use forthwith_runtime::board::Board;
use forthwith_runtime::cpu::{EntryFilter, Registers};
use rustc_hash::FxHashMap;

use super::region::Region;
use crate::code::installed::Evicted;
use crate::code::unit::{Cause, Unit};
use crate::region::abi::{Links, Outcome, RegionEntry};
use crate::region::place::Place;
use crate::region::target::Target;
use crate::region::trace::{FixedStacks, NodeId, Stacks, TraceGraph};

/// A VM with this many regions starts afresh.
const MOST_REGIONS: usize = 2048;

pub struct Regions {
    slots: Vec<Option<Region>>,
    /// The best is last.
    entries: FxHashMap<Place, Vec<IndexedEntry>>,
    entry_filter: EntryFilter,
    links: Links,
}

/// An entry that can be found by its place.
struct IndexedEntry {
    entry: RegionEntry,
    node: NodeId,
    /// A loop in a shared callee has an entry for each caller. These tell most of them apart.
    stacks: FixedStacks,
    /// A root is entered whatever the stack pointers are. Side traces then teach the region the new ones.
    is_root: bool,
}

/// How a call of compiled code ended.
pub struct Return {
    pub region: u16,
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
        suitable(self.entries.get(&place)?, stacks()).next().map(|indexed| indexed.entry)
    }

    pub fn has_root(&self, place: Place) -> bool {
        self.entries.get(&place).is_some_and(|entries| entries.iter().any(|indexed| indexed.is_root))
    }

    /// The region and the node of an entry for the place of a graph's node, in a context like its own.
    #[inline]
    pub fn like(&self, graph: &TraceGraph, node: NodeId, stacks: Stacks) -> Option<(u16, NodeId)> {
        let (node, frames) = (&graph[node], &graph.frames);
        // A loop inside a Forth primitive is mostly short, so each caller is better off with a copy.
        let is_in_primitive = node.place.pin.is_none() && node.context.thread != 0;
        let found = suitable(self.entries.get(&node.place)?, stacks).find(|indexed| {
            let other = &self.get(indexed.entry.region()).details.graph;
            let context = other[indexed.node].context;
            let is_too_vague =
                is_in_primitive && other.frames.known_callers(context) < frames.known_callers(node.context);
            frames.agree(node.context, &other.frames, context) && !is_too_vague
        });
        found.map(|indexed| (indexed.entry.region(), indexed.node))
    }

    /// Like [`Regions::find`], and lets compiled code find the entry by itself from now on.
    pub fn link(&mut self, place: Place, stacks: Stacks) -> Option<RegionEntry> {
        let entry = self.find(place, || stacks)?;
        self.links.insert(place, entry, &self.slots[usize::from(entry.region())].as_ref()?.unit);
        Some(entry)
    }

    #[inline]
    pub fn entry_at(&self, region: u16, node: NodeId) -> Option<RegionEntry> {
        Some(RegionEntry::new(region, self.get(region).details.entry_at(node)?))
    }

    #[inline]
    pub fn get(&self, region: u16) -> &Region {
        self.slots[usize::from(region)].as_ref().expect("entries go with their region")
    }

    #[inline]
    pub fn get_mut(&mut self, region: u16) -> &mut Region {
        self.slots[usize::from(region)].as_mut().expect("entries go with their region")
    }

    pub fn with_unit(&self, unit: &Arc<Unit>) -> Option<&Region> {
        self.slots.iter().flatten().find(|region| Arc::ptr_eq(&region.unit, unit))
    }

    /// Runs compiled code, and leaves the board's registers up to date.
    #[inline(always)]
    pub fn call(&mut self, board: &mut Board, entry: RegionEntry, fuel: u32) -> Return {
        let unit = &self.slots[usize::from(entry.region())].as_ref().expect("entries go with their region").unit;
        let ((registers, arena), fuel) = (board.registers_and_arena(), fuel as i32 - 1);
        let (frame, outcome) = self.links.call(arena, registers, unit, entry, fuel);
        let (region, details) = (frame.entry.region(), &self.get(frame.entry.region()).details);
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
        Return { region, outcome, missed, instructions: (fuel - frame.fuel) as u32 }
    }

    pub fn entry_filter(&self) -> &EntryFilter {
        &self.entry_filter
    }

    pub fn is_full(&self) -> bool {
        self.slots.iter().flatten().count() >= MOST_REGIONS
    }

    pub fn insert(&mut self, region: Region) {
        let slot = self.slots.iter().position(Option::is_none).unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        let (details, graph) = (&region.details, &region.details.graph);
        for &node in &details.findable {
            let entry = RegionEntry::new(slot as u16, details.entry_at(node).expect("it is an entry"));
            let indexed = IndexedEntry { entry, node, stacks: graph[node].stacks, is_root: node == graph.root };
            self.entries.entry(graph[node].place).or_default().push(indexed);
            self.entry_filter.add(graph[node].place.pc, graph[node].place.ip());
        }
        self.slots[slot] = Some(region);
        self.links.clear();
    }

    /// Takes out the regions of these units, each with the cause of its eviction.
    pub fn remove(&mut self, evicted: Vec<Evicted>) -> Vec<(Region, Cause)> {
        if evicted.is_empty() {
            return Vec::new();
        }
        self.links.clear();
        let take = |Evicted { unit, cause }| {
            let is_gone = |region: &mut Region| Arc::ptr_eq(&unit, &region.unit);
            Some((self.slots.iter_mut().find_map(|slot| slot.take_if(is_gone))?, cause))
        };
        let regions = Vec::from_iter(evicted.into_iter().filter_map(take));
        for (Region { details, .. }, _) in &regions {
            for place in details.findable.iter().map(|&node| details.graph[node].place) {
                let Some(entries) = self.entries.get_mut(&place) else { continue };
                entries.retain(|indexed| self.slots[usize::from(indexed.entry.region())].is_some());
                if entries.is_empty() {
                    self.entries.remove(&place);
                }
            }
        }
        self.entry_filter.clear();
        self.entries.keys().for_each(|place| self.entry_filter.add(place.pc, place.ip()));
        regions
    }
}

/// The best first.
#[inline]
fn suitable(entries: &[IndexedEntry], stacks: Stacks) -> impl Iterator<Item = &IndexedEntry> {
    let fitting = entries.iter().rev().filter(move |indexed| indexed.stacks.admits(stacks));
    fitting.chain(entries.iter().filter(|indexed| indexed.is_root))
}
