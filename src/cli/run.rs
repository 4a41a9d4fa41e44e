//! `forthwith run`.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use forthwith::{Error, Source};

use super::files::{check_output, replace};
use super::session::{Ending, Session};
use super::{Failure, GuestOptions, prompt, raw};

/// The file name that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

#[derive(Args)]
pub struct Run {
    /// Forth sources, run in order; - is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Forth to run after the files
    #[arg(short = 'e', long = "eval", value_name = "CODE", allow_hyphen_values = true)]
    pub code: Vec<OsString>,
    /// Go on to the prompt after the files and each -e
    #[arg(short, long, conflicts_with = "raw")]
    interactive: bool,
    /// Show the guest's console byte for byte, and go on after errors
    #[arg(long)]
    raw: bool,
    /// Write a snapshot at the end of a run that succeeds, for --image to go on from
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    pub guest: GuestOptions,
}

impl Run {
    pub fn execute(self) -> Result<(), Failure> {
        let inputs = || self.files.iter().chain(&self.guest.blocks).chain(&self.guest.machine);
        self.save.as_ref().map(|path| check_output(path, inputs())).transpose()?;
        let mut session = Session::new(&self.guest)?;
        session.drops_returns = !self.raw && !session.vm.is_forth();
        let outcome = if self.raw || !session.vm.is_forth() {
            raw::run(&mut session, &self)
        } else {
            self.run_script(&mut session)
        };
        let outcome = outcome.and_then(|()| self.save.as_ref().map_or(Ok(()), |path| save(&mut session, path)));
        session.finish(outcome)
    }

    /// Whether the command line leaves the program to standard input.
    pub fn names_no_source(&self) -> bool {
        self.files.is_empty() && self.code.is_empty()
    }

    /// `None` is standard input. All files are read first, so that a missing one stops the run before it has any effect.
    fn sources(&self) -> Result<Vec<Option<Source>>, Failure> {
        let mut sources = Vec::from_iter(self.guest.blocks_to_load().map(Some));
        for path in &self.files {
            sources.push((path.as_os_str() != STANDARD_INPUT).then(|| Source::open(path)).transpose()?);
        }
        sources.extend(self.code.iter().map(|code| Some(Source::new("-e", code.as_encoded_bytes()))));
        Ok(sources)
    }

    fn run_script(&self, session: &mut Session) -> Result<(), Failure> {
        for source in self.sources()? {
            let has_halted = match source {
                Some(source) => evaluate(session, source)?,
                None => evaluate_input(session)?,
            };
            if has_halted {
                return Ok(());
            }
        }
        if !self.interactive && !self.names_no_source() {
            Ok(())
        } else if !io::stdin().is_terminal() {
            evaluate_input(session).map(drop)
        } else if self.interactive || self.guest.load.is_none() {
            prompt::converse(session)
        } else {
            Ok(())
        }
    }
}

fn save(session: &mut Session, path: &Path) -> Result<(), Failure> {
    // With no output waiting, only the timeout interrupts a guest on its way back to the prompt.
    session.show_output()?;
    loop {
        match session.vm.snapshot() {
            Ok(snapshot) => return replace(path, &snapshot.to_bytes()).map_err(Failure::file(path)),
            Err(Error::Interrupted) => session.attend()?,
            Err(Error::Busy) => return Err(Failure::usage("no snapshot was saved: the guest is not at its prompt")),
            Err(error) => return Err(error.into()),
        }
    }
}

/// Returns whether the guest has halted.
fn evaluate(session: &mut Session, source: Source) -> Result<bool, Failure> {
    match session.evaluate(source)? {
        Ending::Failed(error) => Err(error.into()),
        ending => Ok(matches!(ending, Ending::Halted)),
    }
}

/// Runs each line as it comes, so that another program can hold a conversation through two pipes.
fn evaluate_input(session: &mut Session) -> Result<bool, Failure> {
    const NAME: &str = "<stdin>";
    session.input_is_source = true;
    if session.input.unread.is_empty() {
        wait_for_source(session)?;
    }
    if session.input.is_wide() {
        while !session.input.has_ended {
            wait_for_source(session)?;
        }
        let text = session.input.take_all().unwrap_or_default();
        return evaluate(session, Source::new(NAME, text));
    }
    loop {
        let number = session.input.lines_taken.saturating_add(1);
        if let Some(line) = session.input.take_line() {
            if evaluate(session, Source::new(NAME, line).part_from_line(number))? {
                return Ok(true);
            }
        } else if session.input.has_ended {
            return evaluate(session, Source::new(NAME, ""));
        } else {
            wait_for_source(session)?;
        }
    }
}

fn wait_for_source(session: &mut Session) -> Result<(), Failure> {
    if session.input.unread.len() as u64 > Source::SIZE_LIMIT {
        let limit = Source::SIZE_LIMIT >> 20;
        return Err(Failure::usage(format_args!("a line of standard input is too long: the limit is {limit} MiB")));
    }
    session.wait_for_input()
}
