//! Runs a board one instruction at a time, and counts its clock cycles. Ordinary runs do not come here.

use super::{Board, Pause};
use crate::cpu::{Executed, Jump, Registers, Trace, Tracer};
use crate::{Arena, Stop};

#[derive(Default)]
pub(super) struct Stepping {
    cycles: u64,
    /// What the last step did, unless its instruction has to be run again.
    trace: Option<Trace>,
    steps_in_slice: u32,
}

impl Tracer for Stepping {
    fn sees(&mut self, _: &Registers, _: &Arena, trace: &Trace) -> bool {
        self.trace = Some(trace.clone());
        false
    }
}

impl Board {
    /// The clock cycles of all [single steps](crate::Guest::single_step) so far.
    pub fn cycles(&self) -> u64 {
        self.stepping.cycles
    }

    /// The addresses that the last single step loaded from.
    pub fn last_loads(&self) -> impl Iterator<Item = u32> {
        let accesses = self.stepping.trace.iter().flat_map(|trace| &trace.accesses);
        accesses.filter(|access| !access.is_store).map(|access| access.address)
    }

    pub fn last_jump(&self) -> Option<Jump> {
        self.stepping.trace.as_ref()?.jump
    }

    /// Entering the handler of an interrupt is a step of its own.
    pub(super) fn step_and_count(&mut self) -> Option<Stop> {
        self.stepping.trace = None;
        self.stepping.steps_in_slice = (self.stepping.steps_in_slice + 1) % Self::SLICE;
        if self.arena.take_interrupt() {
            return Some(Stop::Interrupted);
        } else if self.stepping.steps_in_slice == 0
            && let Some(stop) = self.end_slice()
        {
            return Some(stop);
        } else if let Err(stop) = self.steps_until_check() {
            return Some(stop);
        }
        let (model, before) = (self.machine.model, self.registers.clone());
        if !self.runs_freely() {
            if let Err(stop) = self.wake() {
                return Some(stop);
            } else if self.registers != before {
                self.stepping.cycles += u64::from((model.interrupt_cycles)(&before));
                return None;
            }
        }
        let code = [0, 1, 2, 3]
            .map(|offset| self.arena.bytes()[(before.pc & !0xffff | (before.pc + offset) & 0xffff) as usize]);
        let mut stepping = std::mem::take(&mut self.stepping);
        let ending = self.with_cpu(&mut 1, |model, registers, run| (model.trace)(registers, run, &mut stepping));
        if let Some(trace) = &stepping.trace {
            stepping.cycles +=
                u64::from((model.cycles)(&Executed { before: &before, code, after: &self.registers, trace }));
        }
        self.stepping = stepping;
        if let Some(Pause::Stop(stop)) = self.pause_after(ending) { Some(stop) } else { None }
    }
}
