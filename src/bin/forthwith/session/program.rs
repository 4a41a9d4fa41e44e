//! The sources that a command line names, and their evaluation.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;
use forthwith::Source;
use forthwith::blocks::refuse_as_source;

use super::{Ending, Session};
use crate::failure::Failure;
use crate::options::{GuestOptions, STANDARD_INPUT};
use crate::signals::while_reading;

#[derive(Args)]
pub struct Program {
    /// Forth sources, run in order; - is standard input
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Forth to run after the files
    #[arg(short = 'e', long = "eval", value_name = "CODE", allow_hyphen_values = true)]
    pub code: Vec<OsString>,
    /// Run this file, and leave the rest of the command line to it
    #[arg(long, value_names = ["FILE", "ARG"], num_args = 1.., allow_hyphen_values = true, conflicts_with = "code")]
    script: Vec<PathBuf>,
    #[command(flatten)]
    pub guest: GuestOptions,
}

impl Program {
    pub fn source_files(&self) -> impl Iterator<Item = &PathBuf> {
        self.files.iter().chain(self.script.first())
    }

    /// The command line that the guest gets.
    pub fn arguments(&self) -> impl Iterator<Item = &[u8]> {
        self.script.iter().map(|argument| argument.as_os_str().as_encoded_bytes())
    }

    /// The files that no output may replace.
    pub fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.source_files().chain(&self.guest.blocks).chain(&self.guest.machine)
    }

    /// Whether the command line leaves the program to standard input.
    pub fn names_no_source(&self) -> bool {
        self.files.is_empty() && self.code.is_empty() && self.script.is_empty()
    }

    /// `None` is standard input. All files are read first, so that a missing one stops the run before it has any effect.
    fn sources(&self) -> Result<Vec<Option<Source>>, Failure> {
        let mut sources = Vec::from_iter(self.guest.blocks_to_load().map(Some));
        for path in self.source_files() {
            sources.push(
                (path.as_os_str() != STANDARD_INPUT).then(|| while_reading(path, || Source::open(path))).transpose()?,
            );
        }
        sources.extend(self.code.iter().map(|code| Some(Source::new("-e", code.as_encoded_bytes()))));
        Ok(sources)
    }

    /// Returns whether the guest has halted.
    pub fn evaluate(&self, session: &mut Session) -> Result<bool, Failure> {
        session.vm.set_arguments(self.arguments());
        for source in self.sources()? {
            let has_halted = match source {
                Some(source) => evaluate(session, source)?,
                None => evaluate_input(session)?,
            };
            if has_halted {
                return Ok(true);
            }
        }
        Ok(false)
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
pub fn evaluate_input(session: &mut Session) -> Result<bool, Failure> {
    const NAME: &str = "<stdin>";
    session.input_is_source = true;
    session.input.put_back(&session.vm.take_unread_input());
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
            if number == 1 {
                refuse_as_source(&line, NAME.as_ref())?;
            }
            if evaluate(session, Source::new(NAME, line).part_from_line(number))? {
                return Ok(true);
            }
            // What `KEY?` has only looked at is still source.
            session.input.put_back(&session.vm.take_unread_input());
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
    session.awaited_line = Some(session.input.lines_taken.saturating_add(1));
    session.wait_for_input()
}
