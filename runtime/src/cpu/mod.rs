//! What the Z80 and the 65C816 share: the terms that instruction meanings are written in, and their interpreter.

mod meaning;
mod registers;
mod specialize;
mod value;

pub use meaning::{Core, Cpu, Direction, Interrupt, Jump, Trap};
pub use registers::{Reg, RegisterInfo, Registers};
pub(crate) use specialize::specialize;
pub use value::{Int, Value};
