//! Runs that print only what the program prints, and stop at the first error.

use std::io::{Read, Write};

use crate::support::{COLLAPSE_IMAGES, Folder, TIERS, finish, run};

#[test]
fn files_run_in_order_and_then_each_e() {
    let folder = Folder::with("a.fs", "#!/usr/bin/env forthwith\n: hello .\" hello\" NL> ;\n");
    folder.write("b.fs", "hello");
    for image in COLLAPSE_IMAGES {
        folder.run(&["run", "--image", image, "-e", "-1 .", "a.fs", "b.fs", "-e", "2 ."]).prints("hello\n-12");
    }
    folder.run(&["a.fs", "b.fs"]).prints("hello\n");
}

#[test]
fn output_that_looks_like_a_prompt_or_an_error_is_kept() {
    run(&["-e", r#"."  ok" NL>"#, "-e", r#"." x word not found""#]).prints(" ok\nx word not found");
}

#[test]
fn a_redirected_emit_is_not_given_the_source() {
    let source = "0 VALUE seen  'EMIT @ VALUE usual\n: count DROP seen 1+ [TO] seen ;\n' count 'EMIT !\n.\" abc\"\nusual 'EMIT ! seen .\n";
    Folder::new().pipe(source, &[]).prints("3");
}

#[test]
fn the_first_error_stops_the_run() {
    let folder = Folder::with("p.fs", "1 .\n\n2 . 3 dup\n4 .\n");
    for image in COLLAPSE_IMAGES {
        let outcome = folder.run(&["run", "--image", image, "p.fs", "-e", "5 ."]);
        outcome.fails(1, "p.fs:3: dup word not found (did you mean DUP?)\n").after_printing("12");
    }
    folder.pipe(folder.read("p.fs"), &["run"]).fails(1, "<stdin>:3: dup").after_printing("12");
    run(&["-e", "1 2 SAWP"]).fails(1, "did you mean SWAP?");
}

#[test]
fn a_run_time_error_names_the_words_that_led_to_it() {
    let source = ": inner .\" so far\" ABORT\" no good\" ;\n: middle 900 700 DO inner LOOP ;\n: outer ['] middle EXECUTE ;\nouter";
    let folder = Folder::with("p.fs", source);
    for (image, tier) in COLLAPSE_IMAGES.into_iter().flat_map(|image| TIERS.map(|tier| (image, tier))) {
        let outcome = folder.run(&["run", "--image", image, "--tier", tier, "p.fs"]);
        outcome
            .fails(1, "p.fs:4: no good\n  in inner, called from middle, called from outer\n")
            .after_printing("so far");
    }
}

#[test]
fn each_fault_has_a_name() {
    let cases = [
        ("DROP", "stack underflow"),
        (": fill BEGIN 1 AGAIN ; fill", "stack overflow"),
        (": deep RECURSE ; deep", "return stack overflow\n  in deep ("),
        ("1 0 /", "division by zero"),
        ("HERE $77 C, EXECUTE", "invalid word type $77"),
        ("HERE 0 C, 200 C, EXECUTE", "invalid native word 200"),
        ("HERE 9 ALLOT0 EXECUTE", "jump into data"),
        ("ABORT", "aborted"),
    ];
    for (tier, (code, message)) in TIERS.into_iter().flat_map(|tier| cases.map(|case| (tier, case))) {
        run(&["run", "--tier", tier, "-e", code]).fails(1, &format!("-e:1: {message}")).after_printing("");
    }
}

#[test]
fn a_source_cannot_end_with_something_open() {
    let cases = [
        ("1 DROP\n: half\n  2 /\n", ":2: the input ends inside the definition of half"),
        (": a\n( two\nlines )\n1\n", ":1: the input ends inside the definition of a"),
        (": a ;\n\n( never\nclosed", ":3: the input ends inside a comment"),
        (": a\n.\" never closed ;\n", ":2: the input ends inside a string"),
        ("CODE one\n1 i>,\n", ":1: the input ends inside the definition of one"),
        ("CREATE\n", ":1: the input ends inside CREATE"),
    ];
    for (source, message) in cases {
        let folder = Folder::with("p.fs", source);
        folder.run(&["p.fs", "-e", "; 1 ."]).fails(1, message).after_printing("");
        folder.pipe(source, &[]).fails(1, message);
    }
}

#[test]
fn bye_ends_the_run_and_quit_only_its_line() {
    run(&["-e", "1 . QUIT 2 .", "-e", "3 . BYE 4 .", "-e", "nonsense"]).prints("13");
}

#[test]
fn key_reads_standard_input() {
    let folder = Folder::with("shout.fs", ": shout BEGIN KEY DUP EOT <> WHILE $df AND EMIT REPEAT DROP ;\nshout\n7 .");
    for image in COLLAPSE_IMAGES {
        folder.pipe("abc", &["--image", image, "shout.fs"]).prints("ABC7");
    }
    folder.pipe("typed\n", &["-e", ": ask RDLN IN( 5 STYPE IN$ ; ask", "-e", "1 ."]).prints("typed1");
    folder.pipe("KEY EMIT KEY DROP\r\nx\nbad\n", &[]).fails(1, "<stdin>:3: bad").after_printing("x");
    folder.run(&["-e", ": wait BEGIN KEY DROP AGAIN ; wait"]).fails(1, "KEY read past the end of input");
}

#[test]
fn a_timeout_stops_a_loop_or_a_wait() {
    for (image, tier) in COLLAPSE_IMAGES.into_iter().flat_map(|image| TIERS.map(|tier| (image, tier))) {
        let arguments = ["--image", image, "--tier", tier, "--timeout", "0.2", "-e", ": spin BEGIN AGAIN ; spin"];
        run(&arguments).fails(124, "timeout after 0.2 seconds");
    }
    let folder = Folder::new();
    let mut child = folder.spawn(&["--timeout", "0.1", "-e", "KEY"]);
    let _silent_input = child.stdin.take();
    finish(child).fails(124, "timeout");
}

#[test]
fn output_appears_while_the_program_runs() {
    let folder = Folder::new();
    let mut child = folder.spawn(&["--timeout", "60", "-e", ": work 42 . BEGIN AGAIN ; work"]);
    let mut start = [0; 2];
    child.stdout.as_mut().unwrap().read_exact(&mut start).unwrap();
    assert_eq!((&start, child.try_wait().unwrap()), (b"42", None));
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn each_line_of_a_pipe_is_answered_before_the_next() {
    let folder = Folder::new();
    let mut child = folder.spawn(&["run", "--timeout", "60"]);
    for (line, expected) in [(": inc\n1+ ; 1 inc DUP .\n", b"2"), ("inc .\n", b"3")] {
        child.stdin.as_mut().unwrap().write_all(line.as_bytes()).unwrap();
        let mut answer = [0];
        child.stdout.as_mut().unwrap().read_exact(&mut answer).unwrap();
        assert_eq!(&answer, expected);
    }
    finish(child).prints("");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let folder = Folder::new();
    let mut child = folder.spawn(&["--timeout", "60", "-e", ": yes BEGIN 'y' EMIT NL> AGAIN ; yes"]);
    drop(child.stdout.take());
    finish(child).prints("");
}

#[test]
fn a_flood_of_output_arrives_whole_and_without_the_error() {
    let outcome = run(&["-e", ": flood 50000 0 DO 'x' EMIT NL> LOOP ABORT\" the end\" ; flood"]);
    outcome.fails(1, "-e:1: the end").after_printing(&"x\n".repeat(50_000));
}

#[test]
fn stats_are_one_json_object() {
    let outcome = run(&["--tier", "eager", "--stats", "-e", ": sum 0 100 0 DO I + LOOP ; sum ."]);
    let stats: serde_json::Value = serde_json::from_str(&outcome.stderr).unwrap();
    assert_eq!((&*outcome.text(), &stats["tier"]), ("4950", &"eager".into()));
    assert!(stats["units_compiled"].as_u64() > Some(0) && stats["compiled_entries"].as_u64() > Some(0), "{stats}");
}

#[test]
fn wrong_usage_is_refused_before_anything_runs() {
    let folder = Folder::with("p.fs", "1 .");
    folder.run(&["run", "p.fs", "missing.fs"]).fails(2, "missing.fs: No such file").after_printing("");
    folder.run(&["run", "."]).fails(2, "Is a directory");
    folder.run(&["run", "--timeout", "-1"]).fails(2, "a number of seconds above 0");
    folder.run(&["run", "--tier", "turbo"]).fails(2, "interp, jit, eager");
    folder.run(&["run", "--load", "1"]).fails(2, "--blocks");
    folder.run(&["run", "--blocks", "b", "--load", "3-1"]).fails(2, "the first block is after the last");
}
