//! A VM's state at one moment.

mod format;
mod memory;
mod patch;
pub(crate) mod touched;

use std::fmt;
use std::sync::Arc;

pub(crate) use format::is_snapshot;
pub(crate) use memory::Memory;

use crate::dialect::Prompt;
use crate::{Error, Machine};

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
    pub memory: Memory,
    /// `None` for a guest that is not a known Forth.
    pub prompt: Option<Arc<Prompt>>,
}

impl Snapshot {
    /// The contents of a snapshot file, which every later release reads on any host.
    ///
    /// ```
    /// # use forthwith::{Engine, Image, Snapshot, Vm};
    /// # let engine = Engine::default();
    /// # let mut vm = Vm::new(&engine, &Image::builtin("cos")?)?;
    /// vm.eval(": answer 42 . ;")?;
    /// let file = vm.snapshot()?.to_bytes();
    ///
    /// let mut later = Vm::new(&engine, &Snapshot::from_bytes(&file)?.into())?;
    /// assert_eq!(later.eval("answer")?, b"42");
    /// # Ok::<(), forthwith::Error>(())
    /// ```
    pub fn to_bytes(&self) -> Vec<u8> {
        format::encode(&self.0)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote. Bytes that are truncated, corrupt or of a newer format are
    /// [`Error::Unusable`].
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        format::decode(bytes).map(|state| Self(Arc::new(state))).map_err(Error::unusable)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Snapshot").field("machine", &self.0.machine.name()).finish_non_exhaustive()
    }
}
