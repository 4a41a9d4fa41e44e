//! How a compiler watches the interpreter: cheaply at jumps, or closely at every instruction.

use arrayvec::ArrayVec;

use super::{Jump, Registers};
use crate::Arena;

/// No instruction loads and stores more bytes.
const MOST_ACCESSES: usize = 8;

/// Looks for places where compiled code can take over from the interpreter.
pub trait Lookout {
    /// Called after a jump. `true` pauses the interpreter.
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool;
}

/// Picks the jumps that are worth showing to a [`Lookout`].
///
/// In a threaded Forth, that is the indirect jump of NEXT. The direct jumps are the same few whatever the program is
/// doing, until so many come in a row that they must be a loop in machine code.
#[derive(Clone, Copy, Debug, Default)]
pub struct JumpFilter {
    patience: u32,
    direct_jumps: u32,
}

impl JumpFilter {
    pub fn new(threaded: bool) -> Self {
        Self { patience: if threaded { 48 } else { 0 }, direct_jumps: 0 }
    }

    #[inline(always)]
    pub fn passes(&mut self, jump: Jump) -> bool {
        if jump == Jump::Indirect {
            self.direct_jumps = 0;
            return true;
        }
        self.direct_jumps = self.direct_jumps.saturating_add(1);
        self.direct_jumps > self.patience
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
    /// It used the bus, stored into ROM, or moved a block at memory speed.
    pub is_unusual: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub address: u32,
    pub is_store: bool,
}
