//! Guest memory, machines, devices and interpreters for Forthwith.
//!
//! The interpreters here define what every guest program does. This crate holds no compiler, but it serves them:
//! instruction meanings are generic, so that a compiler can run them on symbols, the interpreters have profiling hooks,
//! and the watch map tells when a compiler's assumptions end.
//!
//! It searches no image for a particular Forth. Its host says where the IP and the stacks are.

mod arena;
mod arithmetic;
pub mod board;
pub mod cpu;
pub mod cvm;
pub mod devices;
mod guest;
mod stack_machine;
mod stop;
pub mod vm64;
pub mod w65c816;
pub mod z80;

pub use arena::{AddressSpace, Arena, Interrupter, Watch, Window, sparse_mapping};
pub use guest::{Guest, InvalidRegisters};
pub use stop::{Fault, Stop};
