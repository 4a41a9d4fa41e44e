//! Traces, breakpoints, watchpoints and cycles by word, on every machine.
//!
//! The debugger runs its guest one instruction at a time. No interpreter or compiler knows of it.

mod calls;
mod show;
mod watch;
mod words;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use calls::Cost;
use forthwith_runtime::cpu::Jump;
use forthwith_runtime::{Guest, Stop};
pub(crate) use show::{registers, stack};

use self::calls::Calls;
use self::watch::Watches;
use self::words::{Word, Words};
use crate::dialect::Dialect;
use crate::isa::{Flow, Isa, hex, parse_address, parse_range};

/// How much of a trace may wait before the host is asked to take it.
const TRACE_BATCH: usize = 32 << 10;
/// Outside any word, cycles are grouped by this many bytes of code.
const PAGE: u32 = 0x100;

/// What the debugger needs to know of its guest.
#[derive(Clone, Copy)]
pub(crate) struct Subject {
    pub isa: Isa,
    /// Once it has come to its first prompt.
    pub dialect: Option<&'static dyn Dialect>,
    pub is_forth: bool,
    /// Whether it is only on its way back to the prompt.
    pub is_muted: bool,
}

/// Which words a trace shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tracing {
    /// None.
    #[default]
    Off,
    /// The words that the program has defined, and those that it runs itself.
    Program,
    /// The system's too.
    All,
}

/// Where to pause next, besides at a hit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Until {
    /// Nowhere else.
    #[default]
    Hit,
    /// The next instruction.
    Instruction,
    /// The next word that a trace would show.
    Word,
    /// The same, but for those that the present word calls.
    NextWord,
}

/// What is being looked for in one guest, and what has been seen.
#[derive(Default)]
pub struct Debugger {
    /// Which words go into the trace.
    pub tracing: Tracing,
    /// Whether cycles are tallied by word.
    pub profiles: bool,
    until: Until,
    /// How deep the calls were when that was chosen.
    until_depth: usize,
    break_addresses: BTreeSet<u32>,
    break_names: Vec<String>,
    /// The names that have stood for a word at some time.
    found: BTreeSet<String>,
    watches: Watches,
    words: Option<Words>,
    calls: Calls,
    has_started: bool,
    trace: String,
    hit: Option<String>,
}

/// Where a guest was before a step.
#[derive(Clone, Copy)]
struct Before {
    pc: u32,
    ip: Option<u32>,
    depth: i32,
    cycles: u64,
}

impl Before {
    fn of(guest: &dyn Guest) -> Self {
        let cycles = guest.board().map_or(0, |board| board.cycles());
        Self { pc: guest.pc().unwrap_or(0), ip: guest.ip(), depth: guest.return_depth(), cycles }
    }
}

impl Debugger {
    /// At an address, or at each entry to a word of this name, which need not be defined yet.
    pub fn break_at(&mut self, target: &str) {
        match parse_address(target) {
            Some(address) => _ = self.break_addresses.insert(address),
            None => self.break_names.push(target.into()),
        }
        self.words.iter_mut().for_each(Words::mark_stale);
    }

    /// The cell at an address, a range of addresses, or a word with its header and its data.
    pub fn watch(&mut self, target: &str) {
        match (parse_range(target), parse_address(target)) {
            (Some(range), _) => self.watches.add_range(range),
            (None, Some(address)) => self.watches.add_cell(address),
            (None, None) => self.watches.add_word(target),
        }
        self.words.iter_mut().for_each(Words::mark_stale);
    }

    /// Any store that takes a word out of the dictionary, or changes its name.
    pub fn watch_dictionary(&mut self) {
        self.watches.guards_dictionary = true;
    }

    /// Drops all breakpoints and watchpoints.
    pub fn clear(&mut self) {
        (self.break_addresses, self.break_names, self.watches) = Default::default();
    }

    /// Chooses where the paused guest is to pause next.
    pub fn go_on(&mut self, until: Until) {
        (self.until, self.until_depth) = (until, self.calls.depth());
    }

    /// Why it has paused the guest, if it has.
    pub fn take_hit(&mut self) -> Option<String> {
        self.hit.take()
    }

    /// The lines of the trace since the last call.
    pub fn take_trace(&mut self) -> String {
        std::mem::take(&mut self.trace)
    }

    /// The names that were given, and that no word has had.
    pub fn unknown_names(&self) -> Vec<&str> {
        let names = self.break_names.iter().chain(&self.watches.names);
        names.filter(|name| !self.found.contains(*name)).map(String::as_str).collect()
    }

    /// The dearest first.
    pub fn costs(&self) -> Vec<Cost> {
        self.calls.costs()
    }

    /// The words that are running, innermost first.
    pub(crate) fn chain(&self) -> Vec<String> {
        self.calls.chain()
    }

    fn has_interests(&self) -> bool {
        let has_breakpoints = !self.break_addresses.is_empty() || !self.break_names.is_empty();
        has_breakpoints
            || !self.watches.is_empty()
            || self.tracing != Tracing::Off
            || self.profiles
            || self.until != Until::Hit
    }

    pub(crate) fn run(&mut self, guest: &mut dyn Guest, subject: Subject) -> Stop {
        if !self.has_interests() {
            return std::iter::repeat_with(|| guest.single_step()).flatten().next().unwrap_or(Stop::Halted);
        }
        self.words = self.words.take().or_else(|| Some(Words::new(subject.dialect?, guest, subject.isa)));
        let cell_bytes = subject.dialect.map_or(1, |dialect| dialect.cell_bits(guest) / 8);
        self.watches.catch_up(guest, cell_bytes);
        self.read_dictionary(guest);
        if !std::mem::replace(&mut self.has_started, true) {
            self.arrive(guest, subject);
        }
        loop {
            if subject.is_muted {
                (self.hit, self.trace) = (None, String::new());
            } else if self.hit.is_some() {
                return Stop::Interrupted;
            } else if self.trace.len() >= TRACE_BATCH {
                return Stop::OutputReady;
            }
            let before = Before::of(guest);
            let stop = guest.single_step();
            if self.profiles {
                let cycles = Before::of(guest).cycles - before.cycles;
                self.calls.charge(cycles, before.pc / PAGE * PAGE..(before.pc / PAGE + 1) * PAGE);
            }
            if guest.arena().has_changes() {
                let change = self.watches.take_store(guest, self.words.as_ref());
                self.hit = change
                    .filter(|_| !subject.is_muted)
                    .map(|change| format!("{change} by {}", self.culprit(before.pc)));
            }
            if let Some(stop) = stop {
                return stop;
            }
            // The chain of words at a watchpoint is that of the store, so the next word has to wait.
            let chain = self.hit.is_some().then(|| self.calls.chain());
            self.follow_words(guest, subject, before);
            self.calls.pin_chain(chain);
            self.arrive(guest, subject);
        }
    }

    fn culprit(&self, pc: u32) -> String {
        self.calls
            .innermost_of_program()
            .map_or_else(|| format!("the instruction at {}", hex(pc)), |word| word.name.clone())
    }

    /// The guest is about to run an instruction.
    fn arrive(&mut self, guest: &dyn Guest, subject: Subject) {
        let pc = guest.pc().unwrap_or(0);
        let has_no_words = !subject.is_forth || self.words.as_ref().is_some_and(Words::is_empty);
        if self.tracing != Tracing::Off && has_no_words {
            self.trace += &format!("{:36} {}\n", show::instruction(guest, subject.isa), registers(guest));
        }
        if self.break_addresses.contains(&pc) {
            self.hit.get_or_insert_with(|| format!("breakpoint {}", hex(pc)));
        } else if self.until == Until::Instruction || self.until != Until::Hit && has_no_words {
            self.hit.get_or_insert_with(|| show::instruction(guest, subject.isa));
        }
    }

    fn read_dictionary(&mut self, guest: &mut dyn Guest) {
        let Some(words) = &mut self.words else { return };
        if words.read_if_stale(guest) {
            let names = self.break_names.iter().chain(&self.watches.names);
            self.found.extend(names.filter(|name| words.find(name).is_some()).cloned());
            self.watches.follow(words, guest);
        }
    }

    fn follow_words(&mut self, guest: &mut dyn Guest, subject: Subject, before: Before) {
        let Some(words) = &mut self.words else { return };
        words.note_progress(guest, self.watches.needs_words());
        self.read_dictionary(guest);
        let (Some(words), now) = (&self.words, Before::of(guest)) else { return };
        self.calls.note_ip(now.ip);
        let entered = words.entered(guest).filter(|word| match now.ip {
            // A loop may go back to a word's first instruction, and a dispatcher may read its head twice.
            Some(_) if self.calls.is_in(word, now.ip) => match guest.board() {
                Some(board) if board.last_jump() == Some(Jump::Direct) && word.body.contains(&before.pc) => false,
                Some(_) => self.calls.has_moved_on(),
                // One instruction of a portable machine can branch in a thread and fetch the next word.
                None => show::decoded(guest, subject.isa, before.pc).flow.target() != Some(word.token),
            },
            Some(_) => true,
            None => !word.body.contains(&before.pc) || now.depth > before.depth,
        });
        let has_jumped = || guest.board().is_none_or(|board| board.last_jump() == Some(Jump::Indirect));
        match now.ip {
            Some(ip) if entered.is_some() || has_jumped() && !self.calls.is_at(ip) => {
                self.calls.unwind(words.containing(ip.wrapping_sub(1)), now.depth);
            }
            None if self.calls.has_returned(now.depth) => self.calls.unwind(words.containing(now.pc), now.depth),
            _ => {}
        }
        if let Some(word) = entered.cloned() {
            let is_executed = match subject.isa {
                Isa::Vm64 => show::decoded(guest, subject.isa, before.pc).mnemonic().contains("execute"),
                _ => {
                    self.calls.last_entered().is_some_and(|last| last.name.eq_ignore_ascii_case("EXECUTE"))
                        && words.is_interpreting(guest)
                }
            };
            self.enter(word, is_executed, guest, subject);
        }
        // The primitives of vm64 are instructions in the word that uses them.
        if subject.isa == Isa::Vm64 && self.calls.is_in_program(now.pc) {
            let instruction = show::decoded(guest, subject.isa, now.pc);
            if !matches!(instruction.flow, Flow::Call(_)) {
                self.show_word(&instruction.text, self.calls.level(), self.calls.depth() + 1, guest, subject);
            }
        }
    }

    fn enter(&mut self, word: Arc<Word>, is_executed: bool, guest: &dyn Guest, subject: Subject) {
        let level = self.calls.level();
        let is_shown = self.calls.enter(Arc::clone(&word), is_executed, guest.ip(), guest.return_depth());
        let Some(words) = &mut self.words else { return };
        words.note_entry(&word);
        let is_named = self.break_names.iter().any(|name| words.is_named(&word, name));
        if is_named || self.break_addresses.contains(&word.token) {
            self.hit.get_or_insert_with(|| format!("breakpoint {}", word.name));
        }
        if self.tracing == Tracing::All {
            self.show_word(&word.name, self.calls.depth() - 1, self.calls.depth(), guest, subject);
        } else if is_shown {
            self.show_word(&word.name, level, self.calls.depth(), guest, subject);
        }
    }

    fn show_word(&mut self, name: &str, level: usize, depth: usize, guest: &dyn Guest, subject: Subject) {
        const DEEPEST_INDENT: usize = 40;
        let cells = || stack(guest, subject.dialect);
        if self.tracing != Tracing::Off {
            let indented = format!("{:1$}{name}", "", 2 * level.min(DEEPEST_INDENT));
            self.trace += &format!("{indented:28} {}\n", cells());
        }
        if self.until == Until::Word || self.until == Until::NextWord && depth <= self.until_depth {
            self.hit.get_or_insert_with(|| format!("before {name}"));
        }
    }
}
