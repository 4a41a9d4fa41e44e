//! Goes from one instruction to the next.
//!
//! Each operation has a function of its own, which ends by calling the next one's with the machine's registers as
//! arguments. The optimiser makes those calls jumps. Nothing relies on that: a chain of calls ends after a short burst.

use super::interpreter::{Abandon, Interpreter};
use super::op::for_each_op;
use super::revision::for_each_revision;
use super::service::Services;
use super::{Cvm, Layout, Observer, Op, Pause, Registers, Revision, Special};
use crate::stack_machine::BURST;
use crate::{Stop, Window};

/// The most instructions that the interpreter runs for one dispatch.
pub const MOST_MERGED: u32 = 3;

#[derive(Clone, Copy)]
pub(super) enum Break {
    Pause(Pause),
    Special(Special),
}

/// All that instructions use but does not fit in the host's registers.
pub(super) struct Context<'a, O> {
    pub memory: Window<'a>,
    pub services: &'a mut Services,
    pub observer: O,
    pub layout: Layout,
    /// Only the flags are current during a burst.
    pub registers: Registers,
    /// Dispatches left in the burst.
    fuel: u32,
    /// The instructions of the burst that have had no dispatch of their own.
    pub merged: u32,
    /// The dispatches that the burst has done without.
    forgone: u32,
    /// Its last instruction will be tried again. It takes its step only then, so that the host cannot sway the count.
    will_retry: bool,
    return_level: u16,
    reason: Option<Break>,
}

impl<O> Context<'_, O> {
    /// Ends the burst after this instruction if the steps that are left may no longer pay for it.
    #[inline(always)]
    pub fn review_burst(&mut self) {
        if self.memory.arena().steps_left() < (MOST_MERGED * BURST).into() {
            self.forgone = std::mem::take(&mut self.fuel);
        }
    }
}

/// Takes the context, then PC, IP, the stack pointers and the top cell.
type Handler<O> = fn(&mut Context<O>, u16, u16, u16, u16, u16);

/// There is a set of handlers for each revision, so that its differences cost nothing.
pub(super) fn interpret<O: Observer>(cvm: &mut Cvm, observer: O, return_level: u16) -> (Break, O) {
    macro_rules! run_revision {
        ($($revision:ident: $spec:ident),*) => {
            match cvm.layout().revision {
                $(Revision::$revision => run::<{ Revision::$revision as usize }, _>(cvm, observer, return_level)),*
            }
        };
    }
    for_each_revision!(run_revision)
}

fn run<const REVISION: usize, O: Observer>(cvm: &mut Cvm, observer: O, return_level: u16) -> (Break, O) {
    let mut context = Context {
        memory: Window::new(&mut cvm.arena),
        layout: cvm.services.layout,
        services: &mut cvm.services,
        observer,
        registers: cvm.registers,
        fuel: 0,
        merged: 0,
        forgone: 0,
        will_retry: false,
        return_level,
        reason: None,
    };
    let reason = loop {
        let Registers { pc, ip, sp, rs, .. } = context.registers;
        let Ok(steps_left) = u64::try_from(context.memory.arena().steps_left()) else {
            // Whether the last pause came before the fetch of the next word depends on the tier.
            let mut interpreter = Interpreter::<REVISION, O> { context: &mut context, ip, sp, rs, top: 0 };
            let pc = pc.unwrap_or_else(|| interpreter.next_word());
            interpreter.end_burst(Some(pc), None);
            break Break::Pause(Pause::Stop(Stop::OutOfSteps));
        };
        if context.memory.arena().take_interrupt() {
            break Break::Pause(Pause::Stop(Stop::Interrupted));
        }
        if cvm.interpreted >= cvm.pause_at {
            break Break::Pause(Pause::Observed);
        }
        let affordable = steps_left / u64::from(MOST_MERGED) + 1;
        let fuel = (cvm.pause_at - cvm.interpreted).min(affordable).min(BURST.into()) as u32;
        (context.fuel, context.merged, context.forgone, context.will_retry) = (fuel, 0, 0, false);
        let mut interpreter = Interpreter::<REVISION, O> { context: &mut context, ip, sp, rs, top: 0 };
        interpreter.reload_top();
        let pc = pc.unwrap_or_else(|| interpreter.next_word());
        interpreter.go_on_at(pc);

        let dispatches = fuel - context.fuel - context.forgone;
        cvm.interpreted += u64::from(dispatches);
        context.memory.arena().take_steps((dispatches + context.merged - u32::from(context.will_retry)).into());
        if let Some(reason) = context.reason {
            break reason;
        }
    };
    cvm.registers = context.registers;
    (reason, context.observer)
}

fn handle<const REVISION: usize, O: Observer, const OP: usize>(
    context: &mut Context<O>,
    pc: u16,
    ip: u16,
    sp: u16,
    rs: u16,
    top: u16,
) {
    let mut interpreter = Interpreter::<REVISION, O> { context, ip, sp, rs, top };
    let pc = match interpreter.step(const { Op::ALL[OP] }, pc) {
        Ok(Some(target)) => target,
        Ok(None) if interpreter.rs > interpreter.context.return_level => interpreter.next_word(),
        Ok(None) => return interpreter.end_burst(None, Some(Break::Pause(Pause::Returned))),
        Err(Abandon::Instruction(reason)) => {
            interpreter.context.will_retry =
                !matches!(reason, Break::Special(_) | Break::Pause(Pause::Stop(Stop::Fault(_))));
            return interpreter.end_burst(Some(pc), Some(reason));
        }
        Err(Abandon::After(target)) => return interpreter.end_burst(target, Some(Break::Pause(Pause::Observed))),
    };
    interpreter.go_on_at(pc)
}

macro_rules! handlers {
    ($($op:ident)*) => { &[$(handle::<REVISION, O, { Op::$op as usize }>),*] };
}

impl<const REVISION: usize, O: Observer> Interpreter<'_, '_, REVISION, O> {
    #[inline(always)]
    fn go_on_at(self, pc: u16) {
        let handlers: &[Handler<O>; Op::ALL.len()] = const { for_each_op!(handlers) };
        let Some(fuel) = self.context.fuel.checked_sub(1) else { return self.end_burst(Some(pc), None) };
        self.context.fuel = fuel;
        handlers[self.decode(pc) as usize](self.context, pc, self.ip, self.sp, self.rs, self.top)
    }

    #[inline(always)]
    fn end_burst(self, pc: Option<u16>, reason: Option<Break>) {
        std::hint::cold_path();
        let Self { context, ip, sp, rs, .. } = self;
        (context.registers, context.reason) = (Registers { pc, ip, sp, rs, ..context.registers }, reason);
    }
}
