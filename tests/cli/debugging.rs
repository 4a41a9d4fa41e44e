//! Traces, breakpoints and watchpoints.

use crate::support::{ALL_IMAGES, COLLAPSE_IMAGES, Folder, run};
use crate::terminal::Terminal;

const WORDS: &str = ": SQUARE 1 0 DO DUP * LOOP ;  : QUAD SQUARE SQUARE ;";

#[test]
fn a_trace_shows_each_word_under_its_caller_with_the_stack() {
    for image in ALL_IMAGES {
        let outcome = run(&["--image", image, "--trace", "-e", WORDS, "-e", "3 QUAD ."]);
        let stacks = |word: &str| {
            let lines = outcome.stderr.lines().filter(|line| line.starts_with(word));
            Vec::from_iter(lines.filter_map(|line| line.split_whitespace().last()))
        };
        assert_eq!((stacks("QUAD "), stacks("  SQUARE ")), (vec!["3"], vec!["3", "9"]), "{image}: {}", outcome.stderr);
        assert_eq!(outcome.text().trim(), "81");
    }
}

#[test]
fn a_trace_has_each_round_of_an_empty_loop_and_nothing_between_lines() {
    for image in COLLAPSE_IMAGES {
        let trace = run(&["--image", image, "--trace", "-e", ": IDLE 3 0 DO LOOP ;", "-e", "IDLE"]).stderr;
        let words = trace.lines().filter_map(|line| line.split_whitespace().next());
        let expected = ": DO LOOP ; IDLE (b) (b) 2>R (loop) (loop) (loop) EXIT";
        assert_eq!(Vec::from_iter(words).join(" "), expected, "{image}");
    }
}

#[test]
fn a_breakpoint_reports_the_callers_and_the_run_goes_on() {
    for image in ALL_IMAGES {
        let outcome =
            run(&["--image", image, "--break", "SQUARE", "--break", "nonesuch", "-e", WORDS, "-e", "3 QUAD ."]);
        assert_eq!(outcome.stderr.matches("breakpoint SQUARE").count(), 2, "{image}: {outcome:?}");
        outcome.fails(0, "QUAD").fails(0, "there was no word nonesuch");
        assert_eq!(outcome.text().trim(), "81");
    }
}

#[test]
fn a_watchpoint_names_the_word_that_stores() {
    let program = "CREATE TOTAL 0 ,  : BUMP 1 0 DO 5 TOTAL +! LOOP ;";
    for image in ALL_IMAGES {
        run(&["--image", image, "--watch", "TOTAL", "-e", program, "-e", "BUMP"]).fails(0, "to 05 by BUMP");
        let outcome =
            run(&["--image", image, "--watch", "TOTAL", "-e", program, "-e", ": SAME 1 0 DO 0 TOTAL C! LOOP ; SAME"]);
        assert_eq!(outcome.fails(0, "overwritten with the same 00 by SAME").stderr.matches("TOTAL (").count(), 1);
    }
}

#[test]
fn the_word_that_overwrites_the_dictionary_is_named() {
    let program =
        "CREATE ROW 8 ALLOT  : VICTIM ;  : filler 1 2 3 4 5 6 7 8 ;  : PUT 1 0 DO 0 OVER ROW + C! LOOP DROP ;";
    for image in ["cos", "cos-z80", "dtc816", "stc816"] {
        let overrun = ": clear 16 0 DO I PUT LOOP ;  clear";
        let outcome = run(&["--image", image, "--watch-dictionary", "--timeout", "60", "-e", program, "-e", overrun]);
        let report = outcome.stderr.lines().next().unwrap_or_default();
        assert!(report.contains("the header of VICTIM") && report.contains("by PUT"), "{image}: {outcome:?}");
    }
}

#[test]
fn a_person_can_step_and_look() {
    let folder = Folder::new();
    let mut terminal = Terminal::start(&folder, &["--break", "QUAD", "-e", WORDS, "-e", "3 QUAD ."]);
    terminal.shows("(debug) ").press("s\r").shows("before SQUARE").shows("(debug) ").press("n\r").shows("<1> 9");
    terminal.shows("(debug) ").press("see SQUARE\r").shows("DUP").shows("(debug) ").press("c\r").shows("81");
    terminal.ends_with(", 0)");
}

#[test]
fn a_program_that_is_no_forth_is_traced_watched_and_listed_by_address() {
    // ld a,7; ld ($9000),a; halt
    let folder = Folder::with("program", [0x3e, 7, 0x32, 0, 0x90, 0x76]);
    let run = |arguments: &[&str]| folder.run(&[arguments, &["--machine", "z80", "--image", "program"]].concat());
    run(&["--trace"]).fails(0, "$0005");
    run(&["--watch", "$9000"]).fails(0, "from 00 to 07 by the instruction at $0002");
    run(&["--break", "main"]).fails(2, "give an address");
    assert!(run(&["see", "$0002"]).text().contains("$9000"));
}

#[test]
fn a_listing_can_start_in_the_middle_of_a_thread() {
    let program = ": mix DUP SWAP OVER ;";
    for image in COLLAPSE_IMAGES {
        let address = run(&["--image", image, "-e", program, "-e", "' mix 3 + .X"]).text();
        let listing = run(&["see", &format!("${address}"), "--image", image, "-e", program]).text();
        assert!(listing.starts_with("mix\n") && listing.contains("SWAP") && !listing.contains("DUP"), "{listing}");
    }
}
