//! One guest joined to the process's standard streams.

mod line_editor;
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
use forthwith::{Engine, Error, Source, Status, Vm};

use self::perf_map::PerfMap;
pub use self::program::{Program, evaluate_input};
use self::watchers::Watchers;
use crate::failure::{Failure, warn};
use crate::options::GuestOptions;
use crate::output::write_out;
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
    ends_in_newline: bool,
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
    Cancelled,
    Failed(Error),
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
        let mut vm = options.direct_vm(&engine)?;
        // This keeps what the guest writes to standard error apart.
        vm.take_error_output();
        let blocks = options.block_file()?;
        if let Some(blocks) = &blocks {
            vm.set_blocks(blocks.clone());
        }
        Ok(Self {
            clock: Clock::start(vm.interrupter(), options.timeout, writes_perf_map).map_err(Failure::usage)?,
            vm,
            input: Input::default(),
            prints_to_stderr: false,
            drops_returns: false,
            input_is_source: false,
            watchers: Watchers::new(options.stats, writes_perf_map.then(PerfMap::create).transpose()?),
            ends_in_newline: true,
            options,
            engine,
            blocks,
            terminal: None,
            screen: ScreenView::default(),
        })
    }

    /// Makes Ctrl-C cancel an evaluation rather than end the process.
    pub fn catch_ctrl_c(&mut self) -> Result<(), Failure> {
        signals::catch_ctrl_c(self.vm.interrupter()).map_err(Failure::usage)?;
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
            Ending::Cancelled => Err(Failure::interrupted()),
            Ending::Done | Ending::Halted => Ok(()),
        }
    }

    /// Output may still wait for [`show_output`](Self::show_output) afterwards.
    pub fn evaluate(&mut self, source: Source) -> Result<Ending, Failure> {
        self.vm.start(source);
        loop {
            match self.watchers.run(&mut self.vm, Vm::resume)? {
                Ok(Status::Done) => return Ok(Ending::Done),
                Ok(Status::Halted) => return Ok(Ending::Halted),
                Err(error) => return Ok(Ending::Failed(error)),
                Ok(Status::NeedsInput) => self.offer_keys()?,
                Ok(_) => self.attend()?,
            }
            if self.cancel_on_ctrl_c() {
                return Ok(Ending::Cancelled);
            }
        }
    }

    /// Returns whether Ctrl-C had been pressed.
    pub fn cancel_on_ctrl_c(&mut self) -> bool {
        let was_pressed = signals::take_ctrl_c();
        if was_pressed {
            self.vm.cancel();
        }
        was_pressed
    }

    fn offer_keys(&mut self) -> Result<(), Failure> {
        let takes_one = self.input_is_source || self.terminal()?.is_some();
        match if takes_one { self.input.take_key() } else { self.input.take_all() } {
            Some(keys) => self.vm.send_input(&keys),
            None if self.input.has_ended => self.vm.close_input(),
            None if self.vm.waits_for_line() => {
                self.terminal()?.map(Terminal::restore);
                self.wait_for_input()?;
            }
            None => self.wait_for_keys()?,
        }
        Ok(())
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
        outcome.map_err(|error| Failure::usage(format_args!("cannot read standard input: {error}")))
    }

    /// What the host owes a guest that has paused: to show its output, and to stop it if its time is up.
    pub fn attend(&mut self) -> Result<(), Failure> {
        self.show_output()?;
        match self.options.timeout.filter(|_| self.clock.time_left() == Some(Duration::ZERO)) {
            Some(timeout) => Err(Failure::limit(format_args!("timeout after {} seconds", timeout.as_secs_f64()))),
            None => Ok(()),
        }
    }

    pub fn show_output(&mut self) -> Result<(), Failure> {
        let mut output = self.vm.take_output();
        if self.drops_returns {
            output.retain(|&byte| byte != b'\r');
        }
        self.print(&output)?;
        _ = io::stderr().write_all(&self.vm.take_error_output());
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
            _ = io::stderr().write_all(bytes);
            return Ok(());
        }
        write_out(bytes)
    }

    /// Ends the run, however it went, with all output shown and all block writes on the disk.
    pub fn finish(mut self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        let unsaved_block = self.vm.unsaved_block();
        self.vm.cancel();
        let shown = self.show_output().and_then(|()| self.screen.close().map_err(Failure::output));
        self.terminal = None;
        let synced = self.blocks.as_ref().map_or(Ok(()), BlockFile::sync);
        let has_more_to_say = outcome.is_err() || unsaved_block.is_some() || self.options.stats;
        if has_more_to_say && !self.ends_in_newline && (self.prints_to_stderr || shares_terminal()) {
            _ = io::stderr().write_all(b"\n");
        }
        if let Some(block) = unsaved_block {
            warn(format_args!("the changes to block {block} were not saved: FLUSH writes them"));
        }
        self.options.report_timed(&self.engine, self.vm.stats(), Some(self.watchers.timing()));
        synced?;
        outcome.and(shown)?;
        match self.vm.exit_status() {
            0 => Ok(()),
            status => Err(Failure::silent(status)),
        }
    }
}

fn shares_terminal() -> bool {
    use std::io::IsTerminal;
    io::stdout().is_terminal() && io::stderr().is_terminal()
}
