//! The console as it is: `run --raw` and `stage`.

use crate::support::{Folder, TIERS, run};

#[test]
fn the_console_is_shown_byte_for_byte_and_errors_do_not_stop_it() {
    for tier in TIERS {
        Folder::new().pipe("foo\n1 0 /\n2 .", &["run", "--raw", "--tier", tier]).prints(
            "Collapse OS ok\r\nfoo\r\nfoo word not found ok\r\n1 0 /\r\ndivision by zero ok\r\n2 .\r\n2 ok\r\nBYE\r\n",
        );
    }
}

#[test]
fn files_and_code_are_typed_as_lines() {
    let outcome = Folder::with("p.fs", "1").run(&["run", "--raw", "--image", "cos-z80", "p.fs", "-e", "."]);
    outcome.prints("Collapse OS ok\r\n1\r\n ok\r\n.\r\n1 ok\r\n");
}

#[test]
fn the_end_of_input_ends_even_a_guest_that_wants_more() {
    let outcome = run(&["run", "--raw", "-e", ": eat BEGIN KEY DROP AGAIN ; eat"]);
    assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
}

#[test]
fn any_number_of_errors_can_follow_each_other() {
    let outcome = Folder::new().pipe("DROP\n".repeat(100), &["run", "--raw"]);
    assert_eq!((outcome.code, outcome.text().matches("stack underflow").count()), (Some(0), 100));
}

#[test]
fn a_guest_that_can_only_fail_is_stopped() {
    for tier in TIERS {
        let outcome = run(&["run", "--raw", "--tier", tier, "-e", "' ABORT 'EMIT !"]);
        outcome.fails(1, "the system cannot get to its prompt");
    }
}

#[test]
fn stage_writes_the_range_that_the_guest_leaves() {
    let outcome = Folder::new().pipe("0 VALUE ORG  HERE TO ORG\n1 C, 10 C, 13 C, 255 C,", &["stage"]);
    assert_eq!((outcome.code, &outcome.stdout[..]), (Some(0), &[1, 10, 13, 255][..]));
    assert!(outcome.stderr.ends_with("ORG HERE BYE\r\n"), "{outcome:?}");
}

#[test]
fn stage_writes_nothing_after_an_error() {
    let folder = Folder::new();
    folder.pipe("HERE VALUE ORG\ntypo\n", &["stage"]).fails(1, "an error: typo word not found").after_printing("");
    let anyway = folder.pipe("0 VALUE ORG HERE TO ORG\ntypo\n65 C,", &["stage", "--keep-going"]);
    anyway.fails(0, "warning: the guest reported an error").after_printing("A");
    folder.pipe("HERE VALUE ORG\n( open\n", &["stage"]).fails(1, "the input ends inside").after_printing("");
}

#[test]
fn a_grid_is_printed_at_the_end_where_there_is_no_terminal() {
    let draw = ": at 6 PC! 5 PC! ;  3 PC@ 4 PC@  2 1 at .  0 2 at .  0 7 PC!  'z' EMIT";
    run(&["-e", draw]).prints(&format!("  32\n80{}z\n", "\n".repeat(30)));
}
