//! The regions that one VM may run, and the ways into them.

use std::sync::Arc;

use forthwith_runtime::Arena;
use forthwith_runtime::board::Board;
use forthwith_runtime::cpu::{Landmarks, Registers};
use rustc_hash::FxHashMap;

use super::region::Region;
use crate::installed::{Evicted, Installed};
use crate::region::links::{Entry, Links, Outcome};
use crate::region::place::Place;
use crate::region::profile::{NodeId, Profile, Stacks, Steady};
use crate::region::target::Target;
use crate::unit::Unit;

/// A VM with this many regions starts afresh.
const MOST_REGIONS: usize = 2048;

pub struct Regions {
    slots: Vec<Option<Region>>,
    /// The best is last.
    entrances: FxHashMap<Place, Vec<Entrance>>,
    landmarks: Landmarks,
    installed: Installed,
    links: Links,
}

/// An entry that can be found by its place.
struct Entrance {
    entry: Entry,
    node: NodeId,
    /// A loop in a shared callee has an entrance for each caller. These tell most of them apart.
    stacks: Steady,
    /// A root takes all comers, and the region learns to serve them.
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

/// The regions that were dropped on account of guest bytes, and those bytes.
#[derive(Default)]
pub struct Losses {
    pub regions: Vec<Region>,
    pub culprits: Vec<u32>,
}

impl Regions {
    pub fn new(target: &Target) -> Self {
        Self {
            slots: Vec::new(),
            entrances: FxHashMap::default(),
            installed: Installed::default(),
            links: Links::new(target.model),
            landmarks: Landmarks::new(target.ip),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entrances.is_empty()
    }

    #[inline(always)]
    pub fn find(&self, place: Place, stacks: impl FnOnce() -> Stacks) -> Option<Entry> {
        suitable(self.entrances.get(&place)?, stacks()).next().map(|entrance| entrance.entry)
    }

    pub fn has_root(&self, place: Place) -> bool {
        self.entrances.get(&place).is_some_and(|entrances| entrances.iter().any(|entrance| entrance.is_root))
    }

    /// The region and the node of an entry for the place of a profile's node, in a context like its own.
    #[inline]
    pub fn like(&self, profile: &Profile, node: NodeId, stacks: Stacks) -> Option<(u16, NodeId)> {
        let (node, frames) = (&profile[node], &profile.frames);
        // A loop inside a Forth primitive is mostly short, so each caller is better off with a copy.
        let is_in_primitive = node.place.pin.is_none() && node.context.thread != 0;
        let found = suitable(self.entrances.get(&node.place)?, stacks).find(|entrance| {
            let other = &self.get(entrance.entry.region()).details.profile;
            let context = other[entrance.node].context;
            let is_too_vague =
                is_in_primitive && other.frames.known_callers(context) < frames.known_callers(node.context);
            frames.agree(node.context, &other.frames, context) && !is_too_vague
        });
        found.map(|entrance| (entrance.entry.region(), entrance.node))
    }

    /// Like [`Regions::find`], and lets compiled code find the entry by itself from now on.
    pub fn link(&mut self, place: Place, stacks: Stacks) -> Option<Entry> {
        let entry = self.find(place, || stacks)?;
        self.links.insert(place, entry, &self.slots[usize::from(entry.region())].as_ref()?.unit);
        Some(entry)
    }

    #[inline]
    pub fn entry_at(&self, region: u16, node: NodeId) -> Option<Entry> {
        Some(Entry::new(region, self.get(region).details.entry_at(node)?))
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
    pub fn call(&mut self, board: &mut Board, entry: Entry, fuel: u32) -> Return {
        let unit = &self.slots[usize::from(entry.region())].as_ref().expect("entries go with their region").unit;
        let ((registers, arena), fuel) = (board.registers_and_arena(), fuel as i32 - 1);
        let (frame, outcome) = self.links.call(arena, registers, unit, entry, fuel);
        let (region, details) = (frame.entry.region(), &self.get(frame.entry.region()).details);
        let (place, missed) = match outcome {
            Outcome::Record(node) | Outcome::Step(node) | Outcome::Paused(node) => {
                (&details.profile[node].place, [0; 3])
            }
            Outcome::Unlinked => (&Place::from_key(frame.missed), frame.missed),
        };
        *registers = Registers { pc: place.pc, mode: place.mode, file: frame.registers };
        if frame.recipe != 0 {
            details.recipes[frame.recipe as usize].cook(&frame.ingredients, registers);
        }
        Return { region, outcome, missed, instructions: (fuel - frame.fuel) as u32 }
    }

    pub fn landmarks(&self) -> &Landmarks {
        &self.landmarks
    }

    /// Adds a region whose bytes match the arena's. Like the methods below, it makes every [`Entry`] stale.
    pub fn install(&mut self, arena: &mut Arena, region: Region) -> Losses {
        if self.slots.iter().flatten().count() >= MOST_REGIONS {
            self.evict(arena, |_| true);
        }
        let evicted = self.installed.install(arena, Arc::clone(&region.unit));
        let losses = self.remove(evicted);
        let slot = self.slots.iter().position(Option::is_none).unwrap_or_else(|| {
            self.slots.push(None);
            self.slots.len() - 1
        });
        let (details, profile) = (&region.details, &region.details.profile);
        for &node in &details.findable {
            let entry = Entry::new(slot as u16, details.entry_at(node).expect("it is an entry"));
            let entrance = Entrance { entry, node, stacks: profile[node].stacks, is_root: node == profile.root };
            self.entrances.entry(profile[node].place).or_default().push(entrance);
            self.landmarks.add(profile[node].place.pc, profile[node].place.ip());
        }
        self.slots[slot] = Some(region);
        self.links.clear();
        losses
    }

    /// Drops the regions whose assumed bytes have changed.
    pub fn invalidate(&mut self, arena: &mut Arena) -> Losses {
        let evicted = self.installed.invalidate(arena);
        self.remove(evicted)
    }

    /// Drops the regions that assume a byte.
    pub fn contest(&mut self, arena: &mut Arena, address: u32) -> Losses {
        let evicted = self.installed.evict(arena, Some(address), |unit| unit.footprint.assumes(address));
        self.remove(evicted)
    }

    pub fn evict(&mut self, arena: &mut Arena, select: impl Fn(&Unit) -> bool) {
        let evicted = self.installed.evict(arena, None, select);
        self.remove(evicted);
    }

    fn remove(&mut self, evicted: Vec<Evicted>) -> Losses {
        if evicted.is_empty() {
            return Losses::default();
        }
        self.links.clear();
        let is_gone = |region: &mut Region| evicted.iter().any(|gone| Arc::ptr_eq(&gone.unit, &region.unit));
        let mut regions: Vec<_> = self.slots.iter_mut().filter_map(|slot| slot.take_if(is_gone)).collect();
        for Region { details, .. } in &regions {
            for place in details.findable.iter().map(|&node| details.profile[node].place) {
                let Some(entrances) = self.entrances.get_mut(&place) else { continue };
                entrances.retain(|entrance| self.slots[usize::from(entrance.entry.region())].is_some());
                if entrances.is_empty() {
                    self.entrances.remove(&place);
                }
            }
        }
        self.landmarks.clear();
        self.entrances.keys().for_each(|place| self.landmarks.add(place.pc, place.ip()));
        regions.retain(|region| {
            evicted.iter().any(|gone| gone.address.is_some() && Arc::ptr_eq(&gone.unit, &region.unit))
        });
        Losses { regions, culprits: evicted.into_iter().filter_map(|gone| gone.address).collect() }
    }
}

/// The best first.
#[inline]
fn suitable(entrances: &[Entrance], stacks: Stacks) -> impl Iterator<Item = &Entrance> {
    let fitting = entrances.iter().rev().filter(move |entrance| entrance.stacks.admits(stacks));
    fitting.chain(entrances.iter().filter(|entrance| entrance.is_root))
}
