//! How compiled words are called, how they return, and how they call the host.
//!
//! A unit is a C function of the arena, IP, both stack pointers and the top cell. It makes some
//! progress and says where the guest is then. Before a call it writes its state to the guest's stacks, so the host's
//! stack holds nothing that the guest needs, and can be unwound at any time.
#![allow(unsafe_code)]

use std::mem::offset_of;
use std::sync::atomic::{AtomicUsize, Ordering};

use forthwith_runtime::cvm::{Flag, Registers, Service, Stack};
use forthwith_runtime::{Arena, Guest};

use super::WordRunner;
use super::exits::ExitRecord;
use crate::table::Table;
use crate::unit::Unit;

/// How much of the host's stack compiled code may take before it unwinds.
const HOST_STACK_BUDGET: usize = 256 * 1024;

/// The most registers that an exit may save. A state has fewer cells than this.
pub const MOST_SAVED: usize = 48;

/// The part of the arena's control page that compiled words use. It lies just below guest memory, where the shortest
/// displacements reach it.
#[repr(C)]
struct Scratch {
    runner: *mut WordRunner,
    words: *const AtomicUsize,
    host_stack_limit: usize,
    /// Metered code counts its words here, and wraps.
    meter: u32,
    flags: [u16; 3],
    /// What an exit leaves for its recipe.
    exit_pointers: [u16; 2],
    saved: [u16; MOST_SAVED],
}

const SCRATCH_OFFSET: i32 = -(size_of::<Scratch>() as i32);
pub const WORDS_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, words) as i32;
pub const HOST_STACK_LIMIT_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, host_stack_limit) as i32;
pub const METER_OFFSET: i32 = SCRATCH_OFFSET + offset_of!(Scratch, meter) as i32;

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
    /// The second result points to an [`ExitRecord`](super::ExitRecord), or is 0 if the interpreter has the state.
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

/// Set in the result of a [`Server`] when the interpreter must run the service.
pub const REFUSED: u64 = 1 << 16;

#[repr(C)]
pub struct Results {
    outcome: i64,
    detail: usize,
}

/// Cells travel in whole registers, whose upper bits mean nothing. A call through [`Words`] passes the word as well,
/// which only [`interpret`] takes.
type Code = unsafe extern "C" fn(arena: *mut u8, ip: u64, sp: u64, rs: u64, top: u64) -> Results;

/// What compiled code calls for each guest address, as a distance from [`interpret`] so that zero means that.
pub struct Words(Table<AtomicUsize>);

impl Words {
    pub fn new() -> std::io::Result<Self> {
        Table::new().map(Self)
    }

    pub fn set(&self, word: u16, unit: Option<&Unit>) {
        let distance = unit.map_or(0, |unit| unit.code.address().wrapping_sub(interpret as *const () as usize));
        self.0[usize::from(word)].store(distance, Ordering::Relaxed);
    }
}

fn scratch(arena: *mut u8) -> *mut Scratch {
    const { assert!(size_of::<Scratch>() <= Arena::SCRATCH_SIZE) };
    arena.wrapping_offset(SCRATCH_OFFSET as isize).cast()
}

impl WordRunner {
    /// Runs installed code, which starts at `address` and is for the guest's present place, and takes in where it ends.
    pub(super) fn call_unit(&mut self, address: usize) {
        let arena = self.cvm.arena().base();
        let Registers { ip, sp, rs, flags, .. } = self.cvm.registers;
        let (top, words) = (self.cvm.top(), self.words.0.as_ptr());
        self.depth += 1;
        // SAFETY: the scratch area is this runner's, aligned and in its arena. The address is that of a unit with this
        // signature, which touches only the arena, and stays alive until `depth` is back to 0. The runner is not used
        // until the call returns, except through the pointer lent here.
        let results = unsafe {
            let scratch = scratch(arena);
            if self.depth == 1 {
                (*scratch).host_stack_limit = (&raw const arena).addr().saturating_sub(HOST_STACK_BUDGET);
            }
            ((*scratch).words, (*scratch).flags) = (words, flags);
            let outer = std::mem::replace(&mut (*scratch).runner, self);
            let code = std::mem::transmute::<*const u8, Code>(std::ptr::with_exposed_provenance(address));
            let results = code(arena, ip.into(), sp.into(), rs.into(), top.into());
            (*scratch).runner = outer;
            results
        };
        // SAFETY: they come from a unit that was called with these pointers.
        unsafe { self.take_in(results, sp, rs) };
        self.depth -= 1;
    }

    /// Gives the interpreter the state that a unit has left.
    ///
    /// # Safety
    /// The results must be those of a unit that is still alive.
    unsafe fn take_in(&mut self, Results { outcome, detail }: Results, sp: u16, rs: u16) {
        let (kind, ip, sp_moved, rs_moved) = outcome::unpack(outcome);
        if kind == outcome::RETURNED {
            return self.stand_at(
                None,
                ip,
                sp.wrapping_add_signed(sp_moved),
                rs.wrapping_add_signed(rs_moved),
                detail as u16,
            );
        }
        // SAFETY: for the other kind, the detail is null or points into the unit's records.
        let Some(record) = (unsafe { std::ptr::with_exposed_provenance::<ExitRecord>(detail).as_ref() }) else {
            return;
        };
        if let Some(recipe) = &record.recipe {
            let &Scratch { flags, exit_pointers, saved, .. } = self.scratch();
            self.cvm.registers.flags = flags;
            recipe.restore(&mut self.cvm, &saved, exit_pointers);
        }
        self.note_exit(record);
    }

    #[inline]
    pub(super) fn meter(&self) -> u32 {
        self.scratch().meter
    }

    fn stand_at(&mut self, pc: Option<u16>, ip: u16, sp: u16, rs: u16, top: u16) {
        self.cvm.registers = Registers { pc, ip, sp, rs, flags: self.scratch().flags };
        self.cvm.set_stacked(sp, top);
    }

    #[inline(always)]
    fn scratch(&self) -> &Scratch {
        // SAFETY: the scratch area is in the arena and aligned, and any bytes are valid there. No compiled code runs
        // while the runner is borrowed.
        unsafe { &*scratch(self.cvm.arena().base()) }
    }

    /// Finishes the callee of a compiled call that was made with these pointers, and says what a unit would.
    fn finish_call(&mut self, sp: u16, rs: u16) -> Results {
        let arena = self.cvm.arena().base();
        self.is_unwinding |= (&raw const arena).addr() < self.scratch().host_stack_limit;
        if !self.run_to_return(rs) {
            return Results { outcome: outcome::pack(outcome::EXITED, 0, 0, 0), detail: 0 };
        }
        let now = self.cvm.registers;
        // SAFETY: as in `scratch`.
        unsafe { (*scratch(arena)).flags = now.flags };
        let moved = |from: u16, to: u16| to.wrapping_sub(from).cast_signed();
        let outcome = outcome::pack(outcome::RETURNED, now.ip, moved(sp, now.sp), moved(rs, now.rs));
        Results { outcome, detail: self.cvm.top().into() }
    }
}

/// # Safety
/// Only for a unit to call, with its own arena, while [`WordRunner::call_unit`] waits for it.
unsafe fn runner<'a>(arena: *mut u8) -> &'a mut WordRunner {
    // SAFETY: `call_unit` has lent the runner.
    unsafe { &mut *(*scratch(arena)).runner }
}

/// Stands in for a word that has no unit.
///
/// # Safety
/// As for [`runner`].
pub unsafe extern "C" fn interpret(arena: *mut u8, ip: u64, sp: u64, rs: u64, top: u64, word: u64) -> Results {
    // SAFETY: the caller's promise.
    let runner = unsafe { runner(arena) };
    runner.stand_at(Some(word as u16), ip as u16, sp as u16, rs as u16, top as u16);
    runner.note_call(word as u16);
    runner.finish_call(sp as u16, rs as u16)
}

/// Takes over from a callee that did not return as expected, in the hope that the guest still will.
///
/// # Safety
/// As for [`runner`], with the callee's results and the pointers that it was given.
pub unsafe extern "C" fn resume(arena: *mut u8, outcome: i64, detail: usize, sp: u64, rs: u64) -> Results {
    // SAFETY: the caller's promise.
    let runner = unsafe { runner(arena) };
    // SAFETY: the same.
    unsafe { runner.take_in(Results { outcome, detail }, sp as u16, rs as u16) };
    runner.finish_call(sp as u16, rs as u16)
}

/// Returns the service's result, or [`REFUSED`].
pub type Server = unsafe extern "C" fn(arena: *mut u8, a: u64, b: u64, c: u64) -> u64;

/// Each service has a function of its own, since most calls do little more than find out what is wanted.
pub fn server(service: Service) -> Server {
    let servers: [Server; Service::ALL.len()] =
        [serve::<0>, serve::<1>, serve::<2>, serve::<3>, serve::<4>, serve::<5>, serve::<6>];
    servers[service as usize]
}

/// # Safety
/// As for [`runner`].
unsafe extern "C" fn serve<const SERVICE: usize>(arena: *mut u8, a: u64, b: u64, c: u64) -> u64 {
    // SAFETY: the caller's promise.
    let runner = unsafe { runner(arena) };
    let result = runner.cvm.serve_compiled_code(Service::ALL[SERVICE], [a as u16, b as u16, c as u16]);
    result.map_or(REFUSED, u64::from)
}
