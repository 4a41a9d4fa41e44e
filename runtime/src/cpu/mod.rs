//! What the Z80 and the 65C816 share: the terms that instruction meanings are written in, and their interpreter.

mod bulk;
mod bus;
mod flat;
mod interpreter;
mod location;
mod meaning;
mod model;
mod observers;
mod registers;
mod threaded;
mod value;

pub use bus::Bus;
pub(crate) use interpreter::{Ending, Run};
pub use location::Location;
pub use meaning::{Core, Cpu, Direction, Interrupt, Jump, Trap};
pub(crate) use model::MODELS;
pub use model::{CpuKind, Model};
pub use observers::{Access, EntryFilter, Executed, JumpFilter, ProfilingHook, Trace, Tracer, Watcher};
pub use registers::{Reg, RegisterInfo, Registers};
pub use value::{Int, Value};
