//! Forthwith's built-in Forth systems, cross-compiled at build time from the sources in this crate.

/// The built-in image `cos`: a Forth in the dialect of Collapse OS, for the `cvm-2021` machine.
pub const COS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/cos.bin"));

/// The built-in image `cos-z80`: the same Forth on native words in Z80 code, for the `z80` machine.
pub const COS_Z80: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/cos-z80.bin"));

/// The built-in image `dtc816`: a direct-threaded ANS Forth with 32-bit cells, for the `gosxb` machine.
pub const DTC816: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/dtc816.bin"));

/// The built-in image `stc816`: the same Forth, subroutine threaded with 16-bit cells, for the `w65c265sxb` machine.
pub const STC816: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/stc816.bin"));

/// The built-in image `ans`: standard Forth with 64-bit cells, for the `vm64` machine.
pub const ANS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/ans.bin"));
