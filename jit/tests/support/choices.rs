//! Where a generator's decisions come from: a seed in the tests, and the fuzzer's bytes in `fuzz/`.

use std::ops::{Bound, RangeBounds};

use fastrand::Rng;

/// Each choice takes as few bytes of the script as its range needs, so changing one byte changes one choice. After the
/// script's end they are random, which lets a generator that tries until it succeeds come to an end.
pub struct Choices {
    script: std::vec::IntoIter<u8>,
    /// For filler that is not worth steering.
    pub noise: Rng,
}

impl Choices {
    pub fn new(script: &[u8], seed: u64) -> Self {
        Self { script: Vec::from(script).into_iter(), noise: Rng::with_seed(seed) }
    }

    pub fn bool(&mut self) -> bool {
        self.script.next().map_or_else(|| self.noise.bool(), |byte| byte % 2 == 1)
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.usize(..options.len())].clone()
    }
}

macro_rules! numbers {
    ($($type:ident)*) => {
        #[allow(dead_code, reason = "each generator needs only some of the types")]
        impl Choices {$(
            pub fn $type(&mut self, range: impl RangeBounds<$type>) -> $type {
                if self.script.len() == 0 {
                    return self.noise.$type(range);
                }
                let first = if let Bound::Included(&first) = range.start_bound() { first } else { $type::MIN };
                let last = match range.end_bound() {
                    Bound::Included(&last) => last,
                    Bound::Excluded(&end) => end - 1,
                    Bound::Unbounded => $type::MAX,
                };
                let span = last.abs_diff(first) as u128;
                let bytes = self.script.by_ref().take(span.max(1).ilog(256) as usize + 1);
                let number = bytes.fold(0, |number, byte| number << 8 | u128::from(byte));
                first.wrapping_add((number % (span + 1)) as $type)
            }
        )*}
    };
}

numbers!(i8 u8 u16 u32 u64 usize);
