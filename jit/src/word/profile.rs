//! What the interpreter has seen a guest do. The compiler thread reads it while the guest runs on.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32};

use forthwith_runtime::cvm::Observer;

use super::table::Table;

/// How many times a word or loop runs between two reports.
pub const RUNS_PER_REPORT: u32 = 256;
/// Defining a value stores its cell once, so it takes a second store to be a change.
const REWRITTEN: u8 = 2;
/// Compiled code has also stored here through a computed address.
const ALIASED: u8 = 3;

const DISPATCH_BITS: u32 = 10;

/// Which runs are reported, besides one in [`RUNS_PER_REPORT`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reporting {
    Sampled,
    EveryLoop,
    Everything,
}

/// Mostly a counter for each guest address. None of it affects a result.
pub struct Profile {
    heat: Table<AtomicU8>,
    branched_to: Table<AtomicU16>,
    stores: Table<AtomicU8>,
    /// Recent pairs of an IP and the word dispatched to there, each in the slot that it hashes to.
    dispatches: Table<AtomicU32>,
}

impl Profile {
    pub fn new() -> io::Result<Self> {
        Ok(Self { heat: Table::new()?, branched_to: Table::new()?, stores: Table::new()?, dispatches: Table::new()? })
    }

    pub fn times_branched_to(&self, ip: u16) -> u16 {
        self.branched_to[usize::from(ip)].load(Relaxed)
    }

    /// TripCounts a branch to `ip`, unless one has been counted.
    pub fn note_branch_to(&self, ip: u16) {
        self.branched_to[usize::from(ip)].store(self.times_branched_to(ip).max(1), Relaxed);
    }

    pub fn is_rewritten(&self, address: u16) -> bool {
        self.stores[usize::from(address)].load(Relaxed) >= REWRITTEN
    }

    pub fn note_rewritten(&self, address: u16) {
        self.stores[usize::from(address)].fetch_max(REWRITTEN, Relaxed);
    }

    pub fn is_aliased(&self, address: u16) -> bool {
        self.stores[usize::from(address)].load(Relaxed) == ALIASED
    }

    pub fn note_aliased(&self, address: u16) {
        self.stores[usize::from(address)].store(ALIASED, Relaxed);
    }

    /// The words that have lately been dispatched to by the word before `ip`.
    pub fn dispatch_targets(&self, ip: u16) -> impl Iterator<Item = u16> {
        let pairs = self.dispatches[..1 << DISPATCH_BITS].iter().map(|pair| pair.load(Relaxed));
        pairs.filter(move |&pair| pair != 0 && (pair >> 16) as u16 == ip).map(|pair| pair as u16)
    }

    /// Makes the next run of this address a report.
    #[inline]
    pub fn report_next_run(&self, address: u16) {
        self.heat[usize::from(address)].store(u8::MAX, Relaxed);
    }

    /// The observer that fills this profile. It pauses the interpreter at each report, except the first of
    /// `unreported`.
    #[inline]
    pub fn observer(&self, reporting: Reporting, unreported: Option<u16>) -> Profiler<'_> {
        Profiler {
            heat: &self.heat,
            branched_to: &self.branched_to,
            stores: &self.stores,
            dispatches: &self.dispatches,
            word_mask: if reporting == Reporting::Everything { 0 } else { u8::MAX },
            loop_mask: if reporting == Reporting::Sampled { u8::MAX } else { 0 },
            unreported,
        }
    }
}

pub struct Profiler<'a> {
    heat: &'a [AtomicU8; 1 << 16],
    branched_to: &'a [AtomicU16; 1 << 16],
    stores: &'a [AtomicU8; 1 << 16],
    dispatches: &'a [AtomicU32; 1 << 16],
    /// A run is reported when these bits of its count are zero.
    word_mask: u8,
    loop_mask: u8,
    unreported: Option<u16>,
}

impl Profiler<'_> {
    #[inline(always)]
    fn count(&self, address: u16, mask: u8) -> bool {
        let heat = &self.heat[usize::from(address)];
        let runs = heat.load(Relaxed).wrapping_add(1);
        heat.store(runs, Relaxed);
        runs & mask == 0
    }
}

impl Observer for Profiler<'_> {
    #[inline(always)]
    fn code_starts(&mut self, pc: u16) -> bool {
        if !self.count(pc, self.word_mask) {
            return false;
        }
        std::hint::cold_path();
        let is_skipped = self.unreported.take() == Some(pc);
        if is_skipped {
            self.heat[usize::from(pc)].store(u8::MAX, Relaxed);
        }
        !is_skipped
    }

    #[inline(always)]
    fn loop_repeats(&mut self, ip: u16) -> bool {
        self.count(ip, self.loop_mask)
    }

    #[inline(always)]
    fn branched_to(&mut self, ip: u16) {
        let times = &self.branched_to[usize::from(ip)];
        times.store(times.load(Relaxed).saturating_add(1), Relaxed);
    }

    #[inline(always)]
    fn dispatched(&mut self, ip: u16, word: u16) {
        let pair = u32::from(ip) << 16 | u32::from(word);
        self.dispatches[(pair.wrapping_mul(0x9e37_79b1) >> (32 - DISPATCH_BITS)) as usize].store(pair, Relaxed);
    }

    #[inline(always)]
    fn cell_stored(&mut self, address: u16) {
        let stores = &self.stores[usize::from(address)];
        let count = stores.load(Relaxed);
        stores.store(count + u8::from(count < REWRITTEN), Relaxed);
    }
}
