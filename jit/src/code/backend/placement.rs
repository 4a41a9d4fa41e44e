//! Chooses where in a page and in a cache line a function starts.
//!
//! A small loop that crosses from one line into the next can take twice as long, and Cranelift does not align loops.
//! Moving the whole function costs nothing when it runs.

use std::ops::Range;

use cranelift_codegen::CompiledCode;
use cranelift_codegen::ir::SourceLoc;
use rustc_hash::FxHashMap;

pub const LINE: u32 = 64;
/// A mark is a loop's weight, with a number for the loop in place of the weight's last digits.
const NUMBER_MASK: u32 = 0xfff;

/// The source location for the instructions of a loop that runs about `iterations` times for each call of the function.
pub fn loop_mark(number: u32, iterations: f32) -> SourceLoc {
    SourceLoc::new(iterations.to_bits() & !NUMBER_MASK | number & NUMBER_MASK)
}

/// The distance from the start of a line at which the marked loops fetch the fewest lines.
pub fn best_offset(code: &CompiledCode) -> u32 {
    let mut loops = FxHashMap::<u32, Range<u32>>::default();
    for marked in code.buffer.get_srclocs_sorted().iter().filter(|marked| !marked.loc.is_default()) {
        loops.entry(marked.loc.bits()).or_insert(marked.start..marked.end).end = marked.end;
    }
    let loops = Vec::from_iter(loops.into_iter().map(|(mark, bytes)| (f32::from_bits(mark & !NUMBER_MASK), bytes)));
    best_for(&loops, code.buffer.alignment)
}

/// Each function has pages of its own. If all started alike, they would compete for a few of the cache's sets. This gives
/// the `number`th some whole lines of padding, as far as its last page has room.
pub fn colour(number: u32, size: u32) -> u32 {
    const PAGE: u32 = 4096;
    let spare_lines = (size.next_multiple_of(PAGE) - size) / LINE;
    (number.wrapping_mul(0x9e37_79b1) >> 16) % (spare_lines + 1) * LINE
}

fn best_for(loops: &[(f32, Range<u32>)], alignment: u32) -> u32 {
    let crossings = |offset: u32| {
        let crossed = |bytes: &Range<u32>| (offset + bytes.end - 1) / LINE - (offset + bytes.start) / LINE;
        loops.iter().map(|(iterations, bytes)| f64::from(*iterations) * f64::from(crossed(bytes))).sum::<f64>()
    };
    (0..LINE).step_by(alignment as usize).min_by(|&a, &b| crossings(a).total_cmp(&crossings(b))).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hotter_loop_gets_a_line_to_itself() {
        assert_eq!(best_for(&[], 1), 0);
        assert_eq!(best_for(&[(1.0, 0..60), (100.0, 100..150)], 1), 28);
        assert_eq!(best_for(&[(1000.0, 0..60), (100.0, 100..150)], 1), 0);
        assert_eq!(best_for(&[(1.0, 100..150)], 16), 32);
    }
}
