//! Makes a loop hot when its few rounds spend long in compiled code.
//!
//! A unit that takes in the outer loop is better than the inner loop's own, which knows nothing of how that starts.

use std::time::{Duration, Instant};

use crate::word::profile::RUNS_PER_REPORT;

/// This long in compiled code counts as one more round of the next loop that the interpreter meets.
const TIME_PER_RUN: Duration = Duration::from_micros(4);
/// Less than this is not worth a report.
const LEAST_CREDIT: u32 = 16;
/// After this many entries, the outer loop is hot by its own count.
const TIMED_ENTRIES: u32 = 512;

#[derive(Default)]
pub struct Stopwatch {
    entries_left: u32,
    elapsed: Duration,
}

impl Stopwatch {
    /// Has the next entries timed.
    pub fn wind(&mut self) {
        self.entries_left = TIMED_ENTRIES;
    }

    #[inline]
    pub fn start(&mut self) -> Option<Instant> {
        self.entries_left = self.entries_left.checked_sub(1)?;
        Some(Instant::now())
    }

    #[inline]
    pub fn stop(&mut self, start: Option<Instant>) {
        if let Some(start) = start {
            self.elapsed += start.elapsed();
        }
    }

    #[inline]
    pub fn has_credit(&self) -> bool {
        self.elapsed >= const { TIME_PER_RUN.saturating_mul(LEAST_CREDIT) }
    }

    /// The runs that the time so far is worth. One round is never enough to be hot.
    pub fn take_credit(&mut self) -> Option<u32> {
        let runs = |elapsed: Duration| (elapsed.div_duration_f32(TIME_PER_RUN) as u32).min(RUNS_PER_REPORT);
        self.has_credit().then(|| runs(std::mem::take(&mut self.elapsed)))
    }
}
