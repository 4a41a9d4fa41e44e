//! What the interpreter has seen a guest do. The compiler thread reads it while the guest runs on.

use std::cell::Cell;
use std::io;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU8, AtomicU64};

use forthwith_runtime::cvm::Observer;

use super::table::{Counters, Table};
use super::target::Target;

/// How many times a word or loop runs between two reports.
pub const RUNS_PER_REPORT: u32 = 256;
/// Defining a value stores its cell once, so it takes a second store to be a change.
const REWRITTEN: u8 = 2;
/// Compiled code has also stored here through a computed address.
const ALIASED: u8 = 3;

/// In a larger memory, addresses that are this far apart share their counters.
const MOST_COUNTERS: usize = 1 << 20;
const DISPATCHES: usize = 1 << 11;
/// The bytes of memory for which it is noted together whether a word has started there.
const PAGE: u32 = 8192;
const PAGES: usize = (u32::MAX / PAGE) as usize + 1;

/// Which runs are reported, besides one in [`RUNS_PER_REPORT`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reporting {
    Sampled,
    EveryLoop,
    Everything,
}

/// None of it affects a result.
pub struct Profile {
    counters: Table<Counters>,
    /// Recent pairs of an IP and the word dispatched to there, each in the slot that it hashes to.
    dispatches: Table<AtomicU64>,
    /// Only where addresses are too many to copy all of memory for a compilation.
    code_pages: Option<Table<AtomicU8>>,
}

impl Profile {
    pub fn new(target: Target) -> io::Result<Self> {
        Ok(Self {
            counters: Table::new(target.space().size().next_power_of_two().min(MOST_COUNTERS))?,
            dispatches: Table::new(DISPATCHES)?,
            code_pages: matches!(target, Target::Vm64(_)).then(|| Table::new(PAGES)).transpose()?,
        })
    }

    #[inline]
    fn at(&self, address: u32) -> &Counters {
        counters_at(&self.counters, address)
    }

    pub fn times_branched_to(&self, ip: u32) -> u16 {
        self.at(ip).branched_to.load(Relaxed)
    }

    /// Counts a branch to `ip`, unless one has been counted.
    pub fn note_branch_to(&self, ip: u32) {
        self.at(ip).branched_to.store(self.times_branched_to(ip).max(1), Relaxed);
    }

    pub fn is_rewritten(&self, address: u32) -> bool {
        self.at(address).stores.load(Relaxed) >= REWRITTEN
    }

    pub fn note_rewritten(&self, address: u32) {
        self.at(address).stores.fetch_max(REWRITTEN, Relaxed);
    }

    pub fn is_aliased(&self, address: u32) -> bool {
        self.at(address).stores.load(Relaxed) == ALIASED
    }

    pub fn note_aliased(&self, address: u32) {
        self.at(address).stores.store(ALIASED, Relaxed);
    }

    pub fn note_dispatch(&self, ip: u32, word: u32) {
        note_dispatch(&self.dispatches, ip, word);
    }

    /// The words that have lately been dispatched to by the word before `ip`.
    pub fn dispatch_targets(&self, ip: u32) -> impl Iterator<Item = u32> {
        let pairs = self.dispatches.iter().map(|pair| pair.load(Relaxed));
        pairs.filter(move |&pair| pair != 0 && (pair >> 32) as u32 == ip).map(|pair| pair as u32)
    }

    pub fn note_code(&self, address: u32) {
        self.code_pages.iter().for_each(|pages| pages[(address / PAGE) as usize].store(1, Relaxed));
    }

    /// The parts of `memory` in which words have started, in order. Each goes on for a word that starts at its end.
    pub fn code_ranges(&self, memory: Range<u32>) -> impl Iterator<Item = Range<u32>> {
        let pages = self.code_pages.iter().flat_map(move |pages| &pages[..memory.end.div_ceil(PAGE) as usize]);
        let starts = (0..).zip(pages).filter(|(_, page)| page.load(Relaxed) != 0).map(|(number, _)| number * PAGE);
        starts.map(move |start| start.max(memory.start)..(start + 2 * PAGE).min(memory.end))
    }

    /// Makes the next run of this address a report.
    #[inline]
    pub fn report_next_run(&self, address: u32) {
        self.at(address).heat.store(u8::MAX, Relaxed);
    }

    /// Counts a run of a word or a loop that the interpreter has not seen. Returns whether it is one to report.
    #[inline]
    pub fn count_run(&self, address: u32, reports_all: bool) -> bool {
        count(self.at(address), if reports_all { 0 } else { u8::MAX })
    }

    /// The observer that fills this profile. It pauses the interpreter at each report, and sets `reported` if that is
    /// of a word. The word that is in there already goes unreported once.
    #[inline]
    pub fn observer<'a>(&'a self, reporting: Reporting, reported: &'a Cell<Option<u32>>) -> Profiler<'a> {
        Profiler {
            counters: &self.counters,
            dispatches: &self.dispatches,
            code_pages: self.code_pages.as_deref().unwrap_or_default(),
            word_mask: if reporting == Reporting::Everything { 0 } else { u8::MAX },
            loop_mask: if reporting == Reporting::Sampled { u8::MAX } else { 0 },
            unreported: reported.take(),
            reported,
        }
    }
}

#[inline(always)]
fn counters_at(counters: &[Counters], address: u32) -> &Counters {
    &counters[address as usize & counters.len().wrapping_sub(1)]
}

/// A run is reported when the bits of `mask` in its count are zero.
#[inline(always)]
fn count(Counters { heat, .. }: &Counters, mask: u8) -> bool {
    let runs = heat.load(Relaxed).wrapping_add(1);
    heat.store(runs, Relaxed);
    runs & mask == 0
}

#[inline(always)]
fn note_dispatch(dispatches: &[AtomicU64], ip: u32, word: u32) {
    let pair = u64::from(ip) << 32 | u64::from(word);
    dispatches[(pair.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - DISPATCHES.ilog2())) as usize].store(pair, Relaxed);
}

pub struct Profiler<'a> {
    counters: &'a [Counters],
    dispatches: &'a [AtomicU64],
    code_pages: &'a [AtomicU8],
    word_mask: u8,
    loop_mask: u8,
    unreported: Option<u32>,
    reported: &'a Cell<Option<u32>>,
}

impl<Address: Into<u32>> Observer<Address> for Profiler<'_> {
    #[inline(always)]
    fn code_starts(&mut self, pc: Address) -> bool {
        let pc = pc.into();
        if size_of::<Address>() > size_of::<u16>() {
            self.code_pages[(pc / PAGE) as usize].store(1, Relaxed);
        }
        let counters = counters_at(self.counters, pc);
        if !count(counters, self.word_mask) {
            return false;
        }
        std::hint::cold_path();
        let is_skipped = self.unreported.take() == Some(pc);
        if is_skipped {
            counters.heat.store(u8::MAX, Relaxed);
        } else {
            self.reported.set(Some(pc));
        }
        !is_skipped
    }

    #[inline(always)]
    fn loop_repeats(&mut self, ip: Address) -> bool {
        count(counters_at(self.counters, ip.into()), self.loop_mask)
    }

    #[inline(always)]
    fn branched_to(&mut self, ip: Address) {
        let times = &counters_at(self.counters, ip.into()).branched_to;
        times.store(times.load(Relaxed).saturating_add(1), Relaxed);
    }

    #[inline(always)]
    fn dispatched(&mut self, ip: Address, word: Address) {
        note_dispatch(self.dispatches, ip.into(), word.into());
    }

    #[inline(always)]
    fn cell_stored(&mut self, address: Address) {
        let stores = &counters_at(self.counters, address.into()).stores;
        let count = stores.load(Relaxed);
        stores.store(count + u8::from(count < REWRITTEN), Relaxed);
    }
}
