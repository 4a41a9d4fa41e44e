//! How compiled words are called, how they return, and how they call the host.
//!
//! A unit is a C function of the arena, IP, both stack pointers and the top cell. It makes some progress and says where
//! the guest is then. Before a call it writes its state to the guest's stacks, so the host's stack holds nothing that
//! the guest needs, and can be unwound at any time.

use std::mem::offset_of;
use std::sync::atomic::AtomicUsize;

use forthwith_runtime::cvm::{Flag, Service, Stack};

/// The most registers that an exit may save. A state has fewer cells than this.
pub const MOST_SAVED: usize = 48;

/// The part of the arena's control page that compiled words use. It lies just below guest memory, where the shortest
/// displacements reach it.
#[repr(C)]
pub struct Scratch {
    /// For the [`HostFunctions`] alone.
    pub runner: *mut (),
    /// What to call for each guest address, as a distance from [`HostFunctions::interpret`] so that zero means that.
    pub words: *const AtomicUsize,
    pub host_stack_limit: usize,
    /// Roughly how many guest instructions compiled code has stood for since the runner last looked.
    pub work: u64,
    pub flags: [u16; 3],
    /// What an exit leaves for its [`DeoptState`](super::deopt::DeoptState).
    pub exit_pointers: [u16; 2],
    pub saved: [u16; MOST_SAVED],
}

pub const SCRATCH_OFFSET: i32 = -(size_of::<Scratch>() as i32);
pub const WORDS_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, words) as i32;
pub const HOST_STACK_LIMIT_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, host_stack_limit) as i32;
pub const WORK_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, work) as i32;

pub const fn flag_offset(flag: Flag) -> i32 {
    SCRATCH_OFFSET + offset_of!(Scratch, flags) as i32 + 2 * flag as i32
}

pub const fn exit_pointer_offset(stack: Stack) -> i32 {
    SCRATCH_OFFSET + offset_of!(Scratch, exit_pointers) as i32 + 2 * stack as i32
}

pub const fn saved_offset(index: usize) -> i32 {
    SCRATCH_OFFSET + (offset_of!(Scratch, saved) + 2 * index) as i32
}

/// The first result of a unit is a sum of fields, so that one comparison tells whether a callee did as expected.
pub mod outcome {
    /// The low 16 bits are the IP. Then comes one of the two kinds.
    pub const KIND_SHIFT: i64 = 16;
    /// Then two signed distances: how far each stack pointer has moved.
    pub const SP_SHIFT: i64 = 18;
    pub const RS_SHIFT: i64 = 40;

    /// Between two words. The second result is the top cell, and all else is in memory.
    pub const RETURNED: i64 = 0;
    /// The second result points to an [`ExitRecord`](crate::word::deopt::ExitRecord), or is 0 if the interpreter has
    /// the state.
    pub const EXITED: i64 = 1;

    pub const fn pack(kind: i64, ip: u16, sp: i16, rs: i16) -> i64 {
        ip as i64 + (kind << KIND_SHIFT) + ((sp as i64) << SP_SHIFT) + ((rs as i64) << RS_SHIFT)
    }

    pub const fn unpack(outcome: i64) -> (i64, u16, i16, i16) {
        let sp = (outcome >> SP_SHIFT) as i16;
        let rs = ((outcome - ((sp as i64) << SP_SHIFT)) >> RS_SHIFT) as i16;
        (outcome >> KIND_SHIFT & 3, outcome as u16, sp, rs)
    }
}

/// Set in the result of a service when the interpreter must run it.
pub const REFUSED: u64 = 1 << 16;

/// The addresses of the C functions that compiled code calls. Each takes the arena first.
pub struct HostFunctions {
    /// Stands in for a word that has no unit. It takes what a unit does, then the word.
    pub interpret: usize,
    /// Takes over from a callee that did not return as expected. It takes that callee's results and stack pointers.
    pub resume: usize,
    /// By [`Service`]. Each takes three cells, and gives one or [`REFUSED`].
    pub services: [usize; Service::ALL.len()],
    /// One that fills and one that copies. Each takes the operands of a block move and its stride, and gives its result.
    pub block_moves: [usize; 2],
}
