//! The commands that leave the console as it is: `run --raw` and `stage`.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use clap::Args;
use forthwith::{Error, Status, Vm};

use super::program::{Program, STANDARD_INPUT};
use super::session::{Session, write_out};
use super::{Failure, GuestOptions};

/// At a terminal that delivers single keys, Ctrl-D is a byte like any other.
const CTRL_D: u8 = 4;

#[derive(Args)]
pub struct Stage {
    #[command(flatten)]
    guest: GuestOptions,
}

impl Stage {
    pub fn execute(self) -> Result<(), Failure> {
        if io::stdout().is_terminal() {
            return Err(Failure::usage("stage writes a binary on standard output: redirect it to a file"));
        }
        let mut session = Session::new(&self.guest)?;
        session.prints_to_stderr = true;
        let outcome = self.stage(&mut session);
        session.finish(outcome)
    }

    fn stage(&self, session: &mut Session) -> Result<(), Failure> {
        type_load(session, &self.guest);
        type_input(session)?;
        session.vm.close_input_to_stage()?;
        type_keys(session, b"")?;
        write_out(session.vm.staged()?)
    }
}

pub fn run(session: &mut Session, program: &Program) -> Result<(), Failure> {
    let unreadable = |path: &Path, source| Error::File { path: path.into(), source };
    let open = |path: &PathBuf| File::open(path).map_err(|error| unreadable(path, error));
    let files = program.files.iter().map(|path| (path.as_os_str() != STANDARD_INPUT).then(|| open(path)).transpose());
    type_load(session, &program.guest);
    for (file, path) in files.collect::<Result<Vec<_>, _>>()?.into_iter().zip(&program.files) {
        if let Some(mut file) = file {
            let mut chunk = vec![0; 64 << 10];
            while let size @ 1.. = file.read(&mut chunk).map_err(|error| unreadable(path, error))?
                && type_keys(session, &chunk[..size])?
            {}
        } else {
            type_input(session)?;
        }
        session.vm.end_input_line();
    }
    for code in &program.code {
        session.vm.send_input(code.as_encoded_bytes());
        session.vm.end_input_line();
    }
    if program.names_no_source() {
        type_input(session)?;
    }
    session.vm.close_input();
    type_keys(session, b"").map(drop)
}

fn type_load(session: &mut Session, options: &GuestOptions) {
    for block in options.load.clone().into_iter().flatten() {
        session.vm.send_input(format!("{block} LOAD\r").as_bytes());
    }
}

/// Types standard input until it ends or the guest does.
pub fn type_input(session: &mut Session) -> Result<(), Failure> {
    let is_keyboard = !session.prints_to_stderr && session.terminal()?.is_some();
    let mut keys = Vec::new();
    while type_keys(session, &keys)? && !session.input.has_ended {
        if is_keyboard { session.wait_for_keys() } else { session.wait_for_input() }?;
        keys = session.input.take_all().unwrap_or_default();
        // A full-screen program has its own uses for control keys.
        if let Some(end) = keys.iter().position(|&key| is_keyboard && key == CTRL_D && session.vm.screen().is_none()) {
            keys.truncate(end);
            session.input.has_ended = true;
        }
    }
    Ok(())
}

/// Runs the guest until it has dealt with these keys. Returns whether it wants more.
fn type_keys(session: &mut Session, keys: &[u8]) -> Result<bool, Failure> {
    if !keys.is_empty() {
        session.vm.send_input(keys);
    }
    loop {
        if session.cancel_on_ctrl_c() && session.profile.is_some() {
            return Err(Failure::interrupted());
        }
        match session.run(Vm::run_raw)?? {
            Status::NeedsInput => return Ok(true),
            Status::Done | Status::Halted => return Ok(false),
            _ => session.attend()?,
        }
    }
}
