//! Forthwith's built-in Forth systems, cross-compiled at build time from the sources in this crate.

/// The built-in image `cos`: a Forth in the dialect of Collapse OS, for the `cvm-2021` machine.
pub const COS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/cos.bin"));

/// The built-in image `cos-z80`: the same Forth on native words in Z80 code, for the `z80` machine.
pub const COS_Z80: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/cos-z80.bin"));
