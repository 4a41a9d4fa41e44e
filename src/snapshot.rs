//! A VM's state at one moment.

use std::fmt;
use std::sync::Arc;

use crate::Machine;
use crate::dialect::Prompt;

/// The memory and registers of a VM between two evaluations. It holds no blocks, no host devices and no host code, and
/// is cheap to clone. [`Vm::restore`](crate::Vm::restore) goes back to it, and [`Image::from`](crate::Image) starts
/// new VMs from it.
#[derive(Clone, PartialEq, Eq)]
pub struct Snapshot(pub(crate) Arc<State>);

#[derive(PartialEq, Eq)]
pub(crate) struct State {
    pub machine: Machine,
    /// From `Guest::save_registers`.
    pub registers: Vec<u8>,
    /// The address and bytes of each range of `Guest::memory_ranges`.
    pub memory: Vec<(u32, Box<[u8]>)>,
    /// `None` for a guest that is not a known Forth.
    pub prompt: Option<Arc<Prompt>>,
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Snapshot").field("machine", &self.0.machine.name()).finish_non_exhaustive()
    }
}
