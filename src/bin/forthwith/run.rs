//! `forthwith run`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::Args;
use forthwith::Error;

use crate::failure::Failure;
use crate::files::{check_output, replace};
use crate::options::TierName;
use crate::session::{DebugFlags, Program, Session, evaluate_input, prompt, raw};

#[derive(Args)]
pub struct Run {
    /// Go on to the prompt after the files and each -e
    #[arg(short, long, conflicts_with = "raw")]
    interactive: bool,
    /// Show the guest's console byte for byte, and go on after errors
    #[arg(long)]
    raw: bool,
    /// Write a snapshot at the end of a run that succeeds, for --image to go on from
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Write /tmp/perf-PID.map, so that perf names compiled code by its word
    #[arg(long)]
    perf_map: bool,
    #[command(flatten)]
    program: Program,
    #[command(flatten)]
    debug: DebugFlags,
}

impl Run {
    pub fn execute(mut self) -> Result<(), Failure> {
        if self.debug.is_any() {
            self.program.guest.tier = TierName::Interp;
        }
        self.save.as_ref().map(|path| check_output(path, self.program.inputs())).transpose()?;
        let options = &self.program.guest;
        let mut session = if self.perf_map { Session::with_perf_map(options) } else { Session::new(options) }?;
        self.debug.apply(&mut session.vm)?;
        session.drops_returns = !self.raw && !session.vm.is_forth();
        let outcome = if self.raw || !session.vm.is_forth() {
            raw::run(&mut session, &self.program, self.interactive)
        } else {
            self.run_script(&mut session)
        };
        let outcome = match self.save.as_ref().filter(|_| session.vm.exit_status() == 0) {
            Some(path) => {
                outcome.and_then(|()| save(&mut session, path)).map_err(|failure| match failure.is_closed_pipe() {
                    true => Failure::usage("no snapshot was saved: the reader of the output has closed the pipe"),
                    false => failure,
                })
            }
            None => outcome,
        };
        session.finish(outcome)
    }

    fn run_script(&self, session: &mut Session) -> Result<(), Failure> {
        let has_halted = self.program.evaluate(session)?;
        if has_halted || !self.interactive && !self.program.names_no_source() {
            Ok(())
        } else if !io::stdin().is_terminal() {
            evaluate_input(session).map(drop)
        } else if self.interactive || self.program.guest.load.is_empty() {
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
