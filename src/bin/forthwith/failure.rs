//! How a command ends early: its message and its exit code.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use forthwith::{Error, Location, Position};
use signal_hook::consts::SIGINT;

use crate::signals;

#[derive(Debug)]
pub struct Failure {
    code: u8,
    /// A whole line for standard error.
    message: Option<String>,
    /// Whether the process is to end as Ctrl-C would have ended it.
    ends_by_ctrl_c: bool,
}

impl Failure {
    pub const PROGRAM: u8 = 1;
    pub const USAGE: u8 = 2;
    pub const LIMIT: u8 = 124;
    /// What a shell reports for a process that Ctrl-C has ended.
    const INTERRUPTED: u8 = 130;

    /// Wrong usage, or a file that cannot be used.
    pub fn usage(message: impl Display) -> Self {
        Self::new(Self::USAGE, message)
    }

    pub fn file(path: &Path) -> impl Fn(io::Error) -> Self {
        |source| Error::File { path: path.into(), source }.into()
    }

    pub fn program(message: impl Display) -> Self {
        Self::new(Self::PROGRAM, message)
    }

    /// A timeout or another limit.
    pub fn limit(message: impl Display) -> Self {
        Self::new(Self::LIMIT, message)
    }

    pub fn interrupted(message: impl Display) -> Self {
        Self { ends_by_ctrl_c: true, ..Self::new(Self::INTERRUPTED, message) }
    }

    /// For a command whose usual end is Ctrl-C.
    pub fn with_exit_code(self) -> Self {
        Self { ends_by_ctrl_c: false, ..self }
    }

    /// Whether it is only that the reader of the output has gone.
    pub fn is_closed_pipe(&self) -> bool {
        self.code == 0
    }

    pub fn silent(code: u8) -> Self {
        Self { code, message: None, ends_by_ctrl_c: false }
    }

    /// Standard output could not be written. A reader that has seen enough is no error.
    pub fn output(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::silent(0),
            _ => Self::usage(format_args!("cannot write the output: {error}")),
        }
    }

    fn new(code: u8, message: impl Display) -> Self {
        Self { message: Some(format!("forthwith: {message}")), ..Self::silent(code) }
    }

    pub fn report(self) -> ExitCode {
        if let Some(message) = self.message {
            print_error(message);
        }
        if self.ends_by_ctrl_c {
            signals::end_by(SIGINT);
        }
        self.code.into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        // A message that starts with its place is left that way, for editors to jump to.
        let located = |code| Self { message: Some(error.to_string()), ..Self::silent(code) };
        match &error {
            Error::Program(program) if program.location.is_some() => located(Self::PROGRAM),
            Error::Program(_) => Self::program(error),
            Error::Text { .. } => located(Self::USAGE),
            Error::OutputLimit(_) | Error::StepLimit(_) => Self::limit(error),
            Error::NoPrompt => Self::usage(format_args!("{error}: add --raw")),
            _ => Self::usage(error),
        }
    }
}

/// The user can see which line was at fault, so only a place in a block or an included file is named.
pub fn describe_at_prompt(error: Error) -> Result<String, Error> {
    match error {
        Error::Program(mut error) if error.location.is_some() => {
            error.location.take_if(is_typed);
            Ok(error.to_string())
        }
        Error::Text { cause, .. } => Ok(cause),
        fatal => Err(fatal),
    }
}

/// The same for an evaluation that the host has stopped.
pub fn describe_stop_at_prompt(cause: &str, mut position: Position) -> String {
    position.location.take_if(is_typed);
    position.describe(cause)
}

fn is_typed(location: &mut Location) -> bool {
    matches!(location, Location::Line { name, .. } if matches!(&**name, "prompt" | "call"))
}

pub fn warn(message: impl Display) {
    print_error(format_args!("forthwith: warning: {message}"));
}

/// Unlike `eprintln!`, this takes one system call and survives a closed standard error.
pub fn print_error(line: impl Display) {
    _ = io::stderr().write_all(without_control_codes(&format!("{line}\n")).as_bytes());
}

/// Messages quote names from files and from the guest, which must not reach a terminal as commands.
pub fn without_control_codes(text: &str) -> String {
    text.replace(|character: char| character.is_control() && !matches!(character, '\n' | '\t'), "\u{fffd}")
}
