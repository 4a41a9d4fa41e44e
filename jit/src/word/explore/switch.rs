//! Turns a dispatch with a few known targets into a jump table, so that each target can be inlined.

use forthwith_runtime::cvm::{Binary, Flow};

use super::tracer::{Detour, Tracer};
use crate::word::graph::{Condition, End, Reason, Step, Value};

/// The top bits of a product, which differ for all targets.
struct PerfectHash {
    multiplier: u16,
    bits: u16,
}

impl PerfectHash {
    fn of(targets: &[u16]) -> Option<Self> {
        let fewest_bits = targets.len().next_power_of_two().ilog2() as u16;
        let multipliers = (1..2000).step_by(2).map(|odd: u16| odd.wrapping_mul(40_503));
        let mut hashes = (fewest_bits.max(1)..=7)
            .flat_map(|bits| multipliers.clone().map(move |multiplier| Self { multiplier, bits }));
        hashes.find(|hash| {
            targets.iter().fold(0u128, |slots, &word| slots | 1 << hash.slot(word)).count_ones() as usize
                == targets.len()
        })
    }

    fn slot(&self, word: u16) -> usize {
        (word.wrapping_mul(self.multiplier) >> (16 - self.bits)).into()
    }
}

impl Tracer<'_> {
    /// Forks into a path for each target, which leaves if the word is not that one.
    pub fn switch(&mut self, word: Value, ip: u16, targets: &[u16]) -> Option<Detour> {
        let hash = PerfectHash::of(targets).filter(|_| !targets.is_empty())?;
        let product = self.graph.with(Binary::Multiply, word, hash.multiplier);
        let index = self.graph.with(Binary::ShiftRight, product, 16 - hash.bits);
        let (trunk, bail_out, missed) =
            (self.path.clone(), self.exit(Reason::Depth), self.exit(Reason::NewTarget { ip }));

        let (mut table, mut arms) = (vec![0; 1 << hash.bits], Vec::new());
        for &target in targets {
            table[hash.slot(target)] = arms.len();
            arms.push(self.open_arm(bail_out));
            let target = self.graph.constant(target);
            let is_target = self.graph.apply(Binary::Equal, word, target);
            self.emit(Step::Guard(Condition::Nonzero(is_target), missed));
            self.forks.push((std::mem::replace(&mut self.path, trunk.clone()), Ok(Flow::Jump(target))));
        }
        Some(self.end(End::Switch { index, table, arms }))
    }
}
