//! `ACCEPT`, `REFILL` and `KEY?` on the standard Forths.

use std::io::{Read, Write};

use crate::support::{Folder, Outcome, STANDARD_IMAGES, finish, in_all_tiers};

/// The input is a file, so all of it is there from the start.
fn filter(image: &str, source: &str, input: &str) -> Outcome {
    let folder = Folder::with("p.fs", source);
    folder.write("input", input);
    folder.shell(&format!("$0 --image {image} --timeout 60 p.fs < input"))
}

#[test]
fn accept_gives_nothing_at_the_end_of_input() {
    let folder =
        Folder::with("p.fs", "VARIABLE n\n: go BEGIN PAD 200 ACCEPT WHILE 1 n +! REPEAT n ? ;\ngo PAD 9 ACCEPT .");
    for setup in in_all_tiers(&STANDARD_IMAGES) {
        folder.pipe("a\nb\n", &[&["p.fs"][..], &setup].concat()).prints("2 0 ");
    }
}

#[test]
fn accept_takes_any_line_end_or_none() {
    let source = ": line PAD DUP 9 ACCEPT TYPE '|' EMIT ;\nline\nline\nline line\nline";
    for image in STANDARD_IMAGES {
        for input in ["\nab\n\nlast", "\r\nab\r\n\r\nlast\r\n"] {
            filter(image, source, input).prints("|ab||last||");
        }
    }
}

#[test]
fn refill_reads_the_source_as_it_stands_and_fails_at_its_end() {
    let source =
        ": go BEGIN REFILL WHILE PARSE-NAME 2DROP SOURCE TYPE '|' EMIT REPEAT REFILL . ;\ngo\na ( b\n\nno words \n";
    let folder = Folder::with("p.fs", source);
    for setup in in_all_tiers(&STANDARD_IMAGES) {
        folder.run_on(setup, &["p.fs", "-e", "7 ."]).prints("a ( b||no words |0 7 ");
    }
    for image in STANDARD_IMAGES {
        folder.pipe(source, &["--image", image]).prints("a ( b||no words |0 ");
        folder.run(&["--image", image, "-e", ": last REFILL . ; last"]).prints("0 ");
        folder.run(&["--image", image, "-e", "0 [IF]"]).fails(1, "the input ends inside [IF]");
    }
}

#[test]
fn key_question_sees_each_key_and_none_at_the_end() {
    for image in STANDARD_IMAGES {
        filter(image, ": drain BEGIN KEY? WHILE KEY . REPEAT ; drain", "ab").prints("97 98 ");
        filter(image, "KEY? .\nKEY? . KEY .\n", "a").prints("-1 -1 97 ");
        let folder = Folder::with("p.fs", "KEY? .\n12 .\n");
        folder.shell(&format!("$0 --image {image} < p.fs")).prints("-1 12 ");
    }
}

#[test]
fn a_busy_program_sees_a_key_when_it_comes() {
    let folder = Folder::with("p.fs", ": go KEY? . 0 BEGIN 1+ 2000 0 DO LOOP KEY? UNTIL DROP KEY EMIT ; go");
    for setup in in_all_tiers(&STANDARD_IMAGES) {
        let mut child = folder.spawn(&[&["p.fs", "--timeout", "60"][..], &setup].concat());
        let (mut keys, mut start) = (child.stdin.take().unwrap(), [0; 2]);
        child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
        assert_eq!(&start, b"0 ");
        keys.write_all(b"x").unwrap();
        finish(child).prints("x");
    }
}

#[test]
fn at_the_end_of_input_a_busy_program_goes_on_and_an_idle_one_gets_its_key() {
    // Only memory shows that this is at work.
    let busy = "VARIABLE n  : work BEGIN 1 n +! KEY? n @ 3000 = OR UNTIL n ? ;  PAD 9 ACCEPT . work";
    let idle = ": wait BEGIN KEY? UNTIL ;  wait KEY .";
    for setup in in_all_tiers(&STANDARD_IMAGES) {
        let folder = Folder::new();
        folder.run_on(setup, &["--timeout", "60", "-e", busy, "-e", idle]).prints("0 3000 4 ");
        let outcome = folder.run_on(setup, &["--timeout", "60", "-e", idle, "-e", "wait"]);
        outcome.fails(1, "KEY read past the end of input").after_printing("4 ");
    }
    for image in STANDARD_IMAGES {
        filter(image, "KEY? . KEY . KEY? .", "").prints("0 4 0 ");
    }
}

#[test]
fn a_busy_program_is_not_frozen_while_no_key_comes() {
    let folder = Folder::with("p.fs", "VARIABLE n  : work BEGIN 1 n +! KEY? n @ 3000 = OR UNTIL n ? ;  work");
    for image in STANDARD_IMAGES {
        let mut child = folder.spawn(&["p.fs", "--image", image, "--timeout", "60"]);
        let _keys = child.stdin.take();
        finish(child).prints("3000 ");
    }
}
