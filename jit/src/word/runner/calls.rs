//! The runner's side of the [`abi`](crate::word::abi): it calls compiled code, and is called back.
//!
//! Compiled frames cannot be unwound by a panic. One in a callback, as from a host's device, is therefore caught there.
//! The frames then return as they would for an interrupt, and the panic goes on from the call that made them.
#![allow(unsafe_code)]

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};

use forthwith_runtime::cvm::{Registers, Service};
use forthwith_runtime::{Arena, Guest};

use super::{WordRunner, block_moves};
use crate::code::unit::Unit;
use crate::word::abi::{HostFunctions, REFUSED, SCRATCH_OFFSET, Scratch, outcome};
use crate::word::deopt::ExitRecord;
use crate::word::table::Table;

/// The most of the host's stack that compiled code may take before it unwinds.
const MOST_HOST_STACK: usize = 256 * 1024;
/// What the interpreter needs, since compiled code may call it at any depth.
const INTERPRETER_STACK: usize = 64 * 1024;

#[repr(C)]
struct Results {
    outcome: i64,
    detail: usize,
}

/// The interpreter has the state, and every compiled frame must return.
const UNWIND: Results = Results { outcome: outcome::pack(outcome::EXITED, 0, 0, 0), detail: 0 };

/// Cells travel in whole registers, whose upper bits mean nothing.
type UnitFunction = unsafe extern "C" fn(arena: *mut u8, ip: u64, sp: u64, rs: u64, top: u64) -> Results;

/// A VM's table for [`Scratch::words`].
pub struct Words(Table<AtomicUsize>);

impl Words {
    pub fn new() -> std::io::Result<Self> {
        Table::new().map(Self)
    }

    pub fn set(&self, word: u16, unit: Option<&Unit>) {
        let distance = unit.map_or(0, |unit| unit.code.address().wrapping_sub(host_functions().interpret));
        self.0[usize::from(word)].store(distance, Ordering::Relaxed);
    }
}

pub fn host_functions() -> HostFunctions {
    // Each service has a function of its own, since most calls do little more than find out what is wanted.
    let services = [serve::<0>, serve::<1>, serve::<2>, serve::<3>, serve::<4>, serve::<5>, serve::<6>];
    HostFunctions {
        interpret: interpret as *const () as usize,
        resume: resume as *const () as usize,
        services: services.map(|service| service as *const () as usize),
        block_moves: [block_move::<false>, block_move::<true>].map(|function| function as *const () as usize),
    }
}

fn scratch(arena: *mut u8) -> *mut Scratch {
    const { assert!(size_of::<Scratch>() <= Arena::SCRATCH_SIZE) };
    arena.wrapping_offset(SCRATCH_OFFSET as isize).cast()
}

#[inline(always)]
fn host_stack_pointer() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

impl WordRunner {
    /// Lets compiled code have half of what this thread can spare. The rest is for the host's devices.
    pub(super) fn set_host_stack_limit(&mut self) {
        let spare = stacker::remaining_stack().map_or(INTERPRETER_STACK, |left| left.saturating_sub(INTERPRETER_STACK));
        self.scratch().host_stack_limit = host_stack_pointer().saturating_sub(MOST_HOST_STACK.min(spare / 2));
    }

    /// Runs installed code, which starts at `address` and is for the guest's present place, and takes in where it ends.
    /// Returns whether that was by a return.
    pub(super) fn call_unit(&mut self, address: usize) -> bool {
        let arena = self.cvm.arena().base();
        let Registers { ip, sp, rs, flags, .. } = self.cvm.registers;
        let (top, words) = (self.cvm.top(), self.words.0.as_ptr());
        self.depth += 1;
        // SAFETY: the scratch area is this runner's, aligned and in its arena. The address is that of a unit with this
        // signature, which touches only the arena, and stays alive until `depth` is back to 0. The runner is not used
        // until the call returns, except through the pointer lent here.
        let results = unsafe {
            let scratch = scratch(arena);
            ((*scratch).words, (*scratch).flags) = (words, flags);
            let outer = std::mem::replace(&mut (*scratch).runner, std::ptr::from_mut(self).cast());
            let code = std::mem::transmute::<*const u8, UnitFunction>(std::ptr::with_exposed_provenance(address));
            let results = code(arena, ip.into(), sp.into(), rs.into(), top.into());
            (*scratch).runner = outer;
            results
        };
        let has_returned = outcome::unpack(results.outcome).0 == outcome::RETURNED;
        // SAFETY: they come from a unit that was called with these pointers.
        unsafe { self.take_in(results, sp, rs) };
        self.depth -= 1;
        has_returned
    }

    /// Gives the interpreter the state that a unit has left, and goes on with any panic that has waited for that.
    ///
    /// # Safety
    /// The results must be those of a unit that is still alive.
    unsafe fn take_in(&mut self, Results { outcome, detail }: Results, sp: u16, rs: u16) {
        let (kind, ip, sp_moved, rs_moved) = outcome::unpack(outcome);
        if kind == outcome::RETURNED {
            self.stand_at(None, ip, sp.wrapping_add_signed(sp_moved), rs.wrapping_add_signed(rs_moved), detail as u16);
            return self.note_crossings(1);
        }
        // SAFETY: for the other kind, the detail is null or points into the unit's records.
        let record = unsafe { std::ptr::with_exposed_provenance::<ExitRecord>(detail).as_ref() };
        if let Some(state) = record.and_then(|record| record.state.as_ref()) {
            let &mut Scratch { flags, exit_pointers, saved, .. } = self.scratch();
            self.cvm.registers.flags = flags;
            state.materialise(&mut self.cvm, &saved, exit_pointers);
        }
        if let Some(payload) = self.panic.take() {
            panic::resume_unwind(payload);
        }
        record.inspect(|record| self.note_exit(record));
    }

    fn stand_at(&mut self, pc: Option<u16>, ip: u16, sp: u16, rs: u16, top: u16) {
        self.cvm.registers = Registers { pc, ip, sp, rs, flags: self.scratch().flags };
        self.cvm.set_stacked(sp, top);
    }

    #[inline(always)]
    pub(super) fn scratch(&mut self) -> &mut Scratch {
        // SAFETY: the scratch area is in the arena and aligned, and any bytes are valid there. No compiled code runs
        // while the runner is borrowed.
        unsafe { &mut *scratch(self.cvm.arena().base()) }
    }

    /// Finishes the callee of a compiled call that was made with these pointers, and says what a unit would.
    fn finish_call(&mut self, sp: u16, rs: u16) -> Results {
        self.is_unwinding |= host_stack_pointer() < self.scratch().host_stack_limit;
        if !self.run_to_return(rs) {
            return UNWIND;
        }
        self.note_entry();
        let now = self.cvm.registers;
        self.scratch().flags = now.flags;
        let moved = |from: u16, to: u16| to.wrapping_sub(from).cast_signed();
        let outcome = outcome::pack(outcome::RETURNED, now.ip, moved(sp, now.sp), moved(rs, now.rs));
        Results { outcome, detail: self.cvm.top().into() }
    }
}

/// Does a callback's work with the runner. If that panics, the panic is kept, and the result is `None`.
///
/// # Safety
/// Only for a unit to call, with its own arena, while [`WordRunner::call_unit`] waits for it.
#[inline(always)]
unsafe fn with_runner<T>(arena: *mut u8, work: impl FnOnce(&mut WordRunner) -> T) -> Option<T> {
    // SAFETY: `call_unit` has lent the runner.
    let runner = unsafe { &mut *(*scratch(arena)).runner.cast::<WordRunner>() };
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(runner)));
    outcome.map_err(|payload| (runner.panic, runner.is_unwinding) = (Some(payload), true)).ok()
}

/// # Safety
/// As for [`with_runner`].
unsafe extern "C" fn interpret(arena: *mut u8, ip: u64, sp: u64, rs: u64, top: u64, word: u64) -> Results {
    let work = |runner: &mut WordRunner| {
        runner.stand_at(Some(word as u16), ip as u16, sp as u16, rs as u16, top as u16);
        runner.note_call(word as u16);
        runner.finish_call(sp as u16, rs as u16)
    };
    // SAFETY: the caller's promise.
    unsafe { with_runner(arena, work) }.unwrap_or(UNWIND)
}

/// # Safety
/// As for [`with_runner`], with the callee's results and the pointers that it was given.
unsafe extern "C" fn resume(arena: *mut u8, outcome: i64, detail: usize, sp: u64, rs: u64) -> Results {
    let work = |runner: &mut WordRunner| {
        // SAFETY: the caller's promise.
        unsafe { runner.take_in(Results { outcome, detail }, sp as u16, rs as u16) };
        runner.finish_call(sp as u16, rs as u16)
    };
    // SAFETY: the same.
    unsafe { with_runner(arena, work) }.unwrap_or(UNWIND)
}

/// # Safety
/// As for [`with_runner`].
unsafe extern "C" fn serve<const SERVICE: usize>(arena: *mut u8, a: u64, b: u64, c: u64) -> u64 {
    let arguments = [a as u16, b as u16, c as u16];
    let work = |runner: &mut WordRunner| runner.cvm.serve_compiled_code(Service::ALL[SERVICE], arguments);
    // SAFETY: the caller's promise.
    unsafe { with_runner(arena, work) }.flatten().map_or(REFUSED, u64::from)
}

/// # Safety
/// As for [`with_runner`].
unsafe extern "C" fn block_move<const IS_COPY: bool>(
    arena: *mut u8,
    target: u64,
    source: u64,
    count: u64,
    stride: i64,
) -> u64 {
    let perform = if IS_COPY { block_moves::copy } else { block_moves::fill };
    let work = |runner: &mut WordRunner| {
        perform(runner.cvm.arena_mut(), target as u16, source as u16, count as u16, stride as i16)
    };
    // SAFETY: the caller's promise.
    unsafe { with_runner(arena, work) }.flatten().map_or(0, |()| count)
}
