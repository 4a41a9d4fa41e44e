//! How a compiler watches the interpreter: cheaply at jumps, or closely at every instruction.

use arrayvec::ArrayVec;

use super::{Jump, Location, Registers};
use crate::Arena;

/// No instruction loads and stores more bytes.
const MOST_ACCESSES: usize = 8;

/// Looks for places where compiled code can take over from the interpreter.
pub trait ProfilingHook {
    /// Called after a jump. `true` pauses the interpreter.
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool;
}

/// A [`ProfilingHook`], with the filters that spare it most jumps.
pub struct Watcher<'a> {
    pub hook: &'a mut dyn ProfilingHook,
    pub filter: &'a mut JumpFilter,
    /// With these, it is shown little else.
    pub entry_filter: Option<&'a EntryFilter>,
}

impl Watcher<'_> {
    pub(crate) fn reborrow(&mut self) -> Watcher<'_> {
        Watcher { hook: self.hook, filter: self.filter, entry_filter: self.entry_filter }
    }
}

/// A set of places to jump to, which may seem to hold a few more. Testing it costs a fraction of an instruction.
pub struct EntryFilter {
    /// The place that an indirect jump leads to includes the number here.
    ip: Option<Location>,
    bits: [u64; 64],
}

impl EntryFilter {
    pub fn new(ip: Option<Location>) -> Self {
        Self { ip, bits: [0; 64] }
    }

    pub fn clear(&mut self) {
        self.bits = [0; 64];
    }

    pub fn add(&mut self, pc: u32, ip: Option<u32>) {
        let (word, bit) = Self::position(pc, ip);
        self.bits[word] |= bit;
    }

    #[inline(always)]
    pub(super) fn may_hold(&self, pc: u32, jump: Jump, registers: &Registers, arena: &Arena) -> bool {
        let ip = self.ip.filter(|_| jump == Jump::Indirect).map(|ip| ip.read(registers, arena));
        let (word, bit) = Self::position(pc, ip);
        self.bits[word] & bit != 0
    }

    #[inline(always)]
    fn position(pc: u32, ip: Option<u32>) -> (usize, u64) {
        let hash = pc ^ ip.unwrap_or(0);
        (hash as usize / 64 % 64, 1 << (hash % 64))
    }
}

/// Picks the jumps that are worth showing to a [`ProfilingHook`].
///
/// In a threaded Forth, that is the indirect jump of NEXT. The direct jumps are the same few whatever the program is
/// doing, until so many come in a row that they must be a loop in machine code.
#[derive(Clone, Copy, Debug, Default)]
pub struct JumpFilter {
    threshold: u32,
    direct_jumps: u32,
}

impl JumpFilter {
    pub fn new(threaded: bool) -> Self {
        Self { threshold: if threaded { 48 } else { 0 }, direct_jumps: 0 }
    }

    #[inline(always)]
    pub fn passes(&mut self, jump: Jump) -> bool {
        if jump == Jump::Indirect {
            self.direct_jumps = 0;
            return true;
        }
        self.direct_jumps = self.direct_jumps.saturating_add(1);
        self.direct_jumps > self.threshold
    }
}

/// Is told of each instruction.
pub trait Tracer {
    /// Called after the instruction. `true` pauses the interpreter.
    fn sees(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) -> bool;
}

/// What one instruction did.
#[derive(Clone, Debug, Default)]
pub struct Trace {
    /// Its loads and stores in order, without the fetches.
    pub accesses: ArrayVec<Access, MOST_ACCESSES>,
    pub jump: Option<Jump>,
    /// It used the bus, or stored into ROM.
    pub is_unusual: bool,
    /// It did many rounds of a block instruction at memory speed.
    pub is_bulk: bool,
}

/// An instruction that has just run.
pub struct Executed<'a> {
    pub before: &'a Registers,
    /// Its bytes as they were, and those after them.
    pub code: [u8; 4],
    pub after: &'a Registers,
    pub trace: &'a Trace,
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub address: u32,
    pub is_store: bool,
}
