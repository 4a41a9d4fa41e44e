//! Does many iterations of a loop that fills or copies at once, or refuses and does none.
//!
//! The loop then runs its next iteration by itself, to bring its variables up to date. That one must not take a side
//! exit before it has, so its element is checked here too.

use std::ops::Range;

use forthwith_runtime::{Arena, Watch};

/// The watches that rule a range out. The loop's own variables are among those that are written.
const SOURCE: Watch = Watch::WRITTEN;
const TARGET: Watch = Watch::IN_ARRAY.complement();

pub struct BlockMove<'a> {
    pub arena: &'a mut Arena,
    pub plain_memory: Range<u64>,
    pub count: u64,
    pub stride: i64,
}

impl BlockMove<'_> {
    pub fn fill(self, target: u64, cell: u64) -> Option<()> {
        let target = self.elements(target, TARGET)?;
        let bytes = &mut self.arena.split().0[target];
        match self.stride.abs() {
            1 => bytes.fill(cell as u8),
            2 => bytes.as_chunks_mut().0.fill((cell as u16).to_le_bytes()),
            4 => bytes.as_chunks_mut().0.fill((cell as u32).to_le_bytes()),
            _ => bytes.as_chunks_mut().0.fill(cell.to_le_bytes()),
        }
        Some(())
    }

    pub fn copy(self, target: u64, source: u64) -> Option<()> {
        let (target, source) = (self.elements(target, TARGET)?, self.elements(source, SOURCE)?);
        // A copy that runs into its own source repeats what it has copied.
        let lead = (target.start as i64 - source.start as i64) * self.stride.signum();
        (lead <= 0 || lead >= source.len() as i64).then(|| self.arena.split().0.copy_within(source, target.start))
    }

    /// The bytes of the elements from `first`, if they and the next are plain and have none of these watches.
    fn elements(&self, first: u64, refused: Watch) -> Option<Range<usize>> {
        let bytes = |last_index: u64| {
            let last = first.checked_add_signed(i64::try_from(last_index).ok()?.checked_mul(self.stride)?)?;
            Some(first.min(last)..first.max(last).checked_add(self.stride.unsigned_abs())?)
        };
        let checked =
            bytes(self.count).filter(|all| self.plain_memory.start <= all.start && all.end <= self.plain_memory.end)?;
        let is_free = !self.arena.watches(checked.start as u32..checked.end as u32).intersects(refused);
        let moved = bytes(self.count.checked_sub(1)?).filter(|_| is_free)?;
        Some(moved.start as usize..moved.end as usize)
    }
}
