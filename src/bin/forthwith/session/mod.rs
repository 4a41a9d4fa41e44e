//! One guest joined to the process's standard streams.

mod commands;
mod keyboard;
mod line_editor;
mod monitor;
mod perf_map;
mod program;
pub mod prompt;
pub mod raw;
mod sampler;
mod stats;
mod watchers;

use std::io::{self, Write};
use std::time::Duration;

use forthwith::blocks::BlockFile;
use forthwith::inspect::Purpose;
use forthwith::{Engine, Error, Position, Source, Status, Vm};
use rustix::stdio::{stderr, stdout};
use signal_hook::consts::SIGINT;

pub use self::monitor::DebugFlags;
use self::perf_map::PerfMap;
pub use self::program::{Program, evaluate_input};
pub use self::stats::show_time;
use self::watchers::Watchers;
use crate::failure::{Failure, print_error, warn};
use crate::options::GuestOptions;
use crate::output::write_unless_stopped;
use crate::signals::{self, Clock};
use crate::terminal::{Input, ScreenView, Terminal};

pub struct Session<'a> {
    pub vm: Vm,
    pub input: Input,
    pub clock: Clock,
    /// Whether the guest's console goes to standard error instead.
    pub prints_to_stderr: bool,
    /// Whether to leave out CRs, for a guest whose newline is not known.
    pub drops_returns: bool,
    /// Whether standard input holds source, of which `KEY` may take no more than it reads.
    pub input_is_source: bool,
    pub watchers: Watchers,
    /// The line of source that standard input has yet to bring, while the guest has nothing to do.
    awaited_line: Option<u32>,
    ends_in_newline: bool,
    has_had_hit: bool,
    /// Whether output has been dropped, so that the run could be stopped.
    has_lost_output: bool,
    options: &'a GuestOptions,
    engine: Engine,
    blocks: Option<BlockFile>,
    /// Opened when the guest first wants a key.
    terminal: Option<Option<Terminal>>,
    screen: ScreenView,
}

/// How an evaluation ended, when that does not end the command.
pub enum Ending {
    Done,
    Halted,
    /// By Ctrl-C at the prompt.
    Cancelled(Position),
    Failed(Error),
    /// A command of the prompt could not be carried out.
    Refused(String),
}

impl<'a> Session<'a> {
    pub fn new(options: &'a GuestOptions) -> Result<Self, Failure> {
        Self::with_engine(options, options.engine(Purpose::Running))
    }

    pub fn with_engine(options: &'a GuestOptions, engine: Engine) -> Result<Self, Failure> {
        Self::open(options, engine, false)
    }

    pub fn with_perf_map(options: &'a GuestOptions) -> Result<Self, Failure> {
        Self::open(options, options.engine(Purpose::KeepingCode), true)
    }

    fn open(options: &'a GuestOptions, engine: Engine, writes_perf_map: bool) -> Result<Self, Failure> {
        let clock = Clock::start(options.timeout).map_err(Failure::usage)?;
        let mut vm = options.direct_vm(&engine)?;
        vm.pause_for_key_polls();
        // This keeps what the guest writes to standard error apart.
        vm.take_error_output();
        let blocks = options.block_file()?;
        if let Some(blocks) = &blocks {
            vm.set_blocks(blocks.clone());
        }
        clock.watch(vm.interrupter(), writes_perf_map);
        signals::catch(SIGINT).map_err(Failure::usage)?;
        Ok(Self {
            clock,
            vm,
            input: Input::default(),
            prints_to_stderr: false,
            drops_returns: false,
            input_is_source: false,
            watchers: Watchers::new(options.stats, writes_perf_map.then(PerfMap::create).transpose()?),
            awaited_line: None,
            ends_in_newline: true,
            has_had_hit: false,
            has_lost_output: false,
            options,
            engine,
            blocks,
            terminal: None,
            screen: ScreenView::default(),
        })
    }

    /// Makes Ctrl-C cancel an evaluation rather than end the process.
    pub fn catch_ctrl_c(&mut self) -> Result<(), Failure> {
        signals::wait_for_foreground();
        signals::cancel_with_ctrl_c();
        self.terminal().map(drop)
    }

    pub fn terminal(&mut self) -> Result<Option<&mut Terminal>, Failure> {
        if self.terminal.is_none() {
            self.terminal = Some(Terminal::open().map_err(Failure::usage)?);
        }
        Ok(self.terminal.as_mut().and_then(Option::as_mut))
    }

    /// Brings a Forth to its first prompt.
    pub fn boot(&mut self) -> Result<(), Failure> {
        match self.evaluate(Source::new("boot", ""))? {
            Ending::Failed(error) => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Output may still wait for [`show_output`](Self::show_output) afterwards.
    pub fn evaluate(&mut self, source: Source) -> Result<Ending, Failure> {
        self.awaited_line = None;
        self.vm.start(source);
        loop {
            match self.run(Vm::resume)? {
                Ok(Status::Done) => return Ok(Ending::Done),
                Ok(Status::Halted) => return Ok(Ending::Halted),
                Err(error) => return Ok(Ending::Failed(error)),
                Ok(Status::NeedsInput) => self.offer_keys()?,
                Ok(_) => self.attend().and_then(|()| self.offer_arrived_keys())?,
            }
            if let Some(position) = self.cancel_on_ctrl_c() {
                return Ok(Ending::Cancelled(position));
            }
        }
    }

    /// Runs the guest until it next pauses. Its step limit ends the command, as its timeout does.
    pub fn run(&mut self, until_pause: fn(&mut Vm) -> Result<Status, Error>) -> Result<Result<Status, Error>, Failure> {
        let status = self.watchers.run(&mut self.vm, until_pause)?;
        // Warnings do not wait for a place among the output, since that would depend on when it is shown.
        self.vm.take_warnings().into_iter().for_each(print_error);
        match status {
            Err(error @ Error::StepLimit(_)) => Err(Failure::limit(self.vm.position().describe(&error.to_string()))),
            status => Ok(status),
        }
    }

    /// If Ctrl-C has been pressed at the prompt, returns where the guest was.
    pub fn cancel_on_ctrl_c(&mut self) -> Option<Position> {
        let position = signals::take_ctrl_c().then(|| self.vm.position())?;
        self.vm.cancel();
        self.has_lost_output = false;
        Some(position)
    }

    fn offer_keys(&mut self) -> Result<(), Failure> {
        if self.pass_keys()? {
            Ok(())
        } else if self.vm.waits_for_line() {
            self.terminal()?.map(Terminal::restore);
            self.wait_for_input()
        } else {
            self.wait_for_keys()
        }
    }

    /// Serves `KEY?`, which does not wait.
    fn offer_arrived_keys(&mut self) -> Result<(), Failure> {
        if self.vm.polls_for_input() && signals::is_foreground() && !self.pass_keys()? {
            self.terminal()?.map(Terminal::read_keys).transpose().map_err(Failure::usage)?;
            self.input.wait(Some(Duration::ZERO)).map_err(unreadable_input)?;
            self.pass_keys()?;
        }
        Ok(())
    }

    /// Returns whether there was anything to tell the guest: keys, or that they have ended.
    fn pass_keys(&mut self) -> Result<bool, Failure> {
        let takes_one = self.input_is_source || self.terminal()?.is_some();
        match if takes_one { self.input.take_key() } else { self.input.take_all() } {
            Some(keys) => self.vm.send_input(&keys),
            None if self.input.has_ended => self.vm.close_input(),
            None => return Ok(false),
        }
        Ok(true)
    }

    pub fn wait_for_keys(&mut self) -> Result<(), Failure> {
        self.terminal()?.map(Terminal::read_keys).transpose().map_err(Failure::usage)?;
        self.wait_for_input()
    }

    pub fn wait_for_input(&mut self) -> Result<(), Failure> {
        self.attend()?;
        self.clock.pause();
        let outcome = self.input.wait(self.clock.time_left());
        self.clock.resume();
        outcome.map_err(unreadable_input)
    }

    /// What the host owes a guest that has paused: to show its output, and to stop it at its timeout or at Ctrl-C.
    pub fn attend(&mut self) -> Result<(), Failure> {
        self.show_output()?;
        if self.report_hit() {
            self.converse_at_hit()?;
        }
        self.check_for_stop()
    }

    fn check_for_stop(&self) -> Result<(), Failure> {
        let timeout = self.options.timeout.filter(|_| self.clock.time_left() == Some(Duration::ZERO));
        match (signals::wants_to_end(), timeout) {
            (Some(_), _) => Err(Failure::interrupted(self.describe_stop("interrupted"))),
            (None, Some(timeout)) => Err(Failure::limit(self.describe_stop(&Clock::timeout_message(timeout)))),
            (None, None) => Ok(()),
        }
    }

    fn describe_stop(&self, cause: &str) -> String {
        match self.awaited_line {
            Some(line) => format!("{cause} while waiting for line {line} of standard input"),
            None => self.vm.position().describe(cause),
        }
    }

    pub fn show_output(&mut self) -> Result<(), Failure> {
        self.show_trace();
        let mut output = self.vm.take_output();
        if self.drops_returns {
            output.retain(|&byte| byte != b'\r');
        }
        self.print(&output)?;
        _ = write_unless_stopped(stderr(), &self.vm.take_error_output());
        match self.vm.screen().filter(|_| !self.prints_to_stderr) {
            Some(screen) => self.screen.show(screen).map_err(Failure::output),
            None => Ok(()),
        }
    }

    /// Shows the guest's output, and ends its last line.
    pub fn start_line(&mut self) -> Result<(), Failure> {
        self.show_output()?;
        if self.ends_in_newline { Ok(()) } else { self.print(b"\n") }
    }

    pub fn print(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        let Some(&last) = bytes.last() else { return Ok(()) };
        self.ends_in_newline = last == b'\n';
        if self.prints_to_stderr {
            // Where the result is something else, the console is only commentary.
            _ = write_unless_stopped(stderr(), bytes);
            return Ok(());
        }
        self.has_lost_output =
            self.has_lost_output || !write_unless_stopped(stdout(), bytes).map_err(Failure::output)?;
        if self.has_lost_output { self.check_for_stop() } else { Ok(()) }
    }

    /// Ends the run, however it went, with all output shown and all block writes on the disk.
    pub fn finish(mut self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let (unsaved_block, exit_status) = (self.vm.unsaved_block(), self.vm.exit_status());
        self.show_trace();
        self.finish_debugging();
        self.vm.cancel();
        let shown = self.show_output().and_then(|()| self.screen.close().map_err(Failure::output));
        self.terminal = None;
        let synced = self.blocks.as_ref().map_or(Ok(()), BlockFile::sync);
        let has_more_to_say =
            outcome.is_err() || unsaved_block.is_some() || self.options.stats || self.options.counts_cycles();
        if has_more_to_say && !self.ends_in_newline && (self.prints_to_stderr || shares_terminal()) {
            _ = io::stderr().write_all(b"\n");
        }
        if let Some(block) = unsaved_block {
            warn(format_args!("the changes to block {block} were not saved: FLUSH writes them"));
        }
        self.options.report_timed(&self.engine, self.vm.stats(), Some(self.watchers.timing()), self.vm.steps());
        synced?;
        match outcome.and(shown) {
            Err(failure) if exit_status == 0 || !failure.is_closed_pipe() => Err(failure),
            _ if exit_status != 0 => Err(Failure::silent(exit_status)),
            _ => Ok(()),
        }
    }
}

fn unreadable_input(error: io::Error) -> Failure {
    Failure::usage(format_args!("cannot read standard input: {error}"))
}

fn shares_terminal() -> bool {
    use std::io::IsTerminal;
    io::stdout().is_terminal() && io::stderr().is_terminal()
}
