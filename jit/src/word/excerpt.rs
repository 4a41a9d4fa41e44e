//! A copy of those parts of guest memory that hold code, for the compiler to read while the guest runs on.

use std::ops::Range;

use super::ir::Width;

pub struct Excerpt {
    /// Each part's first address and its bytes, in order and with gaps between them.
    parts: Vec<(u32, Box<[u8]>)>,
}

impl Excerpt {
    /// The ranges must be in the order of their starts. They may overlap.
    pub fn of(memory: &[u8], ranges: impl IntoIterator<Item = Range<u32>>) -> Self {
        let mut merged = Vec::<Range<u32>>::new();
        for range in ranges.into_iter().filter(|range| !range.is_empty()) {
            match merged.last_mut() {
                Some(last) if range.start <= last.end => last.end = last.end.max(range.end),
                _ => merged.push(range),
            }
        }
        let copy = |Range { start, end }: Range<u32>| (start, memory[start as usize..end as usize].into());
        Self { parts: merged.into_iter().map(copy).collect() }
    }

    /// The bytes of an access, if they were all copied.
    pub fn bytes(&self, address: u32, width: Width) -> Option<&[u8]> {
        let (start, bytes) = self.parts[..self.parts.partition_point(|&(start, _)| start <= address)].last()?;
        bytes.get((address - start) as usize..)?.get(..width as usize)
    }
}
