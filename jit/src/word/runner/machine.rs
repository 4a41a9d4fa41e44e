//! What the runner needs of a machine.

use std::cell::Cell;

use forthwith_runtime::cvm::Pause;
use forthwith_runtime::{Guest, Stop};

use crate::code::unit::Unit;
use crate::word::excerpt::Excerpt;
use crate::word::ir::{CellSize, Stack};
use crate::word::profile::{Profile, Reporting};
use crate::word::target::Target;

/// A machine's registers as compiled code sees them.
#[derive(Clone, Copy)]
pub struct Registers {
    /// The instruction to run, or `None` between two words of the thread.
    pub pc: Option<u32>,
    pub ip: u32,
    /// By [`Stack`].
    pub pointers: [i32; 4],
    pub flags: [u16; 3],
}

impl Registers {
    #[inline]
    pub fn rs(&self) -> i32 {
        self.pointers[Stack::Return as usize]
    }
}

/// How the interpreter is to fill a profile.
pub struct Watcher<'a> {
    pub profile: &'a Profile,
    pub reporting: Reporting,
    /// See [`Profile::observer`].
    pub reported: Cell<Option<u32>>,
}

pub trait Machine: Send + 'static {
    type Guest: Guest;
    const CELL: CellSize;

    fn guest(&self) -> &Self::Guest;
    fn guest_mut(&mut self) -> &mut Self::Guest;
    /// It can change only between two runs, as by restoring a snapshot.
    fn target(&self) -> Target;

    fn registers(&self) -> Registers;
    fn set_registers(&mut self, registers: Registers);
    /// The cell that the parameter stack's pointer points to, even if the stack is empty.
    fn top(&mut self) -> u64;
    /// Sets the cell that a stack's pointer would point to. A loop may carry cells from below an empty stack, unchanged.
    fn set_cell(&mut self, stack: Stack, pointer: i32, cell: u64);
    /// False where only the interpreter can go on.
    fn is_fit_for_compiled_code(&self) -> bool;

    /// Interprets until the guest stops, there is a report, or a word ends with the return stack's pointer at or below
    /// `level`.
    fn interpret_observed(&mut self, watcher: Watcher, level: i32) -> Pause;
    /// Interprets up to the next place between two words, and then pauses as for a return.
    fn finish_word(&mut self, watcher: Watcher) -> Pause;
    /// Interprets until the guest stops, or has run about this many instructions in all.
    fn interpret_until(&mut self, instructions: u64) -> Option<Stop>;
    /// The host has had the machine since the last run.
    fn begin_run(&mut self) {}

    /// Performs the service with this [number](crate::word::abi::service_number) for compiled code. False leaves it to the interpreter.
    fn serve<const NUMBER: usize>(&mut self, operands: &mut [u64; 5]) -> bool;
    /// A copy of all memory that may hold code.
    fn excerpt(&self, profile: &Profile) -> Excerpt;
    fn prepare_for(&mut self, _unit: &Unit) {}
}
