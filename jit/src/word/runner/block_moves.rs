//! Does many iterations of a loop that fills or copies at once, or refuses and does none.
//!
//! The loop then runs its next iteration by itself, to bring its variables up to date. That one must not take a side
//! exit before it has, so its element is checked here too.

use std::ops::Range;

use forthwith_runtime::{Arena, Watch};

pub fn fill(arena: &mut Arena, target: u16, cell: u16, count: u16, stride: i16) -> Option<()> {
    let target = elements(arena, target, count, stride, TARGET)?;
    let bytes = &mut arena.split().0[target];
    match stride.abs() {
        1 => bytes.fill(cell as u8),
        _ => bytes.as_chunks_mut().0.fill(cell.to_le_bytes()),
    }
    Some(())
}

pub fn copy(arena: &mut Arena, target: u16, source: u16, count: u16, stride: i16) -> Option<()> {
    let (target, source) =
        (elements(arena, target, count, stride, TARGET)?, elements(arena, source, count, stride, SOURCE)?);
    // A copy that runs into its own source repeats what it has copied.
    let lead = (target.start as isize - source.start as isize) * isize::from(stride.signum());
    (lead <= 0 || lead >= source.len() as isize).then(|| arena.split().0.copy_within(source, target.start))
}

/// The watches that rule a range out. The loop's own variables are among those that are written.
const SOURCE: Watch = Watch::STACK.union(Watch::WRITTEN);
const TARGET: Watch = Watch::IN_ARRAY.complement();

/// The bytes of `count` elements from `first`, if they and the next neither wrap nor have any of these watches.
fn elements(arena: &Arena, first: u16, count: u16, stride: i16, refused: Watch) -> Option<Range<usize>> {
    let bytes = |count: i32| {
        let (first, last) = (i32::from(first), i32::from(first) + (count - 1) * i32::from(stride));
        Some(u32::try_from(first.min(last)).ok()?..(first.max(last) + i32::from(stride.abs())) as u32)
    };
    let checked = bytes(i32::from(count) + 1).filter(|checked| checked.end as usize <= arena.bytes().len())?;
    let moved = bytes(count.into()).filter(|_| !arena.watches(checked).intersects(refused))?;
    Some(moved.start as usize..moved.end as usize)
}
