//! Guest memory, machines, devices and interpreters for Forthwith.
//!
//! The interpreters here define what every guest program does. This crate knows nothing of how code is compiled: it
//! only keeps the watch map that tells a compiler when its assumptions end.

mod arena;
pub mod board;
pub mod cpu;
pub mod cvm;
pub mod devices;
mod guest;
mod stop;
pub mod w65c816;
pub mod z80;

pub use arena::{AddressSpace, Arena, Interrupter, Watch, Window};
pub use guest::{Dialect, Forth, Guest, InvalidRegisters};
pub use stop::{Fault, Stop};
