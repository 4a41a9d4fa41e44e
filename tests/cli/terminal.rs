//! Runs the command in a real pseudo-terminal.

use std::fs::File;

use rexpect::session::{PtySession, spawn_command};
use rustix::termios::{LocalModes, tcgetattr};

use crate::support::Folder;

pub const CTRL_C: &str = "\x03";
pub const CTRL_D: &str = "\x04";
pub const UP: &str = "\x1b[A";
pub const LEFT: &str = "\x1b[D";
/// What the line editor prints once the terminal is in its hands.
pub const EDITOR_STARTS: &str = "\x1b[?2004h";

pub struct Terminal(pub PtySession);

impl Terminal {
    pub fn start(folder: &Folder, arguments: &[&str]) -> Self {
        let mut command = folder.command(arguments);
        command.env("TERM", "xterm");
        Self(spawn_command(command, Some(60_000)).unwrap())
    }

    pub fn press(&mut self, keys: &str) -> &mut Self {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
        self
    }

    /// Waits for the prompt, and types a line at it.
    #[track_caller]
    pub fn enter(&mut self, line: &str) -> &mut Self {
        self.shows(EDITOR_STARTS).press(line).press("\r")
    }

    #[track_caller]
    pub fn shows(&mut self, text: &str) -> &mut Self {
        self.0.exp_string(text).unwrap();
        self
    }

    pub fn is_in_line_mode(&self) -> bool {
        let terminal: File = self.0.process().get_file_handle().unwrap();
        tcgetattr(terminal).unwrap().local_modes.contains(LocalModes::ICANON | LocalModes::ISIG)
    }

    #[track_caller]
    pub fn ends_with(&mut self, status: &str) {
        self.0.exp_eof().unwrap();
        let ending = format!("{:?}", self.0.process().wait().unwrap());
        assert!(ending.contains(status), "{ending}");
        assert!(self.is_in_line_mode());
    }
}
