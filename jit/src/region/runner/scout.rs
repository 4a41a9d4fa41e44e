//! Watches the interpreter for places that have compiled code, or should have.

use forthwith_runtime::Arena;
use forthwith_runtime::cpu::{Jump, Lookout, Registers};

use super::Action;
use super::regions::Regions;
use crate::region::place::{Holder, Place};
use crate::region::target::Target;

const TABLE_BITS: u32 = 11;

pub(super) struct Scout<'a> {
    pub target: &'a Target,
    pub regions: &'a Regions,
    pub heat: &'a mut Heat,
    /// How many arrivals each one that it sees stands for, which may be none.
    pub weight: u16,
    pub looks: u32,
    /// What to do about the place that it has sighted.
    pub action: Action,
}

impl Lookout for Scout<'_> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool {
        self.looks += 1;
        let place = self.target.place(registers, arena, (jump == Jump::Indirect).then_some(Holder::Home));
        self.action = match self.regions.find(place, || self.target.stack_pointers(registers)) {
            Some(entry) => Action::Enter(entry),
            None if self.weight > 0 && self.heat.arrive(place, self.weight) => {
                Action::Start { place, is_wanted: false }
            }
            None => return false,
        };
        true
    }
}

/// Counts arrivals. A place takes over the counter of any other with the same hash, so cold code never adds up to hot.
pub struct Heat {
    /// A tag and a count. Empty until the first arrival.
    counters: Vec<(u16, u16)>,
    threshold: u16,
}

impl Heat {
    pub fn new(threshold: u16) -> Self {
        Self { counters: Vec::new(), threshold }
    }

    /// Counts an arrival, and tells whether the place is hot. It then starts cold again.
    #[inline(always)]
    pub fn arrive(&mut self, place: Place, weight: u16) -> bool {
        if self.counters.is_empty() {
            self.counters = vec![(0, 0); 1 << TABLE_BITS];
        }
        let hash = place.scramble();
        let (tag, count) = &mut self.counters[(hash >> (32 - TABLE_BITS)) as usize];
        *count = if std::mem::replace(tag, hash as u16) == hash as u16 { *count + weight } else { weight };
        let is_hot = *count >= self.threshold;
        if is_hot {
            *count = 0;
        }
        is_hot
    }
}
