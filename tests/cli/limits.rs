//! Timeouts and signals while the host is blocked or busy, and readers under a cap on memory.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{ALL_IMAGES, Folder, finish};

const FLOOD: &str = ": FLOOD BEGIN 65 EMIT AGAIN ; FLOOD";

/// Reads no output until the process has ended.
fn wait_unread(mut child: Child) -> (std::process::ExitStatus, String) {
    let (status, mut message) = (child.wait().unwrap(), String::new());
    child.stderr.unwrap().read_to_string(&mut message).unwrap();
    (status, message)
}

#[test]
fn a_timeout_holds_while_output_is_blocked() {
    let folder = Folder::new();
    let children = ALL_IMAGES.map(|image| folder.spawn(&["--image", image, "--timeout", "1", "-e", FLOOD]));
    for (status, message) in children.map(wait_unread) {
        assert!(status.code() == Some(124) && message.contains(" at -e:1") && message.contains("FLOOD"), "{message}");
    }
    let line = format!("mkfifo full; exec 3<>full; $0 --timeout 0.5 -e '{FLOOD}' >&3 2>&3");
    assert_eq!(folder.shell(&line).code, Some(124));
}

#[test]
fn a_signal_holds_while_output_is_blocked() {
    let folder = Folder::with("p.fs", FLOOD);
    for arguments in [&["p.fs"][..], &["batch", "p.fs", "p.fs"]] {
        for signal in [Signal::INT, Signal::TERM] {
            let mut child = folder.spawn(arguments);
            child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
            kill_process(Pid::from_child(&child), signal).unwrap();
            let status = wait_unread(child).0;
            assert_eq!(status.signal().or(status.code().map(|code| code - 128)), Some(signal.as_raw()));
        }
    }
}

#[test]
fn a_timeout_holds_while_a_file_is_a_silent_pipe() {
    let folder = Folder::new();
    folder.shell("mkfifo silent.fs").prints("");
    let commands: [&[&str]; 4] =
        [&["silent.fs"], &["--image", "silent.fs"], &["--raw", "silent.fs"], &["batch", "--prelude", "silent.fs"]];
    for child in commands.map(|command| folder.spawn(&[command, &["--timeout", "0.2"]].concat())) {
        finish(child).fails(124, "timeout after 0.2 seconds while reading silent.fs");
    }
    folder.run(&["batch", "silent.fs", "--timeout", "0.2"]).fails(1, "0 ok, 1 timeout");
}

#[test]
fn a_timeout_says_where_a_program_waits_for_a_pipe() {
    let program =
        "65 EMIT S\" pipe\" R/O OPEN-FILE THROW VALUE pipe\n: get PAD 80 pipe READ-LINE THROW DROP ;\nget . get";
    let folder = Folder::with("p.fs", program);
    // The second line is never finished.
    let line = "mkfifo pipe; exec 3<>pipe; printf 'one\\r\\ntw' >&3; $0 --image ans --timeout 1 --tier eager p.fs";
    folder.shell(line).fails(124, "seconds at p.fs:3").fails(124, "get").after_printing("A3 ");
    folder.shell("exec 3<>pipe; echo 1 >&3; $0 --timeout 1 <&3").fails(124, "waiting for line 2 of standard input");
    folder.shell("(sleep 0.1; printf '6 7\\n* .' > pipe) & $0 --image ans -e 'INCLUDE pipe'").prints("42 ");
}

#[test]
fn an_endless_stream_is_not_read_for_a_buffer_that_lies_outside_memory() {
    for word in ["READ-FILE", "READ-LINE"] {
        let code = format!("S\" /dev/zero\" R/O OPEN-FILE THROW  PAD -1 ROT ' {word} CATCH .");
        let folder = Folder::with("p.fs", code);
        folder.shell("ulimit -v 4000000; $0 --image ans p.fs").prints("-9 ");
    }
}

#[test]
fn a_timeout_holds_inside_a_long_comment() {
    let folder = Folder::with("p.fs", format!("( open\n{}", format!("{}\n", "text ".repeat(20)).repeat(400_000)));
    folder.run(&["p.fs", "--timeout", "0.01"]).fails(124, "timeout after 0.01 seconds");
}

#[test]
fn a_timeout_holds_with_its_signal_blocked() {
    let folder = Folder::new();
    // The standard library clears the mask of a child, so another program has to set it.
    if folder.shell("env --block-signal=ALRM true").code == Some(0) {
        let line = "env --block-signal=ALRM $0 --timeout 0.2 -e ': spin BEGIN AGAIN ; spin'";
        folder.shell(line).fails(124, "timeout after 0.2 seconds");
    }
}

#[test]
fn a_long_line_is_cut_only_as_it_is_read() {
    let folder = Folder::with("p.fs", format!("65 EMIT BYE {}", "1 ".repeat(20_000_000)));
    folder.shell("ulimit -v 400000; $0 --tier interp p.fs").prints("A");
}

#[test]
fn the_host_sees_every_word_of_a_large_dictionary() {
    let source = ": oldest ;  : many 20000 0 DO S\" : w ;\" EVALUATE LOOP ;  many";
    let words = Folder::new().run(&["words", "--image", "dtc816", "-e", source]).text();
    assert!(words.contains("\nOLDEST\n") && words.contains("\nDUP\n") && words.lines().count() > 20_000);
}
