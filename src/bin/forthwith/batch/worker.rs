//! A thread that runs jobs on one VM, which it rewinds after each. That keeps the VM's compiled code installed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use forthwith::{Error, Stats};

use super::grading::Postlude;
use super::job::Job;
use super::queue::Queue;
use super::results::Results;
use crate::failure::Failure;
use crate::hosting::{Instance, Limits, Outcome, Task, Template, Verdict, lock};
use crate::signals;

pub struct Shared {
    pub template: Template,
    pub limits: Limits,
    pub postlude: Option<Postlude>,
    pub queue: Mutex<Queue>,
    pub results: Results,
}

pub fn work(shared: &Shared) -> Result<Stats, Failure> {
    let mut instance = shared.template.instance()?;
    loop {
        let Some(ticket) = lock(&shared.queue).take()? else { return Ok(instance.vm.stats()) };
        let (id, job) = ticket.entry.parse(shared.limits.time);
        let attempt = catch_unwind(AssertUnwindSafe(|| match job {
            Ok(job) => run(job, &mut instance, shared).unwrap_or_else(|error| Outcome::failed(Verdict::Error, error)),
            Err(outcome) => *outcome,
        }));
        let has_panicked = attempt.is_err();
        let outcome = attempt.unwrap_or_else(|_| Outcome::failed(Verdict::Error, "an internal error stopped the job"));
        if outcome.verdict != Verdict::Ok && signals::wants_to_end().is_some() {
            // It gets no result, so that `--resume` runs it again.
            return Err(Failure::program(format_args!("job {id}: {}", outcome.error.unwrap_or_default())));
        }
        if !shared.results.add(&ticket, outcome.verdict, outcome.to_json(id)) {
            return Ok(instance.vm.stats());
        }
        if has_panicked {
            instance = shared.template.instance()?;
        }
    }
}

fn run(job: Job, instance: &mut Instance, shared: &Shared) -> Result<Outcome, Error> {
    instance.rewind(&shared.template.snapshot)?;
    let (time, steps) = (job.timeout.unwrap_or(shared.limits.time), job.max_steps.or(shared.limits.steps));
    let limits = Limits { time, steps, ..shared.limits };
    let task = Task::start(instance, job.program, limits);
    // A job cannot escape its tests with `BYE`.
    let mut outcome = if shared.postlude.is_some() { task.keeping_state() } else { task }.run_to_end(instance);
    if job.dumps && outcome.verdict == Verdict::Ok {
        outcome = add_dump(outcome, instance, limits);
    }
    if let Some(postlude) = shared.postlude.as_ref().filter(|_| outcome.verdict == Verdict::Ok) {
        outcome = postlude.run(outcome, instance, limits);
    }
    Ok(job.expectation.judge(outcome, instance.vm.cell_bits()))
}

fn add_dump(outcome: Outcome, instance: &Instance, limits: Limits) -> Outcome {
    let range = outcome
        .stack
        .last_chunk()
        .and_then(|&[start, end]| Some((start.try_into().ok()?, end.checked_sub(start)? as usize)));
    let (verdict, cause) = match range.and_then(|(start, size)| instance.vm.read_memory(start, size).ok()) {
        Some(bytes) if bytes.len() <= limits.output => return Outcome { dump: Some(bytes.into()), ..outcome },
        Some(_) => (Verdict::Limit, format!("the dump has more than {} bytes", limits.output)),
        None => (Verdict::Error, "`dump` needs a start and an end address on top of the stack".into()),
    };
    Outcome { verdict, error: Some(cause), ..outcome }
}
