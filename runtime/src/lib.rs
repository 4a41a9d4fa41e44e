//! Guest memory, machines, devices and interpreters for Forthwith.

pub mod cpu;
