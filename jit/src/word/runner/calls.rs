//! The runner's side of the [`abi`](crate::word::abi): it calls compiled code, and is called back.
//!
//! Compiled frames cannot be unwound by a panic. One in a callback, as from a host's device, is therefore caught there.
//! The frames then return as they would for an interrupt, and the panic goes on from the call that made them.
#![allow(unsafe_code)]

use std::panic::{self, AssertUnwindSafe};

use forthwith_runtime::{Arena, Guest};

use super::WordRunner;
use super::block_moves::BlockMove;
use super::machine::{Machine, Registers};
use crate::word::abi::{HostFunctions, Outcomes, SCRATCH_OFFSET, Scratch};
use crate::word::deopt::{DeoptState, ExitRecord};
use crate::word::ir::{Stack, Storage};

/// The most of the host's stack that compiled code may take before it unwinds.
const MOST_HOST_STACK: usize = 256 * 1024;
/// What the interpreter needs, since compiled code may call it at any depth.
const INTERPRETER_STACK: usize = 64 * 1024;

#[repr(C)]
struct Results {
    outcome: i64,
    detail: usize,
}

impl Results {
    /// # Safety
    /// They must be those of an exit, from a unit that stays alive for `'a`.
    unsafe fn record<'a>(&self) -> Option<&'a ExitRecord> {
        // SAFETY: after an exit, the detail is null or points into the unit's records.
        unsafe { std::ptr::with_exposed_provenance::<ExitRecord>(self.detail).as_ref() }
    }
}

/// Cells travel in whole registers. The bits that a cell lacks mean nothing.
type UnitFunction = unsafe extern "C" fn(arena: *mut u8, ip: u64, sp: i64, rs: i64, top: u64) -> Results;

fn scratch(arena: *mut u8) -> *mut Scratch {
    const { assert!(size_of::<Scratch>() <= Arena::SCRATCH_SIZE) };
    arena.wrapping_offset(SCRATCH_OFFSET as isize).cast()
}

#[inline(always)]
fn host_stack_pointer() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

impl<M: Machine> WordRunner<M> {
    /// Lets compiled code have half of what this thread can spare. The rest is for the host's devices.
    pub(super) fn set_host_stack_limit(&mut self) {
        let spare = stacker::remaining_stack().map_or(INTERPRETER_STACK, |left| left.saturating_sub(INTERPRETER_STACK));
        self.scratch().host_stack_limit = host_stack_pointer().saturating_sub(MOST_HOST_STACK.min(spare / 2));
    }

    pub(super) fn host_functions() -> HostFunctions {
        // Each service has a function of its own, since most calls do little more than find out what is wanted.
        macro_rules! services {
            ($($high:literal)*) => { [$(services!($high: 0 1 2 3 4 5 6 7)),*] };
            ($high:literal: $($low:literal)*) => { [$(serve::<M, { 8 * $high + $low }> as *const () as usize),*] };
        }
        let services = services!(0 1 2 3 4 5 6 7);
        HostFunctions {
            interpret: interpret::<M> as *const () as usize,
            resume: resume::<M> as *const () as usize,
            services: std::array::from_fn(|number| services.as_flattened()[number]),
            block_moves: [block_move::<M, false>, block_move::<M, true>].map(|function| function as *const () as usize),
        }
    }

    /// Tells compiled code where the table of words is now.
    pub(super) fn publish_words(&mut self) {
        let (words, last_word) = (self.words.slots.as_ptr(), self.words.slots.len() - 1);
        let scratch = self.scratch();
        (scratch.words, scratch.last_word) = (words, last_word);
    }

    /// Runs installed code, which starts at `address` and is for the guest's present place, and takes in where it ends.
    /// Returns whether that was by a return.
    pub(super) fn call_unit(&mut self, address: usize) -> bool {
        let (arena, top) = (self.machine.guest().arena().base(), self.machine.top());
        let Registers { ip, pointers: [sp, rs, ..], .. } = self.lend_registers();
        self.depth += 1;
        // SAFETY: the scratch area is this runner's, aligned and in its arena. The address is that of a unit with this
        // signature, which touches only the arena, and stays alive until `depth` is back to 0. The runner is not used
        // until the call returns, except through the pointer lent here.
        let results = unsafe {
            let scratch = scratch(arena);
            let outer = std::mem::replace(&mut (*scratch).runner, std::ptr::from_mut(self).cast());
            let code = std::mem::transmute::<*const u8, UnitFunction>(std::ptr::with_exposed_provenance(address));
            let results = code(arena, ip.into(), sp.into(), rs.into(), top);
            (*scratch).runner = outer;
            results
        };
        let has_returned = results.outcome != Outcomes(M::CELL).exited();
        // SAFETY: they come from a unit that was called with these pointers.
        unsafe { self.take_in(results, [sp, rs]) };
        self.depth -= 1;
        has_returned
    }

    /// Gives the machine's registers, and puts those in the scratch area that compiled code finds there.
    #[inline(always)]
    fn lend_registers(&mut self) -> Registers {
        let (registers, scratch) = (self.machine.registers(), self.scratch());
        (scratch.pointers, scratch.flags) = (registers.pointers.map(i64::from), registers.flags);
        registers
    }

    /// Gives the interpreter the state that a unit has left, and goes on with any panic that has waited for that.
    ///
    /// # Safety
    /// The results must be those of a unit that is still alive.
    unsafe fn take_in(&mut self, results: Results, [sp, rs]: [i32; 2]) {
        if let Some((ip, [sp_moved, rs_moved])) = Outcomes(M::CELL).unpack(results.outcome) {
            self.stand_at(None, ip, [sp + sp_moved, rs + rs_moved], results.detail as u64);
            return self.note_crossings(1);
        }
        // SAFETY: it is an exit, and the caller's promise.
        let record = unsafe { results.record() };
        record.inspect(|record| self.take_steps(record.uncharged_steps));
        if let Some(state) = record.and_then(|record| record.state.as_ref()) {
            self.materialise(state);
        }
        if let Some(payload) = self.panic.take() {
            panic::resume_unwind(payload);
        }
        record.inspect(|record| self.note_exit(record));
    }

    /// Completes the guest's state after a side exit.
    fn materialise(&mut self, state: &DeoptState) {
        // SAFETY: as in `scratch`. Setting the machine's cells and registers does not touch that area.
        let &Scratch { mut flags, pointers, ref saved, .. } = unsafe { &*scratch(self.machine.guest().arena().base()) };
        let (target, value) = (self.machine.target(), state.evaluate(M::CELL, saved));
        let pointer = |stack: Stack, height: i32| pointers[stack as usize] as i32 + height * target.stride(stack);
        for &(place, operand) in &state.cells {
            match place {
                Storage::Top(stack, at) => {
                    self.machine.set_cell(stack, pointer(stack, at.height(stack)), value(operand))
                }
                Storage::Flag(flag) => flags[flag as usize] = value(operand) as u16,
                Storage::Memory(..) | Storage::Operand(_) => unreachable!("these are stored at once"),
            }
        }
        let (iterations, steps_each) = state.uncharged_iterations;
        self.take_steps(value(iterations) as i64 * steps_each);
        let pointers = Stack::ALL.map(|stack| pointer(stack, state.position.height(stack)));
        self.machine.set_registers(Registers { pc: state.pc, ip: value(state.ip) as u32, pointers, flags });
    }

    #[inline(always)]
    fn stand_at(&mut self, pc: Option<u32>, ip: u32, [sp, rs]: [i32; 2], top: u64) {
        let &mut Scratch { flags, pointers: [.., floats, locals], .. } = self.scratch();
        self.machine.set_registers(Registers { pc, ip, pointers: [sp, rs, floats as i32, locals as i32], flags });
        self.machine.set_cell(Stack::Data, sp, top);
    }

    #[inline(always)]
    pub(super) fn scratch(&mut self) -> &mut Scratch {
        // SAFETY: the scratch area is in the arena and aligned, and any bytes are valid there. No compiled code runs
        // while the runner is borrowed.
        unsafe { &mut *scratch(self.machine.guest().arena().base()) }
    }

    /// Finishes the callee of a compiled call that was made with these pointers, and says what a unit would. `None` if
    /// every compiled frame must return.
    fn finish_call(&mut self, [sp, rs]: [i32; 2]) -> Option<Results> {
        self.is_unwinding |= host_stack_pointer() < self.scratch().host_stack_limit;
        let may_go_on = self.run_to_return(rs);
        // The caller goes on without a poll, which it may only if its reserve is whole.
        self.is_unwinding |= self.steps_left() < 0;
        (may_go_on && !self.is_unwinding).then(|| {
            self.note_entry();
            let Registers { ip, pointers: [new_sp, new_rs, ..], .. } = self.lend_registers();
            Results {
                outcome: Outcomes(M::CELL).pack(ip, [new_sp - sp, new_rs - rs]),
                detail: self.machine.top() as usize,
            }
        })
    }
}

/// Does a callback's work with the runner. If that panics, the panic is kept, and the result is `None`.
///
/// # Safety
/// Only for a unit to call, with its own arena, while [`WordRunner::call_unit`] waits for it.
#[inline(always)]
unsafe fn with_runner<M: Machine, T>(arena: *mut u8, work: impl FnOnce(&mut WordRunner<M>) -> Option<T>) -> Option<T> {
    // SAFETY: `call_unit` has lent the runner.
    let runner = unsafe { &mut *(*scratch(arena)).runner.cast::<WordRunner<M>>() };
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(runner)));
    outcome.map_err(|payload| (runner.panic, runner.is_unwinding) = (Some(payload), true)).ok()?
}

/// The interpreter has the state, and every compiled frame must return.
fn unwind<M: Machine>() -> Results {
    Results { outcome: Outcomes(M::CELL).exited(), detail: 0 }
}

/// # Safety
/// As for [`with_runner`].
unsafe extern "C" fn interpret<M: Machine>(arena: *mut u8, ip: u64, sp: i64, rs: i64, top: u64, word: u64) -> Results {
    let work = |runner: &mut WordRunner<M>| {
        // A word that is too large for an address is as invalid as 0.
        let [word, ip] = [word, ip].map(|cell| (cell & M::CELL.largest()).try_into().unwrap_or(0));
        runner.stand_at(Some(word), ip, [sp as i32, rs as i32], top);
        runner.note_call(word);
        runner.finish_call([sp as i32, rs as i32])
    };
    // SAFETY: the caller's promise.
    unsafe { with_runner(arena, work) }.unwrap_or_else(unwind::<M>)
}

/// # Safety
/// As for [`with_runner`], with the callee's results and the pointers that it was given.
unsafe extern "C" fn resume<M: Machine>(arena: *mut u8, outcome: i64, detail: usize, sp: i64, rs: i64) -> Results {
    let work = |runner: &mut WordRunner<M>| {
        let results = Results { outcome, detail };
        // SAFETY: the caller's promise.
        let exit = (outcome == Outcomes(M::CELL).exited()).then(|| unsafe { results.record() });
        let has_state = exit.is_none_or(|record| record.is_some_and(|record| record.state.is_some()));
        // The frames that an exception has left have nothing to finish.
        if !has_state && runner.is_throwing && runner.machine.registers().rs() < rs as i32 {
            exit.flatten().inspect(|record| runner.take_steps(record.uncharged_steps));
            return None;
        }
        // SAFETY: the same.
        unsafe { runner.take_in(results, [sp as i32, rs as i32]) };
        runner.finish_call([sp as i32, rs as i32])
    };
    // SAFETY: the same.
    unsafe { with_runner(arena, work) }.unwrap_or_else(unwind::<M>)
}

/// # Safety
/// As for [`with_runner`].
unsafe extern "C" fn serve<M: Machine, const NUMBER: usize>(arena: *mut u8) -> u64 {
    // SAFETY: the machine's services do not touch the scratch area.
    let operands = unsafe { &mut (*scratch(arena)).operands };
    let work = |runner: &mut WordRunner<M>| runner.machine.serve::<NUMBER>(operands).then_some(());
    // SAFETY: the caller's promise.
    unsafe { with_runner(arena, work) }.is_none().into()
}

/// # Safety
/// As for [`with_runner`].
unsafe extern "C" fn block_move<M: Machine, const IS_COPY: bool>(
    arena: *mut u8,
    target: u64,
    source: u64,
    count: u64,
    stride: i64,
    steps_each: u64,
) -> u64 {
    let work = |runner: &mut WordRunner<M>| {
        let steps = i64::try_from(count.checked_mul(steps_each)?).ok().filter(|&steps| steps <= runner.steps_left())?;
        let (plain_memory, arena) = (runner.target.plain_memory(), runner.machine.guest_mut().arena_mut());
        let block_move = BlockMove { arena, plain_memory, count, stride };
        let moved = if IS_COPY { block_move.copy(target, source) } else { block_move.fill(target, source) };
        moved.map(|()| runner.take_steps(steps))
    };
    // SAFETY: the caller's promise.
    unsafe { with_runner(arena, work) }.map_or(0, |()| count)
}
