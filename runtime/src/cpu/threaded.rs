//! The interpreter's loop: a function for each opcode, which ends by calling the function of the next.
//!
//! The optimiser turns those calls into jumps. Each opcode then has its own indirect branch to predict and its own
//! registers, which a `match` in a loop does not get. Rust does not promise this, so a chain of calls is kept short.

use super::interpreter::{Ending, Interpreter, Run, Surroundings};
use super::{Core, Cpu, Jump, Registers, Watcher};

/// The most instructions in one chain of calls.
const CHAIN: u32 = match (cfg!(specialized), cfg!(optimised)) {
    (true, _) => 512,
    (_, true) => 16,
    _ => 1,
};

pub(super) fn interpret<C: Cpu>(registers: &mut Registers, run: &mut Run, mut watcher: Option<Watcher>) -> Ending {
    let watcher = watcher.as_mut().map(Watcher::reborrow);
    Surroundings::<C>::with(registers, run, |around| {
        around.watcher = watcher;
        while around.reserve > 0 && around.ending.is_none() {
            let fuel = around.reserve.min(CHAIN);
            around.reserve -= fuel;
            dispatch(around, around.registers.pc, fuel);
        }
    })
}

#[inline(always)]
fn dispatch<C: Cpu>(around: &mut Surroundings<C>, pc: u32, fuel: u32) {
    match fuel.checked_sub(1) {
        Some(fuel) => handler::<C>(around.memory.get(pc))(around, pc, fuel),
        None => around.registers.pc = pc,
    }
}

/// Takes the address of its instruction, and the fuel left in the chain once that is paid for.
type Handler<C> = fn(&mut Surroundings<C>, u32, u32);

/// Each handler is a copy of the decoder, folded down to one instruction.
#[cfg(specialized)]
#[inline(always)]
fn handler<C: Cpu>(opcode: u8) -> Handler<C> {
    fn only<C: Cpu, const OPCODE: u8>(around: &mut Surroundings<C>, pc: u32, fuel: u32) {
        perform(around, pc, fuel, OPCODE);
    }
    macro_rules! table {
        ($($digit:literal)*) => { table!(@rows [$($digit)*] $($digit)*) };
        (@rows $columns:tt $($row:literal)*) => { [$(table!(@row $row $columns)),*] };
        (@row $row:literal [$($column:literal)*]) => { [$(only::<C, { 16 * $row + $column }>),*] };
    }
    let table: &[[Handler<C>; 16]; 16] = const { &table!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    table.as_flattened()[usize::from(opcode)]
}

#[cfg(not(specialized))]
fn handler<C: Cpu>(_: u8) -> Handler<C> {
    |around, pc, fuel| perform(around, pc, fuel, around.memory.get(pc))
}

#[inline(always)]
fn perform<C: Cpu>(around: &mut Surroundings<C>, pc: u32, fuel: u32, opcode: u8) {
    let mut m = Interpreter::<C, false>::at(around, pc, fuel);
    m.opcode();
    C::execute(&mut m, opcode);
    let Interpreter { pc, fuel, jump, .. } = m;
    match jump {
        Some(jump) if pc == around.breakpoint => look(around, pc, fuel, jump),
        Some(jump) if around.watcher.is_some() => glance(around, pc, fuel, jump),
        _ => dispatch(around, pc, fuel),
    }
}

#[inline(always)]
fn glance<C: Cpu>(around: &mut Surroundings<C>, pc: u32, fuel: u32, jump: Jump) {
    let Surroundings { registers, memory, watcher, .. } = around;
    let is_of_interest = watcher.as_mut().is_some_and(|Watcher { filter, entry_filter, .. }| {
        filter.passes(jump)
            && entry_filter.is_none_or(|entry_filter| entry_filter.may_hold(pc, jump, registers, memory.arena()))
    });
    if is_of_interest { look(around, pc, fuel, jump) } else { dispatch(around, pc, fuel) }
}

#[inline(never)]
fn look<C: Cpu>(around: &mut Surroundings<C>, pc: u32, fuel: u32, jump: Jump) {
    around.registers.pc = pc;
    let Surroundings { registers, memory, watcher, breakpoint, .. } = around;
    let ending = if pc == *breakpoint {
        Ending::Breakpoint
    } else if watcher.as_mut().is_some_and(|watcher| watcher.hook.sees(registers, memory.arena(), jump)) {
        Ending::Observed
    } else {
        return dispatch(around, pc, fuel);
    };
    (around.ending, around.reserve) = (Some(ending), around.reserve + fuel);
}
