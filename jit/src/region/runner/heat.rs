//! Counts how often the guest comes to each place that has no compiled code.

use crate::region::place::Place;

const TABLE_BITS: u32 = 11;

/// A place takes over the counter of any other with the same hash, so cold code never adds up to hot.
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
    pub fn arrive(&mut self, place: Place) -> bool {
        if self.counters.is_empty() {
            self.counters = vec![(0, 0); 1 << TABLE_BITS];
        }
        let hash = place.scramble();
        let (tag, count) = &mut self.counters[(hash >> (32 - TABLE_BITS)) as usize];
        *count = if std::mem::replace(tag, hash as u16) == hash as u16 { *count + 1 } else { 1 };
        let is_hot = *count >= self.threshold;
        if is_hot {
            *count = 0;
        }
        is_hot
    }
}
