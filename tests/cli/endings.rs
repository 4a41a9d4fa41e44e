//! How a run ends: only `BYE` and the end of the source are a success.

use std::io::Read;
use std::os::unix::process::ExitStatusExt;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{ALL_IMAGES, COLLAPSE_IMAGES, Folder, TIERS, finish, in_all_tiers, run};

/// Source that runs the machine's own instruction to stop.
pub fn halt_on(image: &str) -> &'static str {
    match image {
        "cos" => "HERE 0 C, 35 C, EXECUTE",
        "cos-z80" => "HERE 0 C, $76 C, EXECUTE",
        "ans" => "0 HERE ' (BYE) C@ C, EXECUTE",
        _ => "HERE $db C, $db C, EXECUTE",
    }
}

#[test]
fn a_halt_outside_bye_is_a_failure_with_its_line_and_address() {
    for setup @ [_, image, ..] in in_all_tiers(&ALL_IMAGES) {
        let folder = Folder::with("p.fs", format!("65 EMIT\n{}\n66 EMIT\n", halt_on(image)));
        let outcome = folder.run_on(setup, &["p.fs", "--save", "s"]);
        outcome.fails(1, "p.fs:2:").fails(1, "the system crashed: the machine halted at $").after_printing("A");
        assert!(!folder.path("s").exists());
    }
    for image in ALL_IMAGES {
        let folder = Folder::with("p.fs", halt_on(image));
        folder.run(&["--image", image, "--raw", "p.fs"]).fails(1, "the system crashed");
        let batch = folder.run(&["batch", "--image", image, "p.fs"]);
        assert!(batch.fails(1, "0 ok, 1 error").text().contains("the system crashed"), "{batch:?}");
    }
}

#[test]
fn a_guest_that_wipes_its_kernel_fails() {
    let folder = Folder::with("p.fs", ": w 600 100 DO 0 I ! LOOP ;\nw\n.\" reached the end\"\n");
    for setup in in_all_tiers(&COLLAPSE_IMAGES) {
        folder.run_on(setup, &["p.fs", "--timeout", "20"]).fails(1, "p.fs:2: ").fails(1, " at $").after_printing("");
    }
}

#[test]
fn a_wild_jump_does_not_restart_the_z80_in_silence() {
    run(&["--image", "cos-z80", "-e", "$9000 EXECUTE"]).fails(1, "-e:1: jump into data at $9000");
    run(&["--image", "cos-z80", "-e", "NATIVE x $c7 C, ;NATIVE x"]).fails(1, "-e:1: jump to address 0");
}

#[test]
fn a_jump_into_empty_memory_gives_its_address() {
    for (image, code, address) in [("stc816", "$d000 EXECUTE", "$D000"), ("dtc816", "$a12345 EXECUTE", "$A12346")] {
        for setup in in_all_tiers(&[image]) {
            Folder::new().run_on(setup, &["-e", code]).fails(1, &format!("-e:1: BRK at {address}: jump into empty"));
        }
        run(&["--image", image, "-e", "-9 THROW"]).fails(1, "-e:1: jump into empty memory");
    }
}

#[test]
fn running_on_into_bye_is_no_call_of_it() {
    // This overwrites the end of `KEY`, which comes just before it.
    let code = "' BYE 12 - 9 41 FILL";
    for setup in in_all_tiers(&["stc816"]) {
        Folder::new().run_on(setup, &["--timeout", "60", "-e", code, "-e", "1 ."]).fails(1, "-e:1: ");
    }
}

#[test]
fn a_stray_brk_is_named() {
    // This puts back the machine's own handler, which is all that OF816 and Liara Forth have.
    let code = "$ff00 $ffe6 ! $d000 EXECUTE";
    for setup in in_all_tiers(&["stc816"]) {
        Folder::new()
            .run_on(setup, &["-e", code])
            .fails(1, "-e:1: the system crashed: BRK, as in empty memory, at $d000");
    }
}

#[test]
fn a_system_that_halts_before_its_prompt_has_failed() {
    let mut image = forthwith_guest_images::COS_Z80.to_vec();
    image[0] = 0x76;
    let folder = Folder::with("halt.bin", image);
    for command in [&["run", "-e", "1 ."][..], &["batch", "-"]] {
        folder.run(&[command, &["--image", "halt.bin"]].concat()).fails(1, "halted at $0000, on its way to the prompt");
    }
}

#[test]
fn bye_ends_well_however_it_is_called() {
    let calls = [": f 9 0 DO I 7 = IF BYE THEN LOOP ; f", "' BYE EXECUTE", ": BYE 0 (BYE) ; BYE"];
    for setup in in_all_tiers(&ALL_IMAGES) {
        Folder::new().run_on(setup, &["-e", calls[0], "-e", "nonsense"]).prints("");
    }
    for (image, code) in ALL_IMAGES.into_iter().flat_map(|image| calls.map(|code| (image, code))) {
        run(&["--image", image, "-e", code, "-e", "nonsense"]).prints("");
    }
    for image in ["dtc816", "stc816"] {
        run(&["--image", image, "-e", "DEFER d ' BYE IS d : f ['] d CATCH ; f nonsense"]).prints("");
    }
}

#[test]
fn a_program_chooses_its_exit_status() {
    let folder = Folder::with("p.fs", ": f 65 EMIT 3 (BYE) ; f 66 EMIT");
    for setup in in_all_tiers(&ALL_IMAGES) {
        let outcome = folder.run_on(setup, &["p.fs", "--save", "s"]);
        assert_eq!((outcome.code, &*outcome.text(), &*outcome.stderr), (Some(3), "A", ""));
        assert!(!folder.path("s").exists());
    }
    for image in ALL_IMAGES {
        assert_eq!(run(&["--image", image, "-e", "256 (BYE)"]).code, Some(1));
        run(&["--image", image, "-e", "(BYE)"]).fails(1, "stack underflow");
        let jobs = "{\"code\": \"3 (BYE)\"}\n{\"code\": \"7 0 (BYE)\"}\n";
        let text = folder.pipe(jobs, &["batch", "-j1", "--image", image]).fails(1, "1 ok, 1 error").text();
        assert!(text.contains("the guest ended with status 3") && text.contains("\"stack\":[7]"), "{text}");
    }
}

#[test]
fn a_closed_pipe_is_no_success_where_more_was_asked_for() {
    let folder = Folder::with("p.fs", ": yes BEGIN 'y' EMIT AGAIN ; yes");
    for (arguments, code) in [(&["p.fs", "--save", "s"][..], 2), (&["batch", "p.fs"], 141)] {
        let mut child = folder.spawn(arguments);
        drop(child.stdout.take());
        assert_eq!(finish(child).code, Some(code));
    }
}

const SPIN: &str = ": SPIN 65 EMIT BEGIN AGAIN ;\n: OUTER SPIN 66 EMIT ;\nOUTER\n";

#[test]
fn ctrl_c_says_where_the_program_was_and_kills_the_process() {
    let folder = Folder::with("p.fs", SPIN);
    for setup in in_all_tiers(&ALL_IMAGES) {
        let mut child = folder.spawn(&[&["p.fs"][..], &setup].concat());
        child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        let output = child.wait_with_output().unwrap();
        let message = String::from_utf8(output.stderr).unwrap();
        assert!(
            message.contains("interrupted at p.fs:3") && message.contains("SPIN, called from OUTER\n"),
            "{message}"
        );
        assert_eq!(output.status.signal(), Some(Signal::INT.as_raw()));
    }
}

#[test]
fn ctrl_c_names_the_jobs_that_a_batch_was_running() {
    let folder = Folder::with("spin.fs", SPIN.replace("65 EMIT", "S\" begun\" W/O CREATE-FILE 2DROP"));
    let child = folder.spawn(&["batch", "--image", "ans", "--dir", ".", "--timeout", "60", "spin.fs"]);
    while !folder.path("begun").exists() {
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    finish(child).fails(130, "job \"spin.fs\": interrupted at spin.fs:3").fails(130, "OUTER").after_printing("");
}

#[test]
fn a_timeout_and_a_limit_say_where_the_program_was() {
    let folder = Folder::with("p.fs", SPIN);
    folder.write("flood.fs", ": FLOOD 200 0 DO 65 EMIT LOOP ;\nFLOOD\n1 DROP\n");
    for image in ALL_IMAGES {
        let outcome = folder.run(&["p.fs", "--image", image, "--timeout", "0.5"]);
        outcome.fails(124, "timeout after 0.5 seconds at p.fs:3").fails(124, "SPIN, called from OUTER\n");
        let arguments = ["batch", "p.fs", "flood.fs", "--image", image, "--timeout", "0.5", "--max-output", "100"];
        let text = folder.run(&arguments).text();
        for part in ["seconds at p.fs:3", "SPIN, called from OUTER", "100 bytes at flood.fs:2", " FLOOD\""] {
            assert!(text.contains(part), "{part}: {text}");
        }
    }
}

#[test]
fn machine_code_that_is_stopped_shows_its_registers_and_unmapped_ports() {
    // LD BC,1234h; loop: IN A,(80h); IN A,(10h); JR loop
    let folder = Folder::with("poll.bin", [0x01, 0x34, 0x12, 0xdb, 0x80, 0xdb, 0x10, 0x18, 0xfa]);
    for tier in TIERS {
        let outcome = folder.run(&["--machine", "z80", "--image", "poll.bin", "--tier", tier, "--timeout", "0.3"]);
        outcome.fails(124, "\n  pc=$000").fails(124, " bc=$1234 ").fails(124, "polled the unmapped ports $10 $80\n");
    }
}

#[test]
fn the_streams_do_not_depend_on_what_emit_does_or_how_long_it_takes() {
    let slow = ": slow 40 >R BEGIN 0 >R BEGIN NEXT NEXT (emit) ; 65 EMIT ' slow 'EMIT ! nope";
    let mute = "65 EMIT ' DROP 'EMIT ! nope";
    for (setup, code) in in_all_tiers(&COLLAPSE_IMAGES).flat_map(|setup| [(setup, slow), (setup, mute)]) {
        let outcome = Folder::new().run_on(setup, &["-e", code]);
        assert_eq!((&*outcome.text(), &*outcome.stderr), ("A", "-e:1: nope word not found\n"));
    }
}
