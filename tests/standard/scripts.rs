//! `ans` through the command: arguments, streams, exit codes, messages, and the other subcommands.

use crate::support::{Folder, run};

fn eval(code: &str) -> crate::Outcome {
    Folder::new().ans(&["-e", code])
}

#[test]
fn a_script_gets_the_rest_of_the_command_line() {
    let script = "#!/usr/bin/env -S forthwith --image ans --script\n\
                  : all 0 ARG TYPE ARGC ? BEGIN NEXT-ARG DUP WHILE '<' EMIT TYPE REPEAT 2DROP ARGC ? ; all";
    let folder = Folder::with("s.fs", script);
    folder.run(&["--image", "ans", "--script", "s.fs", "-e", "a b", "--stats"]).prints("s.fs4 <-e<a b<--stats1 ");
    folder.shell("FORTHWITH_IMAGE=ans $0 --script s.fs").prints("s.fs1 1 ");
}

#[test]
fn the_exit_status_is_the_programs() {
    assert_eq!(eval("1 . 3 (BYE) 2 .").code, Some(3));
    assert_eq!(eval("256 (BYE)").code, Some(1));
    eval("1 . BYE 2 .").prints("1 ");
    eval("1 . QUIT 2 .\n3 .").prints("1 ");
}

#[test]
fn standard_input_is_read_to_its_end() {
    let lines = ": all BEGIN PAD 80 STDIN READ-LINE THROW WHILE PAD SWAP TYPE '|' EMIT REPEAT DROP ; all";
    Folder::new().ans_with_input("one\r\n\nlast", &["-e", lines]).prints("one||last|");
    Folder::new().ans_with_input(": f\n1 . ( a\nb ) ; PAD 9 ACCEPT .\ndata\nf", &[]).prints("4 1 ");
}

#[test]
fn standard_error_is_apart_and_in_order() {
    let code = r#"1 . S" two " STDERR WRITE-FILE THROW 3 ."#;
    let outcome = eval(code);
    assert_eq!((&*outcome.text(), &*outcome.stderr), ("1 3 ", "two "));
    Folder::with("s.fs", code).shell("$0 --image ans s.fs 2>&1").prints("1 two 3 ");
}

#[test]
fn includes_are_found_beside_the_including_file() {
    let folder = Folder::with("top.fs", "4 .");
    std::fs::create_dir_all(folder.path("app/lib")).unwrap();
    folder.write("app/main.fs", "1 . REQUIRE lib/a.fs REQUIRE lib/b.fs INCLUDE top.fs");
    folder.write("app/lib/a.fs", "\u{feff}2 .\r\nS\" REQUIRE ./b.fs\" EVALUATE");
    folder.write("app/lib/b.fs", "3 .");
    folder.ans(&["app/main.fs"]).prints("1 2 3 4 ");
    folder.ans(&["app/main.fs", "--dir", "."]).prints("1 2 3 4 ");
}

#[test]
fn an_error_has_its_file_line_column_and_words() {
    let folder = Folder::with("main.fs", "1 .\nINCLUDE lib.fs");
    folder.write("lib.fs", ": inner 9 0 DO 1 I / LOOP ;\n: outer ['] inner EXECUTE ;\n( \u{e9} ) S\" outer\" EVALUATE");
    folder
        .ans(&["main.fs"])
        .fails(1, "lib.fs:3:17: division by zero\n  in inner, called from outer\n")
        .after_printing("1 ");
}

#[test]
fn each_failure_says_what_it_is() {
    for (code, message) in [
        (": square DUP * ;\n2 sqare", "-e:2:3: sqare: word not found (did you mean square?)\n"),
        (": f TRUE ABORT\" too hot\" ; f", "-e:1:28: too hot\n  in f\n"),
        (": f 0 COUNT ; f", "invalid memory address\n  in COUNT, called from f\n"),
        ("INCLUDE none.fs", "none.fs: No such file or directory\n"),
        ("77 THROW", "exception 77"),
        ("S\" mine\" EXCEPTION THROW", ": mine\n"),
        ("IF", "IF: only works while compiling"),
        (": f RECURSE ; f", "return stack overflow\n  in f (6553"),
        ("\n: f 1\n2", "-e:2: the input ends inside the definition of f"),
        ("\n( a\nb", "-e:2: the input ends inside a comment"),
        ("0 [IF]\n", "-e:1: the input ends inside [IF]"),
        ("1 BLOCK", "a block could not be read: there is no block file"),
        ("S\" /dev/full\" W/O OPEN-FILE THROW 'a' SWAP EMIT-FILE THROW", "No space left"),
        ("S\" /dev/full\" W/O OPEN-FILE THROW 'a' SWAP EMIT-FILE THROW BYE", "No space left"),
    ] {
        eval(code).fails(1, message);
    }
    Folder::new().ans_with_input("( a\nb\n", &[]).fails(1, "<stdin>:1: the input ends inside a comment");
    Folder::new().ans(&["--timeout", "0.05", "-e", "100000 MS"]).fails(124, "timeout");
    Folder::new().ans(&["--timeout", "0.05", "-e", ": f BEGIN AGAIN ; f"]).fails(124, "timeout");
}

#[test]
fn blocks_have_their_place_and_are_not_lost_in_silence() {
    let folder = Folder::with("b.fs", "( ----- 001 )\n1 .\noops\n");
    folder.ans(&["--blocks", "b.fs", "--load", "1"]).fails(1, "block 1 line 2: oops: word not found");
    folder.write("disk.blk", "");
    folder.ans(&["--blocks", "disk.blk", "-e", "2 BLOCK DROP UPDATE"]).fails(0, "block 2 were not saved");
}

#[test]
fn floats_print_as_in_gforth() {
    let floats = "1e F. 1.5e10 F. -1e-5 F. 1e 3e F/ FDUP FS. FE. 1e 0e F/ F. 3 SET-PRECISION 999.9e F. 12345e FE.";
    eval(floats).prints("1. 15000000000. -0.00001 3.33333333333333E-1 333.333333333333E-3 infinity 1000. 12.3E3 ");
}

#[test]
fn memory_has_the_size_asked_for() {
    let folder = Folder::new();
    folder.ans(&["-e", "200000000 ALLOT 1 ."]).prints("1 ");
    folder.ans(&["--memory", "2M", "-e", "3000000 ALLOT"]).fails(1, "dictionary full");
    folder.ans(&["--memory", "2G"]).fails(2, "from 1M to 1G");
    folder.run(&["--memory", "2M"]).fails(2, "fixed size");
}

#[test]
fn a_snapshot_holds_the_heap_and_the_stacks_but_no_file() {
    let folder = Folder::with("a.txt", "text");
    let state = r#"S" a.txt" R/O OPEN-FILE THROW VALUE f  8 ALLOCATE THROW VALUE p  5 p !  -1 2.5e"#;
    folder.ans(&["-e", state, "--save", "s.snap"]).prints("");
    folder.run(&["--image", "s.snap", "-e", ". F. p ? p FREE ."]).prints("-1 2.5 5 0 ");
    let stale = r#"S" a.txt" R/O OPEN-FILE THROW  PAD 1 f READ-FILE"#;
    folder.run(&["--image", "s.snap", "--dir", ".", "-e", stale]).fails(1, "the file is not open");
    folder.run(&["--image", "s.snap", "--memory", "2M"]).fails(2, "cannot change");
}

#[test]
fn a_raw_run_plays_a_console() {
    let outcome = Folder::new().ans_with_input(": f\r\n1 . ;\nf\noops\nf", &["--raw"]);
    outcome.prints(": f  compiled\n1 . ;  ok\nf 1  ok\noops \noops: word not found\nf 1  ok\n");
}

#[test]
fn cos_points_to_ans_for_a_standard_word() {
    run(&["-e", "VARIABLE x"]).fails(1, "VARIABLE word not found (standard Forth has it: try --image ans)");
    run(&["-e", "dup"]).fails(1, "dup word not found (did you mean DUP?)\n");
}

#[test]
fn words_and_profile_know_the_dictionary() {
    let program = ["--image", "ans", "-e", ": Spin 3000000 0 DO LOOP ;  :NONAME ; DROP  : outer Spin ;"];
    assert!(run(&[&["words"], &program[..]].concat()).text().starts_with("outer\nSpin\n"));
    let busy = ": busy CPUTIME D+ BEGIN outer 2DUP CPUTIME D+ 2SWAP D- 100000. D> UNTIL ; busy";
    let profile = run(&[&["profile"], &program[..], &["-e", busy]].concat()).text();
    assert!(profile.contains("Spin"), "{profile}");
}

#[test]
fn the_examples_run() {
    let example = |name: &str| format!("{}/examples/standard/{name}.fs", env!("CARGO_MANIFEST_DIR"));
    let folder = Folder::with("a.txt", "one two\n three\n");
    folder.ans(&["--script", &example("word-count"), "a.txt"]).prints("      2       3      15 a.txt\n");
    folder.ans_with_input("a b", &["--script", &example("word-count")]).prints("      0       2       3\n");
    let counts = "2 a\n2 chuck\n1 could\n1 how\n1 if\n1 much\n2 wood\n2 woodchuck\n1 would\n";
    folder.ans(&[&example("tree-sort")]).prints(counts);
    let orbit = folder.ans(&[&example("orbit")]).text();
    let last: Vec<f64> = orbit.lines().last().unwrap().split_whitespace().map(|it| it.parse().unwrap()).collect();
    assert!(last.iter().zip([1.0, 0.0, -0.28]).all(|(got, exact)| (got - exact).abs() < 1e-3), "{orbit}");
}
