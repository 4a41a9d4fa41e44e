//! Runs a portable machine in both tiers, handing over between them.

pub mod abi;
mod audit;
pub mod exits;
mod history;
mod inspect;
mod stopwatch;
mod tiering;
mod units;

use std::io;
use std::sync::Arc;

use forthwith_runtime::cvm::{Cvm, Layout, Observer, Pause};
use forthwith_runtime::{Guest, Stop};
use rustc_hash::FxHashMap;

use self::abi::Words;
use self::history::History;
use self::stopwatch::Stopwatch;
use crate::engine::{Engine, Pending, Tier};
use crate::installed::Installed;
use crate::runner::{Runner, Stats};
use crate::unit::Unit;
use crate::word::Details;
use crate::word::profile::{Attention, Profile};
use crate::word::source::Entry;

pub struct WordRunner {
    cvm: Cvm,
    engine: Engine,
    /// What the installed units were compiled for. Restoring a snapshot can change the machine's.
    layout: Layout,
    stats: Stats,

    profile: Arc<Profile>,
    history: FxHashMap<Entry, History>,
    /// The number of histories at which to drop the idle ones.
    next_sweep: usize,
    /// How many compilations have finished.
    epoch: u32,
    /// How many loops have lately been compiled and not entered. Each doubles the wait for the next.
    unused_loops: u32,
    /// How many instructions had been interpreted when the audit last looked at an entry.
    interpreted_at_sample: u64,
    /// The same when compiled code was last made or entered, and when the profile was last taken up again.
    last_use: u64,
    last_waking: u64,
    stopwatch: Stopwatch,

    installed: Installed,
    words: Words,
    /// One compilation at a time: the next is then for code that is hot still, not for what this one has inlined.
    pending: Option<(Entry, Pending)>,
    /// A snapshot has been restored since that compilation began.
    pending_is_stale: bool,
    /// Units that were evicted while compiled code was running.
    evicted: Vec<Arc<Unit>>,
    retirements: u64,

    /// How many calls into compiled code are in progress.
    depth: u32,
    /// All compiled code must return before the guest goes on.
    is_unwinding: bool,
    stop: Option<Stop>,
    /// The word that the interpreter is about to start without reporting it again.
    passes: Option<u16>,
}

impl WordRunner {
    pub fn new(engine: Engine, cvm: Cvm) -> io::Result<Self> {
        Ok(Self {
            layout: *cvm.layout(),
            cvm,
            retirements: engine.retirements(),
            engine,
            profile: Arc::new(Profile::new()?),
            history: FxHashMap::default(),
            next_sweep: 0,
            installed: Installed::default(),
            words: Words::new()?,
            pending: None,
            epoch: 0,
            unused_loops: 0,
            interpreted_at_sample: 0,
            last_use: 0,
            last_waking: 0,
            stopwatch: Stopwatch::default(),
            pending_is_stale: false,
            evicted: Vec::new(),
            stats: Stats::default(),
            depth: 0,
            is_unwinding: false,
            stop: None,
            passes: None,
        })
    }

    fn is_eager(&self) -> bool {
        self.engine.settings().tier == Tier::Eager
    }

    fn attention(&self) -> Attention {
        match self.is_eager() {
            true => Attention::Everything,
            false if self.stopwatch.has_credit() => Attention::EveryLoop,
            false => Attention::Usual,
        }
    }

    /// Runs until a word ends with the return stack at or below `level`. Returns whether compiled code may go on from
    /// there; if not, it must unwind.
    fn run_to_return(&mut self, level: u16) -> bool {
        while !self.is_unwinding && (self.cvm.registers.pc.is_some() || self.cvm.registers.rs > level) {
            let recorder = self.profile.recorder(self.attention(), self.passes.take());
            match self.cvm.interpret_observed(recorder, level) {
                Pause::Observed => {
                    while self.handle_report(level) {}
                    // A nap could run past the return that a compiled caller waits for.
                    if self.depth == 0 && !self.is_unwinding {
                        self.stop = self.nap_if_idle();
                        self.is_unwinding = self.stop.is_some();
                    }
                }
                Pause::Returned => {}
                Pause::Stop(stop) => (self.stop, self.is_unwinding) = (Some(stop), true),
            }
        }
        self.drop_changed_units();
        !self.is_unwinding && !self.has_underflowed()
    }

    /// The later images run on a little past an empty stack. Only the interpreter follows them there.
    fn has_underflowed(&self) -> bool {
        self.cvm.registers.sp > Layout::PARAMETER_BASE
    }

    /// Enters the code at the guest's present place, if there is any, or else considers compiling it. Returns whether
    /// that has led to another report.
    fn handle_report(&mut self, level: u16) -> bool {
        let registers = self.cvm.registers;
        let entry = registers.pc.map_or(Entry::Thread(registers.ip), Entry::Code);
        self.update_units();
        if self.installed.get(entry.key()).is_none() {
            self.warm(entry, false);
        }
        let unit = self.installed.get(entry.key()).filter(|unit| self.is_worth_entering(unit));
        let unit = unit.map(|unit| (unit.code.address(), unit.details::<Details>().is_metered));
        let side_exits = self.stats.side_exits;
        if let Some((address, is_metered)) = unit {
            self.profile.report_next_run(entry.address());
            if !self.is_unwinding && !self.has_underflowed() {
                self.note_use(entry);
                let start = self.stopwatch.start();
                self.enter(entry, address, is_metered);
                self.stopwatch.stop(start);
            }
        }
        // Where no progress has been made, the interpreter must make some.
        let now = self.cvm.registers;
        self.passes = registers.pc.filter(|_| now.pc == registers.pc);
        // A word that returns to an earlier place in its caller closes a loop, though the interpreter sees no branch.
        let went_back =
            registers.pc.is_some() && now.pc.is_none() && now.ip < registers.ip && self.stats.side_exits == side_exits;
        went_back
            && !self.is_unwinding
            && now.rs > level
            && self.profile.recorder(self.attention(), None).loop_repeats(now.ip)
    }

    /// Counts a call from compiled code to a word that has no unit.
    fn note_call(&mut self, word: u16) {
        if self.profile.recorder(self.attention(), None).code_starts(word) {
            self.update_units();
            self.warm(Entry::Code(word), true);
        }
    }
}

impl Runner for WordRunner {
    fn run(&mut self) -> Stop {
        if self.cvm.interpreted() < self.engine.patience() {
            let stop = self.cvm.interpret_until(self.engine.patience());
            self.last_use = self.cvm.interpreted();
            if let Some(stop) = stop {
                return stop;
            }
        }
        self.drop_outdated_units();
        loop {
            self.is_unwinding = false;
            self.evicted.clear();
            self.run_to_return(0);
            if let Some(stop) = self.stop.take() {
                return stop;
            }
        }
    }

    fn guest(&self) -> &dyn Guest {
        &self.cvm
    }

    fn guest_mut(&mut self) -> &mut dyn Guest {
        &mut self.cvm
    }

    fn stats(&self) -> Stats {
        Stats { interpreted: self.cvm.interpreted(), ..self.stats }
    }

    fn rewound(&mut self) {
        self.drop_rewound_units();
    }
}
