//! Goes from one instruction to the next.
//!
//! Each opcode has a function of its own, which ends by calling the next one's with the machine's registers as
//! arguments. The optimiser makes those calls jumps. Nothing relies on that: a chain of calls ends after a short burst.

use std::hint::cold_path;

use super::interpreter::{Abandon, Interpreter, narrow};
use super::window::Window;
use super::{Exception, Flow, Observer, Op, Pause, Registers, Special, Stack, Vm64, execute};
use crate::Stop;
use crate::devices::Devices;
use crate::stack_machine::BURST;

/// Why a burst ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Break {
    Pause(Pause),
    Exception(Exception),
    Special(Special),
}

impl From<Exception> for Break {
    fn from(exception: Exception) -> Self {
        Self::Exception(exception)
    }
}

impl From<Stop> for Break {
    fn from(stop: Stop) -> Self {
        Self::Pause(Pause::Stop(stop))
    }
}

/// All that instructions use but does not fit in the host's registers.
pub(super) struct Context<'a, O> {
    pub memory: Window<'a>,
    pub devices: &'a mut Devices,
    pub observer: O,
    /// Only the depths of the float and locals stacks are current during a burst.
    registers: Registers,
    return_level: usize,
    /// How the last burst ended, and how many of its instructions did not run.
    ending: (Option<Break>, u32),
}

/// Takes the context, then the PC, the depths of the data and return stacks, the top cell, and how many instructions
/// the burst has left.
type Handler<O> = fn(&mut Context<O>, u32, usize, usize, u64, u32);

pub(super) fn interpret<O: Observer<u32>>(vm: &mut Vm64, observer: O, return_level: usize) -> (Break, O) {
    let (memory, devices, registers) = (Window::new(&mut vm.arena), &mut vm.devices, vm.registers);
    let mut context = Context { memory, devices, observer, registers, return_level, ending: (None, 0) };
    let reason = loop {
        let Ok(steps_left) = u64::try_from(context.memory.arena().steps_left()) else { break Stop::OutOfSteps.into() };
        if context.memory.arena().take_interrupt() {
            break Stop::Interrupted.into();
        }
        let fuel = vm.pause_at.saturating_sub(vm.interpreted).min(steps_left + 1).min(BURST.into()) as u32;
        if fuel == 0 {
            break Break::Pause(Pause::Observed);
        }
        let Registers { pc, depths: [data, returns, ..] } = context.registers;
        let top = context.memory.cells(Stack::Data)[data];
        go_on_at(&mut context, pc.into(), data, returns, top, fuel);

        let (reason, fuel_left) = context.ending;
        vm.interpreted += u64::from(fuel - fuel_left);
        context.memory.arena().take_steps((fuel - fuel_left).into());
        if let Some(reason) = reason {
            break reason;
        }
    };
    vm.registers = context.registers;
    (reason, context.observer)
}

fn handle<O: Observer<u32>, const OPCODE: u8>(
    context: &mut Context<O>,
    pc: u32,
    data: usize,
    returns: usize,
    top: u64,
    fuel: u32,
) {
    let [_, _, floats, locals] = context.registers.depths;
    let mut interpreter = Interpreter { context, depths: [data, returns, floats, locals], top };
    let outcome = execute(&mut interpreter, const { Op::decode(OPCODE) }, pc);
    let Interpreter { context, depths, top } = interpreter;
    let (target, pause) = match outcome {
        Ok(Flow::Continue(next)) => (next.into(), None),
        Ok(Flow::Jump(target)) => (target, None),
        Ok(Flow::Return(target)) => (target, (depths[1] < context.return_level).then_some(Pause::Returned)),
        Err(Abandon::Before(target)) => (target, Some(Pause::Observed)),
        Ok(Flow::Special(special)) => {
            return end_burst(context, pc, data, returns, Some(Break::Special(special)), fuel);
        }
        // An instruction that will be tried again counts only then, so that the count does not depend on the host.
        Err(Abandon::Instruction(reason @ Break::Pause(_))) => {
            return end_burst(context, pc, data, returns, Some(reason), fuel + 1);
        }
        Err(Abandon::Instruction(reason)) => return end_burst(context, pc, data, returns, Some(reason), fuel),
    };
    let [data, returns, floats, locals] = depths;
    (context.registers.depths[2], context.registers.depths[3]) = (floats, locals);
    let is_service = const { matches!(Op::decode(OPCODE), Op::Serve(_)) };
    match pause {
        // It may have taken the steps that were to pay for the rest of the burst.
        None if is_service && context.memory.arena().steps_left() < BURST.into() => {
            end_burst(context, narrow(target), data, returns, None, fuel)
        }
        Some(pause) => end_burst(context, narrow(target), data, returns, Some(Break::Pause(pause)), fuel),
        None => go_on_at(context, target, data, returns, top, fuel),
    }
}

macro_rules! handlers {
    ($($high:literal)*) => { [$(handlers!($high: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)),*] };
    ($high:literal: $($low:literal)*) => { [$(handle::<O, { 16 * $high + $low }>),*] };
}

#[inline(always)]
fn go_on_at<O: Observer<u32>>(context: &mut Context<O>, pc: u64, data: usize, returns: usize, top: u64, fuel: u32) {
    let handlers: &[[Handler<O>; 16]; 16] = const { &handlers!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15) };
    let Some(fuel) = fuel.checked_sub(1) else { return end_burst(context, narrow(pc), data, returns, None, 0) };
    match context.memory.get(pc) {
        Some([opcode]) => handlers.as_flattened()[usize::from(opcode)](context, pc as u32, data, returns, top, fuel),
        None => end_burst(context, narrow(pc), data, returns, Some(Exception::InvalidAddress.into()), fuel),
    }
}

#[inline(always)]
fn end_burst<O>(context: &mut Context<O>, pc: u32, data: usize, returns: usize, reason: Option<Break>, fuel: u32) {
    cold_path();
    let [_, _, floats, locals] = context.registers.depths;
    (context.registers, context.ending) = (Registers { pc, depths: [data, returns, floats, locals] }, (reason, fuel));
}
