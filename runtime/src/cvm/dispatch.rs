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
    /// Instructions left in the burst.
    fuel: u32,
    return_level: u16,
    reason: Option<Break>,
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
        return_level,
        reason: None,
    };
    let reason = loop {
        if context.memory.arena().take_interrupt() {
            break Break::Pause(Pause::Stop(Stop::Interrupted));
        }
        if cvm.interpreted >= cvm.pause_at {
            break Break::Pause(Pause::Observed);
        }
        let fuel = (cvm.pause_at - cvm.interpreted).min(BURST.into()) as u32;
        context.fuel = fuel;
        let Registers { pc, ip, sp, rs, .. } = context.registers;
        let mut interpreter = Interpreter::<REVISION, O> { context: &mut context, ip, sp, rs, top: 0 };
        interpreter.reload_top();
        let pc = pc.unwrap_or_else(|| interpreter.next_word());
        interpreter.go_on_at(pc);

        cvm.interpreted += u64::from(fuel - context.fuel);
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
        Err(Abandon::Instruction(reason)) => return interpreter.end_burst(Some(pc), Some(reason)),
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
