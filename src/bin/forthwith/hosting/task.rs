//! Runs one program within its limits, all at once or a slice at a time.

use std::time::Instant;

use forthwith::{Error, Source, Status, Warning};

use super::watchdog::Alarm;
use super::{Instance, Limits, Outcome, Verdict};
use crate::signals::{self, Clock};

#[derive(Default)]
pub struct Program {
    pub sources: Vec<Source>,
    /// All that `KEY` will read.
    pub input: Vec<u8>,
}

pub struct Task {
    later_sources: std::vec::IntoIter<Source>,
    limits: Limits,
    start: Instant,
    output: Vec<u8>,
    /// The stack that the program has ended with, while the guest is still on its way back to the prompt.
    last_stack: Option<Vec<u64>>,
    /// Whether the VM is to be used again as the program leaves it.
    keeps_state: bool,
}

impl Task {
    /// Begins a program whose VM will be restored afterwards.
    pub fn start(instance: &mut Instance, program: Program, limits: Limits) -> Self {
        instance.vm.limit_steps(limits.steps);
        Self::follow(instance, program, limits)
    }

    /// Begins a program that has only the steps that the last one has left.
    pub fn follow(instance: &mut Instance, program: Program, limits: Limits) -> Self {
        let (vm, mut later_sources) = (&mut instance.vm, program.sources.into_iter());
        vm.discard_input();
        if instance.has_prompt {
            vm.start(later_sources.next().unwrap_or_else(|| "".into()));
            vm.send_input(&program.input);
            vm.close_input();
        } else {
            later_sources.by_ref().for_each(|source| instance.type_raw(source.text()));
            instance.vm.send_input(&program.input);
        }
        Self { later_sources, limits, start: Instant::now(), output: Vec::new(), last_stack: None, keeps_state: false }
    }

    /// Has a program that succeeds leave its VM ready for a snapshot, even after `BYE`.
    pub fn keeping_state(self) -> Self {
        Self { keeps_state: true, ..self }
    }

    pub fn run_to_end(mut self, instance: &mut Instance) -> Outcome {
        loop {
            if let Some(outcome) = self.run_until(instance, self.deadline()) {
                return outcome;
            }
        }
    }

    /// `None` if the program is still running at the pause.
    pub fn run_until(&mut self, instance: &mut Instance, pause: Instant) -> Option<Outcome> {
        let pause = pause.min(self.deadline());
        let _alarm = Alarm::set(pause, instance.vm.interrupter());
        let outcome = loop {
            instance.vm.pause_after_output(self.limits.output.saturating_sub(self.output.len()));
            let ending = self.step(instance);
            self.output.append(&mut instance.vm.take_output());
            let broken_limit = self.broken_limit(instance, ending.as_ref().err());
            if let Some(outcome) =
                broken_limit.or_else(|| ending.unwrap_or_else(|error| Some(failure(error, instance))))
            {
                break outcome;
            }
            match Instant::now() {
                now if now >= self.deadline() => {
                    break Outcome::failed(
                        Verdict::Timeout,
                        instance.vm.position().describe(&self.limits.timeout_message()),
                    );
                }
                _ if signals::wants_to_end().is_some() => {
                    break Outcome::failed(Verdict::Timeout, instance.vm.position().describe("interrupted"));
                }
                now if now >= pause => return None,
                _ => {}
            }
        };
        if outcome.verdict == Verdict::Timeout {
            // The last of the output is held back while the guest runs.
            instance.vm.cancel();
            self.output.append(&mut instance.vm.take_output());
        }
        self.output.truncate(self.limits.output);
        let warnings = instance.vm.take_warnings().iter().map(Warning::to_string).collect();
        let (output, steps) = (std::mem::take(&mut self.output), instance.vm.steps());
        Some(Outcome { output, warnings, time: self.start.elapsed(), steps, ..outcome })
    }

    pub fn output_size(&self) -> usize {
        self.output.len()
    }

    fn deadline(&self) -> Instant {
        self.start + self.limits.time
    }

    /// Runs the guest until it returns to the host.
    fn step(&mut self, instance: &mut Instance) -> Result<Option<Outcome>, Error> {
        if let Some(stack) = &mut self.last_stack {
            return match instance.vm.snapshot() {
                Err(Error::Interrupted) => Ok(None),
                revival => revival.map(|_| Some(Outcome { stack: std::mem::take(stack), ..Outcome::default() })),
            };
        }
        let status = instance.resume()?;
        let vm = &mut instance.vm;
        if status == Status::Done
            && let Some(source) = self.later_sources.next()
        {
            vm.start(source);
            return Ok(None);
        }
        Ok(match status {
            Status::Halted | Status::Done if vm.exit_status() != 0 => {
                Some(Outcome::failed(Verdict::Error, format_args!("the guest ended with status {}", vm.exit_status())))
            }
            Status::Halted | Status::NeedsInput if !instance.has_prompt => Some(Outcome::default()),
            Status::Halted if self.keeps_state => {
                self.last_stack = Some(vm.stack64()?);
                None
            }
            Status::Halted | Status::Done => Some(Outcome { stack: vm.stack64()?, ..Outcome::default() }),
            _ => None,
        })
    }

    /// `error` is what the program has just failed with, after which its VM is elsewhere.
    fn broken_limit(&self, instance: &Instance, error: Option<&Error>) -> Option<Outcome> {
        let cause = match instance.writes.exceeded_limit() {
            Some(limit) => format!("the program wrote more than {limit} blocks"),
            None if self.output.len() > self.limits.output => Error::OutputLimit(self.limits.output).to_string(),
            None => return None,
        };
        let mut position = instance.vm.position();
        if let Some(Error::Program(error)) = error {
            (position.location, position.words) = (error.location.clone(), error.words.clone());
            position.registers.clear();
        }
        Some(Outcome::failed(Verdict::Limit, position.describe(&cause)))
    }
}

fn failure(error: Error, instance: &Instance) -> Outcome {
    match error {
        Error::Text { .. } => Outcome::failed(Verdict::Invalid, error),
        Error::StepLimit(_) => Outcome::failed(Verdict::Limit, instance.vm.position().describe(&error.to_string())),
        _ => Outcome::failed(Verdict::Error, error),
    }
}

impl Limits {
    pub fn timeout_message(&self) -> String {
        Clock::timeout_message(self.time)
    }
}
