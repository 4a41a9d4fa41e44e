//! Runs a stack machine in both tiers, handing over between them.
//!
//! [`calls`] crosses between the tiers, [`events`] tells the policy what happens and does as it says, and [`linking`]
//! keeps the table of words in step with the installed units.

mod block_moves;
mod calls;
mod events;
mod inspect;
mod linking;
mod machine;
mod metering;
mod portable;
mod vm64;
mod words;

use std::any::Any;
use std::cell::Cell;
use std::io;
use std::sync::Arc;

use forthwith_runtime::cvm::Pause;
use forthwith_runtime::{Guest, Stop};
use rustc_hash::FxHashSet;

use self::events::SiteNotes;
use self::machine::{Machine, Watcher};
use self::metering::Metering;
pub use self::vm64::Vm64Machine;
use self::words::Words;
use super::compile::WordUnit;
use super::frontend::Summaries;
use super::profile::{Profile, Reporting};
use super::source::Entry;
use super::target::Target;
use crate::code::unit::Unit;
use crate::tiering::{Clock, Units};
use crate::{Engine, Runner, Stats};

pub struct WordRunner<M> {
    machine: M,
    /// What the installed units were compiled for. Restoring a snapshot can change the machine's.
    target: Target,
    metering: Metering,
    units: Units<SiteNotes>,
    words: Words,
    profile: Arc<Profile>,
    summaries: Summaries,
    /// The IPs at which units have ended for lack of room.
    splits: FxHashSet<u32>,
    /// Loops that got hot while the compiler was busy. Each is reported at its next iteration once that is free.
    waiting_loops: Vec<Entry>,
    /// Roughly how many guest instructions compiled code has stood for.
    compiled_work: u64,
    /// How many instructions had been interpreted when the cost of profiling was last looked at.
    profiled_since: u64,

    /// How many calls into compiled code are in progress, and where the innermost went in.
    depth: u32,
    entered: Entry,
    /// Units that were evicted while compiled code was running.
    evicted: Vec<Arc<Unit>>,
    /// All compiled code must return before the guest goes on.
    is_unwinding: bool,
    stop: Option<Stop>,
    /// A panic that is waiting for compiled frames to return.
    panic: Option<Box<dyn Any + Send>>,
    /// The word that the interpreter is about to start without reporting it again.
    unreported: Option<u32>,
    /// Compiled code has left for good reason, so the next place between two words counts as a site.
    seeks_continuation: bool,
    /// That place is past the present instruction.
    must_finish_word: bool,
    /// Compiled code has thrown an exception, and the frames on the way to its handler are returning.
    is_throwing: bool,
}

/// Below any pointer of a return stack.
const NO_LEVEL: i32 = -1;

impl<M: Machine> WordRunner<M> {
    pub fn new(engine: &Engine, machine: M) -> io::Result<Self> {
        let clock = Clock { interpreted: machine.guest().interpreted(), compiled: 0 };
        Ok(Self {
            target: machine.target(),
            metering: Metering::default(),
            units: Units::new(&engine.compiler, engine.settings().tuning, clock),
            words: Words::new()?,
            profile: Arc::new(Profile::new(machine.target())?),
            summaries: Summaries::default(),
            splits: FxHashSet::default(),
            waiting_loops: Vec::new(),
            compiled_work: 0,
            profiled_since: clock.interpreted,
            depth: 0,
            entered: Entry::Code(0),
            evicted: Vec::new(),
            is_unwinding: false,
            stop: None,
            panic: None,
            unreported: None,
            seeks_continuation: false,
            must_finish_word: false,
            is_throwing: false,
            machine,
        })
    }

    /// Runs until a word ends with the return stack at or below `level`. Returns whether compiled code may go on from
    /// there; if not, it must unwind.
    fn run_to_return(&mut self, level: i32) -> bool {
        while !self.is_unwinding && (self.machine.registers().pc.is_some() || self.machine.registers().rs() > level) {
            self.is_throwing &= self.must_finish_word;
            let is_continuation = self.seeks_continuation && !self.must_finish_word;
            match self.interpret_to_report(level) {
                Pause::Observed => {
                    let rs = self.machine.registers().rs();
                    self.must_finish_word = false;
                    while self.handle_report(level) {}
                    // If it started within a callee and has returned from that, the caller needs a continuation too.
                    self.seeks_continuation |=
                        is_continuation && (level + 1..rs).contains(&self.machine.registers().rs());
                    // Without the profile, the interpreter could run past the return that a compiled caller waits for.
                    if self.depth == 0 && !self.is_unwinding {
                        self.stop = self.suspend_useless_profiling();
                        self.is_unwinding = self.stop.is_some();
                    }
                }
                Pause::Returned => {}
                Pause::Stop(stop) => (self.stop, self.is_unwinding) = (Some(stop), true),
            }
        }
        self.seeks_continuation = false;
        self.update_units();
        !self.is_unwinding && self.machine.is_fit_for_compiled_code()
    }

    fn interpret_to_report(&mut self, level: i32) -> Pause {
        let reported = Cell::new(self.unreported.take());
        let watcher = Watcher { profile: &self.profile, reporting: self.reporting(), reported };
        if !std::mem::take(&mut self.seeks_continuation) {
            return self.machine.interpret_observed(watcher, level);
        }
        if !std::mem::take(&mut self.must_finish_word) {
            return if self.count_iteration(self.machine.registers().ip) { Pause::Observed } else { Pause::Returned };
        }
        let pause = self.machine.finish_word(watcher);
        self.seeks_continuation = pause == Pause::Returned;
        pause
    }

    /// Counts a place between two words as if a loop started there. Returns whether that is a report.
    fn count_iteration(&self, ip: u32) -> bool {
        self.profile.count_run(ip, self.reporting() != Reporting::Sampled)
    }

    #[inline]
    fn interpreted(&self) -> u64 {
        self.machine.guest().interpreted()
    }

    /// Enters the code at the guest's present place, if there is any, or else considers compiling it. Returns whether
    /// that has led to another report.
    fn handle_report(&mut self, level: i32) -> bool {
        let registers = self.machine.registers();
        let entry = registers.pc.map_or(Entry::Thread(registers.ip), Entry::Code);
        self.update_units();
        if self.units.get(entry.key()).is_none() {
            self.note_report(entry);
        }
        let unit = self.units.get(entry.key()).filter(|unit| self.is_worth_entering(unit) && self.can_afford(unit));
        let mut has_returned = true;
        if let Some(address) = unit.map(|unit| unit.code.address()) {
            self.profile.report_next_run(entry.address());
            if !self.is_unwinding && self.machine.is_fit_for_compiled_code() {
                has_returned = self.enter(entry, address);
            }
        }
        // Where no progress has been made, the interpreter must make some.
        let now = self.machine.registers();
        self.unreported = registers.pc.filter(|_| now.pc == registers.pc);
        self.must_finish_word |= now.pc.is_some();
        self.seeks_continuation &= self.must_finish_word || entry != Entry::Thread(now.ip);
        // A word that returns to an earlier place in its caller closes a loop, though the interpreter sees no branch.
        let went_back = registers.pc.is_some() && now.pc.is_none() && now.ip < registers.ip && has_returned;
        went_back && !self.is_unwinding && now.rs() > level && self.count_iteration(now.ip)
    }

    fn is_worth_entering(&self, unit: &Unit) -> bool {
        self.wants_tiny_words() || !unit.details::<WordUnit>().is_tiny
    }

    /// Runs the unit at `address`, which is for `entry`. Returns whether it got to its end.
    #[inline]
    fn enter(&mut self, entry: Entry, address: usize) -> bool {
        let outer = std::mem::replace(&mut self.entered, entry);
        self.units.stats.compiled_entries += 1;
        self.note_entry();
        let has_returned = self.call_unit(address);
        self.entered = outer;
        has_returned
    }
}

impl<M: Machine> Runner for WordRunner<M> {
    fn run(&mut self) -> Stop {
        // No compiled frame is left, even if the last run ended in a panic.
        (self.depth, self.is_throwing) = (0, false);
        self.machine.begin_run();
        self.catch_up_with_host();
        let startup = self.units.startup();
        if self.interpreted() < startup {
            let stop = self.machine.interpret_until(startup);
            self.profiled_since = self.interpreted();
            if let Some(stop) = stop {
                return stop;
            }
        }
        self.set_host_stack_limit();
        loop {
            (self.is_unwinding, self.stop) = (false, None);
            self.evicted.clear();
            self.run_to_return(NO_LEVEL);
            let is_near_limit = std::mem::take(&mut self.metering.is_near_limit);
            match self.stop {
                // The frames that have returned since may have given their reserves back.
                Some(Stop::OutOfSteps) => {}
                Some(stop) => return stop,
                None if is_near_limit => {}
                None => continue,
            }
            let stop = self.machine.interpret_until(u64::MAX).expect("nothing asked for a pause");
            self.profiled_since = self.interpreted();
            return stop;
        }
    }

    fn guest(&self) -> &dyn Guest {
        self.machine.guest()
    }

    fn guest_mut(&mut self) -> &mut dyn Guest {
        self.machine.guest_mut()
    }

    fn stats(&self) -> Stats {
        Stats { interpreted: self.interpreted(), ..self.units.stats }
    }

    fn rewound(&mut self) {
        self.units.rewound();
    }
}
