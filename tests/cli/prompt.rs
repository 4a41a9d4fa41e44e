//! A person at a real pseudo-terminal.

use rexpect::process::Signal;

use crate::support::{ALL_IMAGES, Folder, STANDARD_IMAGES};
use crate::terminal::{CTRL_C, CTRL_D, EDITOR_STARTS, LEFT, Terminal, UP};

#[test]
fn lines_are_answered_and_an_error_keeps_the_dictionary() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &[]);
    terminal.enter(": square").shows("| ").press("DUP * ;\r").shows(" ok");
    terminal.enter("3 swap").shows("swap word not found (did you mean SWAP?)");
    terminal.enter("12 square .").shows("144 ok");
    terminal.shows(EDITOR_STARTS).press(CTRL_D).ends_with(", 0)");
}

#[test]
fn lines_can_be_edited_completed_and_recalled_in_a_later_session() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &[]);
    terminal.enter(": quadruple 4 * ;").enter("11 quadr\t .").shows("44 ok");
    terminal.enter(&format!("6 7  .{LEFT}{LEFT}*")).shows("42 ok");
    terminal.enter("BYE").ends_with(", 0)");
    Terminal::start(&folder, &[]).enter(&UP.repeat(2)).shows("42 ok");
}

#[test]
fn ctrl_c_interrupts_a_compiled_loop_and_keeps_the_dictionary() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &["--tier", "eager", "--stats"]);
    terminal.enter(": answer 6 7 * . ;  : spin answer BEGIN AGAIN ;").enter("spin").shows("42");
    terminal.press(CTRL_C).shows("interrupted\r\n  in spin").enter("answer").shows("42 ok");
    terminal.shows(EDITOR_STARTS).press(CTRL_D).0.exp_regex(r#""compiled_entries":[1-9]"#).unwrap();
}

#[test]
fn ctrl_c_drops_an_unfinished_definition_or_a_wait_for_a_key() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &[]);
    terminal.enter(": broken 1").shows("| ").press(CTRL_C).enter("20 3 + . KEY").shows("23");
    terminal.press(CTRL_C).shows("interrupted").enter("30 4 + .").shows("34 ok");
}

#[test]
fn lines_typed_ahead_are_not_lost() {
    let folder = Folder::new();
    Terminal::start(&folder, &[]).enter("1 2\r+ 3 +\r7 * .").shows("42 ok");
}

#[test]
fn key_reads_a_single_key() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &[]);
    terminal.enter("40 2 + . KEY .").shows("42").press("a").shows("97 ok");
}

#[test]
fn the_terminal_is_restored_when_a_script_ends_in_any_way() {
    let folder = Folder::new();
    let start = || {
        let mut terminal = Terminal::start(&folder, &["-e", "40 2 + . KEY oops"]);
        assert!(!terminal.shows("42").is_in_line_mode());
        terminal
    };
    start().press("x").ends_with(", 1)");
    start().press(CTRL_C).ends_with("SIGINT");
    let mut terminal = start();
    terminal.0.process_mut().signal(Signal::SIGTERM).unwrap();
    terminal.ends_with("SIGTERM");
}

#[test]
fn a_raw_run_takes_keys_as_they_come() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &["run", "--raw"]);
    terminal.shows("Collapse OS ok").press("6 7 * .\r").shows("42 ok").press(CTRL_D).ends_with(", 0)");
}

#[test]
fn a_grid_is_drawn_on_the_alternate_screen() {
    let draw = "3 PC@ DROP  4 5 PC!  2 6 PC!  .\" here\" KEY DROP";
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &["-e", draw]);
    terminal.shows("\x1b[?1049h").shows("\x1b[3;1H\x1b[2K    here").shows("\x1b[3;9H");
    terminal.press("q").shows("\x1b[?1049l").ends_with(", 0)");
}

#[test]
fn the_host_offers_what_the_guest_lacks() {
    let folder = Folder::with("lib.fs", ": quadruple 4 * ;\n");
    for image in ALL_IMAGES {
        let mut terminal = Terminal::start(&folder, &["--image", image]);
        terminal.shows("Type help").enter("help").shows("include FILE");
        terminal.enter("include lib.fs 11 quadruple .").shows("44");
        terminal.enter("\\words adrup").0.exp_regex("(?i)quadruple ").unwrap();
        terminal.enter("see quadruple").0.exp_regex("(?i)quadruple\\s[^o]*(4|\\$)").unwrap();
        terminal.enter("time 12 quadruple .").shows("48").shows(" seconds ok");
        terminal.enter("include nowhere.fs").shows("No such file");
        terminal.enter(": time 70 7 + . ;").enter("time").shows("77").enter("\\time").shows(" seconds ok");
        terminal.enter("4 (BYE)").ends_with(", 4)");
    }
}

#[test]
fn a_busy_word_sees_a_key_and_accept_reads_an_edited_line() {
    let folder = Folder::with("p.fs", ": go 6 7 * . 0 BEGIN 1+ 2000 0 DO LOOP KEY? UNTIL DROP KEY . ;");
    for image in STANDARD_IMAGES {
        let mut terminal = Terminal::start(&folder, &["--image", image, "-i", "p.fs"]);
        terminal.enter("go").shows("42").press("a").shows("97  ok");
        terminal.enter("40 3 + . PAD 9 ACCEPT .").shows("43").press("abx\x7fc\r").shows("3  ok");
    }
}

#[test]
fn a_timeout_holds_at_the_prompt() {
    Terminal::start(&Folder::new(), &["--timeout", "0.5"]).shows("timeout after 0.5 seconds").ends_with(", 124)");
}
