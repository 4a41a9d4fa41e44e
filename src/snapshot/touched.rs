//! Which parts of a guest's memory can hold anything but zeros.
//!
//! Reading through 16 MiB takes as long as a hundred small jobs. Linux can tell which pages were never touched instead.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use forthwith_runtime::Guest;

/// Less memory than this is quicker to read than to ask about.
const LARGE: usize = 1 << 20;
/// The bits of a page's entry that say that it is in memory or in swap.
const HAS_CONTENTS: u64 = 0b11 << 62;

/// The guest's [memory ranges](Guest::memory_ranges), less some that are certainly empty. They come in rising order.
pub(crate) fn ranges(guest: &dyn Guest) -> Vec<Range<u32>> {
    let all = guest.memory_ranges();
    let is_large = cfg!(target_os = "linux") && all.iter().map(|range| range.len()).sum::<usize>() >= LARGE;
    let Some(pages) = is_large.then(|| touched_pages(guest.arena().bytes())).flatten() else { return all };
    let common = |range: &Range<u32>, page: &Range<u32>| range.start.max(page.start)..range.end.min(page.end);
    let parts = all.iter().flat_map(|range| pages.iter().map(move |page| common(range, page)));
    parts.filter(|part| !part.is_empty()).collect()
}

/// The offsets in private, anonymous memory of the pages that have been used. `None` if the system does not say.
fn touched_pages(memory: &[u8]) -> Option<Vec<Range<u32>>> {
    let (page_size, address) = (region::page::size(), memory.as_ptr().addr());
    let (first_page, skew) = (address / page_size, address % page_size);
    // The first page is then known to be in use, which shows up a sandbox that only pretends to have the file.
    std::hint::black_box(*memory.first()?);
    let mut entries = vec![[0; size_of::<u64>()]; (skew + memory.len()).div_ceil(page_size)];
    let offset = (first_page * size_of::<u64>()) as u64;
    File::open("/proc/self/pagemap").ok()?.read_exact_at(entries.as_flattened_mut(), offset).ok()?;

    let start_of = |page: usize| (page * page_size).saturating_sub(skew) as u32;
    let touched = entries.into_iter().enumerate().filter(|&(_, entry)| u64::from_ne_bytes(entry) & HAS_CONTENTS != 0);
    let pages: Vec<_> = touched.map(|(page, _)| start_of(page)..start_of(page + 1)).collect();
    pages.first().is_some_and(|first| first.start == 0).then_some(pages)
}
