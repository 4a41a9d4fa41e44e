//! What a host needs to know of a VM that it keeps for long.

use std::ops::Range;

use forthwith_runtime::devices::Console;

use super::Vm;
use crate::Snapshot;
use crate::snapshot::touched;

/// `present` is always the snapshot that has just been taken of this VM.
#[doc(hidden)]
impl Vm {
    /// Whether the two differ in no more than the scratch bytes that reading and running any line leaves behind.
    pub fn is_unchanged(&self, present: &Snapshot, earlier: &Snapshot) -> bool {
        let scratch = self.scratch();
        let registers = |snapshot: &Snapshot| {
            let mut saved = snapshot.0.registers.clone();
            if !scratch.is_empty() {
                self.guest().blank_scratch_registers(&mut saved);
            }
            saved
        };
        registers(present) == registers(earlier) && present.0.has_same_memory_outside(&earlier.0, &scratch)
    }

    /// A checksum of memory without those bytes, which is the same in every tier.
    pub fn fingerprint(&self, present: &Snapshot) -> u32 {
        present.0.memory_checksum_outside(&self.scratch())
    }

    /// The most guest memory that can be taking host memory.
    pub fn memory_in_use(&self) -> usize {
        touched::ranges(self.guest()).iter().map(Range::len).sum()
    }

    /// Has the guest pause as soon as it has printed more than this, so that a limit is met at the place that breaks it.
    pub fn pause_after_output(&mut self, bytes: usize) {
        self.guest_mut().devices_mut().console.output_capacity = bytes.min(Console::USUAL_CAPACITY - 1) + 1;
    }

    fn scratch(&self) -> Vec<Range<u32>> {
        self.prompt.as_ref().and(self.dialect).map_or_else(Vec::new, |dialect| dialect.scratch(self.guest()))
    }
}
