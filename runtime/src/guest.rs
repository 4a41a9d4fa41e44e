//! What every machine offers to the layers above it.

use std::ops::Range;

use thiserror::Error;

use crate::board::Board;
use crate::devices::Devices;
use crate::{Arena, Fault, Stop};

/// One running system: its processor, memory and devices.
pub trait Guest: Send {
    /// Runs in the interpreter alone.
    fn interpret(&mut self) -> Stop;

    /// Interprets one instruction.
    fn single_step(&mut self) -> Option<Stop>;

    /// How many instructions the interpreter has run.
    fn interpreted(&self) -> u64;

    fn arena(&self) -> &Arena;
    fn arena_mut(&mut self) -> &mut Arena;
    fn devices(&self) -> &Devices;
    fn devices_mut(&mut self) -> &mut Devices;

    /// The address of its Forth's system variables.
    fn system_variables(&self) -> u32;

    /// The [number of its Forth](crate::board::Hints::dialect), on a machine that can hold more than one.
    fn dialect_number(&self) -> Option<u32> {
        None
    }

    /// The guest itself, if it has a real CPU.
    fn board(&self) -> Option<&Board> {
        None
    }

    /// The parameter stack, top last. A guest that waits for a key has its own working cells on top.
    fn stack(&self) -> Vec<u32>;

    /// Replaces the parameter stack.
    fn set_stack(&mut self, cells: &[u32]) -> Result<(), Fault>;

    /// [`stack`](Self::stack) with all bits of each cell.
    fn wide_stack(&self) -> Vec<u64> {
        self.stack().into_iter().map(u64::from).collect()
    }

    /// [`set_stack`](Self::set_stack) for cells of any size. Bits that the machine's cells lack are dropped.
    fn set_wide_stack(&mut self, cells: &[u64]) -> Result<(), Fault> {
        self.set_stack(&cells.iter().map(|&cell| cell as u32).collect::<Vec<_>>())
    }

    /// The pointers of the parameter stack and the return stack, if those are in guest memory.
    fn stack_pointers(&self) -> Option<[u32; 2]> {
        None
    }

    /// The address of the next instruction. A portable machine has none between two words.
    fn pc(&self) -> Option<u32>;

    /// The Forth instruction pointer, in a guest that is known to have threads.
    fn ip(&self) -> Option<u32> {
        None
    }

    /// A number that rises with the depth of the return stack.
    fn return_depth(&self) -> i32;

    /// The Forth instruction pointer, then the cells of the return stack, innermost first.
    fn call_stack(&self) -> Vec<u32>;

    /// Where the guest is now, in the form of an [`error_trace`](Self::error_trace).
    fn present_trace(&self) -> Vec<u32> {
        self.pc().into_iter().chain(self.call_stack()).collect()
    }

    /// The registers of a real CPU other than the PC, as its programmers name them.
    fn named_registers(&self) -> Vec<(&'static str, u32)> {
        Vec::new()
    }

    /// Where the guest was at its last fault or abort, then the cells of its return stack, innermost first.
    fn error_trace(&self) -> &[u32];

    /// The status that the guest has asked its process to end with.
    fn exit_status(&self) -> u8 {
        0
    }

    /// The memory that a snapshot must hold.
    fn memory_ranges(&self) -> Vec<Range<u32>> {
        std::iter::once(0..self.arena().space().size() as u32).collect()
    }

    /// Empties both stacks and returns to the guest's prompt, in silence. A guest with no known way back halts.
    fn abort(&mut self);

    /// Reports a fault on the guest's console as one of its own errors, which ends like [`abort`](Self::abort).
    fn recover(&mut self, fault: Fault);

    /// All state outside memory and the host's devices, in a form that stays readable in later releases.
    fn save_registers(&self) -> Vec<u8>;

    /// Zeroes in this guest's saved registers what changes by the mere running of a Forth, and that it never depends on.
    fn blank_scratch_registers(&self, _saved: &mut [u8]) {}

    fn restore_registers(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters>;
}

/// Saved registers that this machine cannot have had.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[error("the saved registers are not valid for this machine")]
pub struct InvalidRegisters;
