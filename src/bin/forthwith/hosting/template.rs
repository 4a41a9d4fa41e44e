//! The state that every VM starts from: the image, booted once and given its prelude.

use std::io::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use forthwith::inspect::Purpose;
use forthwith::{Engine, Error, FileAccess, Image, Snapshot, Source, Stats, Status, Vm};

use super::disk::{Base, Disk};
use super::watchdog::{self, Alarm};
use super::{Blocks, HostOptions, Layer, Limits, Outcome, Program, Task, Verdict, Writes, no_thread};
use crate::failure::{Failure, print_error, warn};
use crate::signals::{Clock, while_reading};

pub struct Template {
    pub engine: Engine,
    pub snapshot: Snapshot,
    pub blocks: Arc<dyn Layer>,
    /// The work that went into it.
    pub stats: Stats,
    pub has_prompt: bool,
    pub max_blocks: usize,
    files: Option<FileAccess>,
    tail: String,
}

/// A VM with blocks of its own.
pub struct Instance {
    pub vm: Vm,
    pub writes: Writes,
    /// If not, programs are typed at its raw console.
    pub has_prompt: bool,
}

impl Template {
    /// `set_up` comes before any of the user's code runs, if the guest is a Forth.
    pub fn prepare(
        options: &HostOptions,
        set_up: fn(&mut Instance, Limits) -> Result<(), Error>,
    ) -> Result<Self, Failure> {
        watchdog::start().map_err(no_thread)?;
        let guest = &options.guest;
        // Any of these files may be a pipe that stays silent.
        let clock = guest.timeout.map(|timeout| Clock::start(Some(timeout))).transpose().map_err(Failure::usage)?;
        let (image, prelude) = (
            guest.image()?,
            options
                .prelude
                .iter()
                .map(|path| while_reading(path, || Source::open(path)))
                .collect::<Result<Vec<_>, _>>()?,
        );
        let (engine, file) = (guest.engine(Purpose::Hosting { cache_limit: options.code_cache }), guest.block_file()?);
        clock.into_iter().for_each(Clock::stop);
        // The prelude has no step limit. But only metered code is of use to metered jobs, and only a metered board is
        // sure to be found waiting at the same place each time.
        let steps = (guest.max_steps.is_some() || image.machine().has_real_cpu()).then_some(u64::MAX);
        let time = guest.timeout.unwrap_or(Duration::from_secs(u32::MAX.into()));
        let limits = Limits { time, output: Vm::OUTPUT_LIMIT, steps };

        let mut vm = guest.vm(&engine, &image)?;
        vm.limit_steps(steps);
        let files = guest.folders()?;
        files.iter().for_each(|access| vm.set_files(access));
        let writes = Writes::new(usize::MAX);
        let below = Arc::new(Base { file: file.clone(), changed: Blocks::new() });
        vm.set_blocks(Disk { writes: writes.clone(), below });
        let has_prompt = boot(&mut vm, limits)?;
        let mut instance = Instance { vm, writes, has_prompt };
        if has_prompt {
            if let Some(hint) = instance.vm.machine().missing_stack_hint() {
                warn(format_args!("no stack can be shown: the machine file has no {hint}"));
            }
            set_up(&mut instance, limits)?;
        }

        let program = Program { sources: guest.blocks_to_load().chain(prelude).collect(), input: Vec::new() };
        if !program.sources.is_empty() {
            show(Task::start(&mut instance, program, limits).keeping_state().run_to_end(&mut instance))?;
        }
        Ok(Self {
            engine,
            snapshot: instance.vm.snapshot()?,
            blocks: Arc::new(Base { file, changed: instance.writes.take() }),
            stats: instance.vm.stats(),
            has_prompt,
            max_blocks: options.max_blocks,
            files,
            tail: guest.tail.clone().unwrap_or_default(),
        })
    }

    pub fn no_writes(&self) -> Writes {
        Writes::new(self.max_blocks)
    }

    pub fn instance(&self) -> Result<Instance, Error> {
        self.instance_from(&self.snapshot, self.no_writes(), Arc::clone(&self.blocks))
    }

    /// A VM that has a past of its own.
    pub fn instance_from(&self, state: &Snapshot, writes: Writes, below: Arc<dyn Layer>) -> Result<Instance, Error> {
        let mut vm = Vm::new(&self.engine, &Image::from(state.clone()))?;
        self.stats.cycles.map(|_| vm.count_cycles()).transpose()?;
        vm.set_command_tail(self.tail.as_bytes());
        vm.set_blocks(Disk { writes: writes.clone(), below });
        self.files.iter().for_each(|access| vm.set_files(access));
        Ok(Instance { has_prompt: has_prompt(&mut vm)?, vm, writes })
    }
}

/// Returns whether the guest has a prompt.
fn boot(vm: &mut Vm, limits: Limits) -> Result<bool, Failure> {
    let _alarm = Alarm::set(Instant::now() + limits.time, vm.interrupter());
    match has_prompt(vm) {
        Err(Error::Interrupted) => {
            Err(Failure::limit(vm.position().describe(&format!("{} while booting", limits.timeout_message()))))
        }
        has_prompt => Ok(has_prompt?),
    }
}

/// Boots a Forth to find out.
fn has_prompt(vm: &mut Vm) -> Result<bool, Error> {
    match vm.is_forth().then(|| vm.stack64()) {
        None | Some(Err(Error::NoPrompt)) => Ok(false),
        Some(stack) => stack.map(|_| true),
    }
}

/// Standard output is for results, so what the prelude prints goes to standard error.
fn show(Outcome { verdict, mut output, error, warnings, .. }: Outcome) -> Result<(), Failure> {
    if output.last().is_some_and(|&last| last != b'\n') {
        output.push(b'\n');
    }
    _ = std::io::stderr().write_all(&output);
    warnings.into_iter().for_each(print_error);
    let Some(error) = error else { return Ok(()) };
    if matches!(verdict, Verdict::Timeout | Verdict::Limit) {
        return Err(Failure::limit(format_args!("the prelude was stopped: {error}")));
    }
    print_error(error);
    Err(Failure::silent(if verdict == Verdict::Invalid { Failure::USAGE } else { Failure::PROGRAM }))
}

impl Instance {
    pub(super) fn resume(&mut self) -> Result<Status, Error> {
        if self.has_prompt { self.vm.resume() } else { self.vm.run_raw() }
    }

    pub fn resume_until(&mut self, pause: Instant) -> Result<Status, Error> {
        let _alarm = Alarm::set(pause, self.vm.interrupter());
        self.resume()
    }

    /// Sends text as a terminal would, with the Enter key to end each line.
    pub fn type_raw(&mut self, text: &[u8]) {
        let keys: Vec<_> = text.iter().map(|&byte| if byte == b'\n' { b'\r' } else { byte }).collect();
        self.vm.send_text(&keys);
    }

    /// Undoes all that has happened since a snapshot.
    pub fn rewind(&mut self, state: &Snapshot) -> Result<(), Error> {
        self.writes.take();
        self.vm.restore(state)
    }
}
