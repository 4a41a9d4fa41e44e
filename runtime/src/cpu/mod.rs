//! What the Z80 and the 65C816 share: the terms that instruction meanings are written in, and their interpreter.

mod bulk;
mod bus;
mod flat;
mod interpreter;
mod meaning;
mod model;
mod observers;
mod registers;
mod threaded;
mod value;

pub use bus::Bus;
pub use interpreter::Watcher;
pub(crate) use interpreter::{Ending, Run};
pub use meaning::{Core, Cpu, Direction, Interrupt, Jump, Trap};
pub(crate) use model::MODELS;
pub use model::Model;
pub use observers::{Access, JumpFilter, Lookout, Trace, Tracer};
pub use registers::{Reg, RegisterInfo, Registers};
pub use value::{Int, Value};
