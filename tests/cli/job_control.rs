//! The prompt as a job of a real shell.

use std::process::Command;

use rexpect::session::spawn_command;

use crate::support::Folder;
use crate::terminal::{CTRL_C, CTRL_D, EDITOR_STARTS, Terminal};

const CTRL_Z: &str = "\x1a";
const SHELL_PROMPT: &str = "shell% ";

/// The prompt, started from an interactive `bash` that reports on its jobs at once.
fn under_a_shell(folder: &Folder) -> Terminal {
    let mut shell = Command::new("bash");
    shell.args(["--norc", "--noprofile", "--noediting", "-ib"]).current_dir(folder.path(""));
    shell.env("PS1", SHELL_PROMPT).env("TERM", "xterm").env("LC_ALL", "C").env("HISTFILE", "");
    shell.env("XDG_STATE_HOME", folder.path("")).env("FORTHWITH", env!("CARGO_BIN_EXE_forthwith"));
    let mut terminal = Terminal(spawn_command(shell, Some(60_000)).unwrap());
    // An interactive shell ignores the signal that is tried first when the test is over.
    terminal.0.process_mut().set_kill_timeout(Some(0));
    terminal.shows(SHELL_PROMPT).press("\"$FORTHWITH\"\n");
    terminal.enter(": answer 6 7 * . ;  : spin answer BEGIN AGAIN ;");
    terminal
}

fn suspend(terminal: &mut Terminal) -> &mut Terminal {
    terminal.press(CTRL_Z).shows("Stopped").shows(SHELL_PROMPT)
}

#[test]
fn the_line_editor_survives_ctrl_z_bg_and_fg() {
    let folder = Folder::new();
    let mut terminal = under_a_shell(&folder);
    suspend(terminal.shows(EDITOR_STARTS)).press("fg\n").enter("answer").shows("42 ok");
    suspend(terminal.shows(EDITOR_STARTS)).press("bg\n").shows("Stopped").press("fg\n").enter("answer").shows("42 ok");
    terminal.shows(EDITOR_STARTS).press(CTRL_D).shows(SHELL_PROMPT).press("echo status $?\n").shows("status 0");
    assert!(terminal.is_in_line_mode());
}

#[test]
fn a_word_goes_on_in_the_background() {
    let folder = Folder::new();
    let mut terminal = under_a_shell(&folder);
    terminal.enter(": chatter BEGIN answer 200 0 DO 9999 0 DO LOOP LOOP AGAIN ; chatter").shows("42");
    suspend(&mut terminal).press("bg\n").shows("&").shows("42").press("fg; echo status $?\n").shows("FORTHWITH");
    terminal.shows("42").shows("42").press(CTRL_C).shows("interrupted");
    suspend(terminal.enter("answer KEY .").shows("42")).press("bg\n").shows("Stopped").press("fg\n").shows("FORTHWITH");
    terminal.press("a\n").shows("97 ok");
}

#[test]
fn kill_ends_a_stopped_job() {
    let folder = Folder::new();
    for (line, resumes) in [("answer", false), ("answer", true), ("spin", false)] {
        let mut terminal = under_a_shell(&folder);
        terminal.enter(line).shows("42");
        if line == "answer" {
            terminal.shows(EDITOR_STARTS);
        }
        suspend(&mut terminal);
        if resumes {
            terminal.press("bg\n").shows("Stopped");
        }
        // The shell may put off its own report until it next runs a command.
        terminal.press("p=$(jobs -p); kill %1; while kill -0 $p; do sleep 0.1; done; echo gone $?\n");
        assert!(terminal.shows("gone 0").is_in_line_mode());
    }
}

#[test]
fn ctrl_z_does_nothing_where_no_shell_could_continue() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &[]);
    terminal.shows(EDITOR_STARTS).press(CTRL_Z).enter("40 2 + . KEY .").shows("42");
    terminal.press(CTRL_Z).press("a").shows("97 ok").shows(EDITOR_STARTS).press(CTRL_D).ends_with(", 0)");
}
