//! Where jobs come from, and what a result holds.

use std::io::{BufRead, BufReader, Write};

use serde_json::json;

use crate::support::{Folder, finish};
use crate::{code, numbered_jobs, results};

#[test]
fn a_job_has_code_blocks_and_input() {
    let folder = Folder::with("b.fs", "( ----- 010 )\n: a KEY EMIT ;\n( ----- 011 )\n: main a a ;\n");
    let jobs = [
        json!({"id": "a", "code": "2 3 + DUP .", "timeout": 2}),
        json!({"id": "b", "load": [10, 11], "code": "main", "input": "hi there"}),
        json!({"id": 3, "code": "1 2 BYE 3"}),
        json!({"code": "HERE 'x' C, 13 C, 10 C, HERE", "dump": true}),
    ];
    let outcome = folder.batch(jobs, &["--blocks", "b.fs"]);
    assert!(outcome.code == Some(0) && outcome.stderr.ends_with(": 4 ok\n"), "{outcome:?}");
    let results = results(&outcome.stdout);
    assert_eq!(results[0], json!({"id": "a", "status": "ok", "output": "5", "stack": [5], "error": null}));
    assert_eq!(results[1], json!({"id": "b", "status": "ok", "output": "hi", "stack": [], "error": null}));
    assert_eq!(results[2], json!({"id": 3, "status": "ok", "output": "", "stack": [1, 2], "error": null}));
    assert_eq!((&results[3]["id"], &results[3]["dump"]), (&json!("4"), &json!("780d0a")));
}

#[test]
fn output_that_is_not_utf8_is_valid_json_and_not_lost() {
    let outcome = Folder::new().batch([code("255 EMIT 0 EMIT 34 EMIT"), code(".\" é\"")], &[]);
    assert_eq!(outcome.column("output"), ["\u{fffd}\0\"", "é"]);
    assert_eq!(outcome.column("output_hex"), ["ff0022", "null"]);
}

#[test]
fn files_and_folders_are_jobs_in_order() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("jobs/sub")).unwrap();
    std::fs::create_dir(folder.path("empty")).unwrap();
    for (name, text) in [("b.fs", "two"), ("a.FTH", "1 ."), ("sub/c.fs", "\nbad"), ("a.out", "1"), (".#b.fs", "")] {
        folder.write(&format!("jobs/{name}"), text);
    }
    folder.write("jobs/prelude.fs", ": two 2 . ;");
    folder.write("list", "{\"id\": \"listed\", \"code\": \"3 .\"}");
    let outcome = folder.run(&["batch", "--prelude", "jobs/prelude.fs", "jobs", "list", "jobs/b.fs"]);
    assert_eq!(outcome.column("id"), ["jobs/a.FTH", "jobs/b.fs", "jobs/sub/c.fs", "listed", "jobs/b.fs"]);
    assert_eq!(outcome.column("output"), ["1", "2", "", "3", "2"]);
    assert!(outcome.column("error")[2].starts_with("jobs/sub/c.fs:2: bad word not found"));

    folder.run(&["batch", "list", "missing.fs"]).fails(2, "missing.fs: No such file").after_printing("");
    folder.run(&["batch", "empty"]).fails(2, "no file here ends in .fs");
}

#[test]
fn a_job_file_may_be_saved_in_any_usual_way() {
    let text = numbered_jobs(3);
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(to_bytes).collect();
    let marked = text.replace('{', "\u{feff}{").replace('\n', "\r\n \r\n");
    for file in [utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), marked.into(), Vec::from(text.trim_end())] {
        let outcome = Folder::new().pipe(file, &["batch"]);
        assert_eq!((outcome.code, outcome.column("output")), (Some(0), ["0", "1", "2"].map(String::from).into()));
    }
}

#[test]
fn a_result_comes_before_the_next_job_is_sent() {
    let mut child = Folder::new().spawn(&["batch", "-"]);
    let mut replies = BufReader::new(child.stdout.take().unwrap()).lines();
    for (number, job) in numbered_jobs(3).split_inclusive('\n').enumerate() {
        child.stdin.as_mut().unwrap().write_all(job.as_bytes()).unwrap();
        assert_eq!(results(replies.next().unwrap().unwrap().as_bytes())[0]["output"], number.to_string());
    }
    assert_eq!(finish(child).code, Some(0));
}

#[test]
fn a_failing_prelude_runs_no_job() {
    let folder = Folder::with("bad.fs", ".\" loading\"\nnonesuch");
    folder.write("slow.fs", ": x BEGIN AGAIN ; x");
    let outcome = folder.batch([code("1")], &["--prelude", "bad.fs"]);
    outcome.fails(1, "loading\nbad.fs:2: nonesuch word not found").after_printing("");
    folder.batch([code("1")], &["--prelude", "slow.fs", "--timeout", "0.2"]).fails(124, "timeout").after_printing("");
}

#[test]
fn a_program_that_is_no_forth_is_typed_at() {
    // LD A,'>'; OUT (0),A; loop: IN A,(0); INC A; OUT (0),A; JR loop
    let folder = Folder::with("next.bin", [0x3e, b'>', 0xd3, 0, 0xdb, 0, 0x3c, 0xd3, 0, 0x18, 0xf9]);
    let jobs = [json!({"code": "", "input": "HAL"}), code("a")];
    let outcome = folder.batch(jobs, &["--image", "next.bin", "--machine", "z80", "--jobs", "1"]);
    assert_eq!(outcome.column("output"), [">IBM", ">b\x0e"]);
}

#[test]
fn a_terminal_gets_a_progress_bar_and_a_summary() {
    let folder = Folder::with("jobs.jsonl", crate::lines([code("1"), json!({"code": ": x BEGIN AGAIN ; x"})]));
    let mut command = folder.command(&["batch", "jobs.jsonl", "--out", "out", "--timeout", "0.5"]);
    command.env("TERM", "xterm");
    let screen = rexpect::session::spawn_command(command, Some(60_000)).unwrap().exp_eof().unwrap();
    assert!(screen.contains("%, ") && screen.contains("1 ok, 1 timeout"), "{screen:?}");
}

#[test]
fn jobs_may_be_indented_in_an_array_or_ended_by_cr() {
    let jobs = [json!({"code": "1 . \\ ] } \" ,", "expect_stack": []}), json!({"id": {"b": [1, 2]}, "code": "2 ."})];
    let indented = jobs.iter().map(|job| format!("{job:#}\n")).collect();
    let array = json!(jobs);
    for file in [array.to_string(), format!("{array:#}"), indented, crate::lines(jobs.clone()).replace('\n', "\r")] {
        let outcome = Folder::with("jobs", &file).run(&["batch", "jobs"]);
        assert_eq!([outcome.column("id"), outcome.column("output")], [["1", r#"{"b":[1,2]}"#], ["1", "2"]], "{file}");
    }
    Folder::new().pipe(r#"[{"code": "1"},"#, &["batch"]).fails(2, "the array has no end");
    let outcome = Folder::new().pipe("{\"code\":\n{\"code\": \"1\"\n{\"code\": \"2\"}\n", &["batch"]);
    assert_eq!(outcome.column("status"), ["invalid", "invalid", "ok"]);
}

#[test]
fn an_id_comes_back_as_the_same_text() {
    let ids = [
        "0.10",
        "1e2",
        "0.45670000000000004567",
        "123456789012345678901234567890",
        "1e999",
        r#"{"b": 1, "a": "\u00e9"}"#,
    ];
    let folder = Folder::with("jobs.jsonl", ids.map(|id| format!("{{\"id\": {id}, \"code\": \"\"}}\n")).concat());
    let command = ["batch", "jobs.jsonl", "--out", "out", "--resume", "--junit", "report"];
    folder.run(&command).fails(0, "6 ok");
    folder.run(&command).fails(0, "6 from an earlier run");
    for (result, id) in String::from_utf8(folder.read("out")).unwrap().lines().zip(ids) {
        assert!(result.starts_with(&format!("{{\"id\":{id},")), "{result}");
    }
}

#[test]
fn no_reader_grows_without_bound() {
    let folder = Folder::with("jobs.jsonl", "\u{feff}".repeat(2_000_000) + &numbered_jobs(1));
    folder.run(&["batch", "jobs.jsonl"]).fails(0, "1 ok");
    folder.run(&["batch", "/dev/zero"]).fails(2, "line 1 does not end");
    std::fs::File::create(folder.path("out")).unwrap().set_len(1 << 32).unwrap();
    folder.run(&["batch", "jobs.jsonl", "--out", "out", "--resume"]).fails(2, "too long for a result");
}
