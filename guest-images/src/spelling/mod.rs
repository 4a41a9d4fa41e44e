//! How each CPU's instructions are written. The cross-assemblers read these tables one way, and `see` the other.

pub mod w65c816;
pub mod z80;
