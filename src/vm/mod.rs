//! One running Forth system.

mod debugging;
mod devices;
mod ending;
mod evaluation;
mod feed;
mod hosted;
mod idle;
mod input;
mod interrupter;
mod raw;
mod script;
mod snapshots;
mod stage;
mod state;
mod steps;
mod transcript;
mod warnings;

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering;

pub use devices::{Device, Screen};
pub use ending::Position;
use forthwith_jit::Runner;
use forthwith_runtime::{Fault, Guest, Stop};
pub use interrupter::Interrupter;
pub use state::Word;
pub use warnings::Warning;

use self::feed::Feed;
use self::input::Input;
use self::steps::{Account, StepLimit};
use self::transcript::Transcript;
use crate::debug::Debugger;
use crate::dialect::{Dialect, Prompt};
use crate::image::Content;
use crate::isa::Isa;
use crate::{Engine, Error, Image, Machine, ProgramError, ProgramErrorKind, Stats};

/// One guest: its memory, registers and devices. It boots when it is first used, and can move to another thread
/// whenever it is not running.
pub struct Vm {
    runner: Box<dyn Runner>,
    machine: Machine,
    dialect: Option<&'static dyn Dialect>,
    /// Known once the guest has booted, if it is a Forth.
    prompt: Option<Arc<Prompt>>,
    phase: Phase,
    evaluation: Option<Feed>,
    input: Input,
    transcript: Transcript,
    failures: Failures,
    /// What a halted guest had on its stack, until a snapshot has brought it back to its prompt.
    last_stack: Vec<u64>,
    /// What `(BYE)` was given, on a machine that does not keep it.
    exit_status: Option<u8>,
    /// Where the last evaluation was, if the library itself has cut it short.
    stopped_at: Option<Box<Position>>,
    warnings: Vec<Warning>,
    /// See [`pause_for_key_polls`](Self::pause_for_key_polls).
    pauses_for_polls: bool,
    debugger: Option<Box<Debugger>>,
    step_limit: Option<StepLimit>,
    /// Whether the guest is a board that has been found waiting under a step limit, and that only a key can move.
    is_idle: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// On its way to its first prompt.
    Booting,
    /// On its way back to the prompt after an error. What it prints is of no interest.
    Recovering,
    /// Waiting for a line, with nothing open.
    Ready,
    Running,
    Halted,
}

/// The errors that a guest has been left to get over by itself.
#[derive(Default)]
struct Failures {
    /// In a raw run.
    first: Option<ProgramError>,
    /// Since the guest last read a key.
    count: u32,
    unread_keys: usize,
}

/// Why a VM has returned to its host. In every case [`Vm::take_output`] may have something new.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The source has been evaluated to its end.
    Done,
    /// The guest has ended with `BYE` or, if it is no Forth, in any way. See [`Vm::exit_status`].
    Halted,
    /// The program waits for [`Vm::send_input`] or [`Vm::close_input`].
    NeedsInput,
    /// A good deal of output is waiting.
    OutputReady,
    /// An [`Interrupter`] asked for it. The VM can go on from where it was.
    Interrupted,
}

impl Vm {
    /// A new guest with no blocks.
    pub fn new(engine: &Engine, image: &Image) -> Result<Self, Error> {
        let runner = match &image.content {
            Content::Boot(bootable) => bootable.power_on(engine)?,
            Content::Snapshot(_) => image.machine().blank(engine)?,
        };
        let mut vm = Self {
            machine: image.machine().clone(),
            dialect: image.machine().dialect_in(runner.guest()),
            runner,
            prompt: None,
            phase: Phase::Booting,
            evaluation: None,
            input: Input::default(),
            transcript: Transcript::default(),
            failures: Failures::default(),
            last_stack: Vec::new(),
            exit_status: None,
            stopped_at: None,
            warnings: Vec::new(),
            pauses_for_polls: false,
            debugger: None,
            step_limit: None,
            is_idle: false,
        };
        if let Content::Snapshot(snapshot) = &image.content {
            vm.restore(snapshot)?;
        }
        Ok(vm)
    }

    /// What the guest has printed since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        let wants_pause = self.transcript.is_holding() || self.polls_for_input() || self.input.is_live;
        self.guest().devices().console.has_printed.store(wants_pause, Ordering::Relaxed);
        self.transcript.take()
    }

    /// Whether the machine or the image says that the guest is a Forth. Any other program only runs
    /// [raw](Self::run_raw).
    pub fn is_forth(&self) -> bool {
        self.dialect.is_some()
    }

    /// The work done in each tier.
    pub fn stats(&self) -> Stats {
        let cycles = self.debugger.as_ref().and(self.guest().board()).map(|board| board.cycles());
        Stats { cycles, ..Stats::of(&*self.runner) }
    }

    /// The machine that the guest runs on.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    pub(crate) fn dialect(&self) -> Option<&'static dyn Dialect> {
        self.dialect
    }

    /// The instruction set, in the mode that the guest is in.
    pub(crate) fn isa(&self) -> Isa {
        self.guest().board().map_or_else(|| self.machine.isa(), Isa::of_board)
    }

    pub(crate) fn runner(&self) -> &dyn Runner {
        &*self.runner
    }

    pub(crate) fn runner_mut(&mut self) -> &mut dyn Runner {
        &mut *self.runner
    }

    pub(crate) fn guest(&self) -> &dyn Guest {
        self.runner.guest()
    }

    fn guest_mut(&mut self) -> &mut dyn Guest {
        self.runner.guest_mut()
    }

    fn forth(&self) -> Result<(&'static dyn Dialect, Arc<Prompt>), Error> {
        self.dialect.zip(self.prompt.clone()).ok_or(Error::NoPrompt)
    }

    /// Runs the guest until the host has to act, and collects what it printed.
    fn run_guest(&mut self, account: Account) -> Result<Stop, Error> {
        loop {
            let stop = self.run_metered(account);
            self.transcript.collect(&mut self.runner.guest_mut().devices_mut().console);
            let stop = stop?;
            if stop == Stop::NeedsInput && self.is_busy_polling() {
                (self.input.is_polled, self.phase) = (true, Phase::Running);
                return Ok(Stop::OutputReady);
            }
            match stop {
                // A new block has to be read before it can be written, but there is nothing in it to load.
                Stop::Fault(Fault::Block { block })
                    if self.guest().devices().blocks.read_past_the_end()
                        && !self.dialect.is_some_and(|dialect| dialect.reads_to_load(self.guest())) =>
                {
                    self.guest_mut().devices_mut().blocks.forgive(block);
                    continue;
                }
                Stop::NeedsInput => {
                    self.failures.count = 0;
                    self.note_wait();
                    if self.phase == Phase::Booting {
                        let prompt = self.dialect.and_then(|dialect| dialect.learn_prompt(self.guest()));
                        (self.prompt, self.phase) = (prompt.map(Arc::new), Phase::Ready);
                    }
                }
                _ => {}
            }
            return Ok(stop);
        }
    }

    /// Notes an error that the guest is left to get over. One that never reads another key never will.
    fn count_failure(&mut self, fault: Option<Fault>) -> Result<(), Error> {
        const MOST_IN_A_ROW: u32 = 8;
        let unread_keys = self.guest().devices().console.pending_input();
        let count = if unread_keys == self.failures.unread_keys { self.failures.count + 1 } else { 1 };
        (self.failures.count, self.failures.unread_keys) = (count, unread_keys);
        if count <= MOST_IN_A_ROW {
            return Ok(());
        }
        let cause = fault.map_or_else(|| "it aborts".into(), |fault| fault.to_string());
        let message = format!("the system cannot get to its prompt: {cause}");
        Err(ProgramError::new(ProgramErrorKind::Broken, message).into())
    }
}

impl fmt::Debug for Vm {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Vm").field("machine", &self.machine.name()).field("phase", &self.phase).finish_non_exhaustive()
    }
}
