//! Ranges of addresses that may not overlap, each with the line of the machine file that claims it.

use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Default)]
pub(super) struct Spans(BTreeMap<u32, (u32, usize)>);

impl Spans {
    /// One that overlaps these addresses, and its line.
    pub fn overlapping(&self, addresses: &Range<u32>) -> Option<(Range<u32>, usize)> {
        let (&start, &(end, line)) = self.0.range(..addresses.end).next_back()?;
        (end > addresses.start && !addresses.is_empty()).then_some((start..end, line))
    }

    /// Takes in any that it overlaps.
    pub fn insert(&mut self, mut addresses: Range<u32>, line: usize) {
        while let Some((other, _)) = self.overlapping(&addresses) {
            self.0.remove(&other.start);
            addresses = addresses.start.min(other.start)..addresses.end.max(other.end);
        }
        if !addresses.is_empty() {
            self.0.insert(addresses.start, (addresses.end, line));
        }
    }
}

/// Addresses as a person would write them, with the last one included.
pub(super) fn show(addresses: &Range<u32>) -> String {
    format!("${:04x}-${:04x}", addresses.start, addresses.end - 1)
}
