//! `--out` and `--resume`.

use std::process::Child;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::support::{Folder, finish};
use crate::{code, lines, numbered_jobs, results};

const RESUME: [&str; 5] = ["batch", "jobs.jsonl", "--out", "out", "--resume"];

fn size_of_results(folder: &Folder) -> u64 {
    folder.path("out").metadata().map_or(0, |metadata| metadata.len())
}

fn wait_for_more_results(folder: &Folder, child: &mut Child, than: u64) {
    while size_of_results(folder) <= than && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn killed_again_and_again_it_reports_each_job_once() {
    const JOBS: usize = 600;
    // Jobs that time out make the batch last, however fast the machine is.
    let job = |id| match id % 20 {
        7 => json!({"id": id, "code": ": x BEGIN AGAIN ; x", "timeout": 0.05}),
        _ => json!({"id": id, "code": "1 ."}),
    };
    let folder = Folder::with("jobs.jsonl", lines((0..JOBS).map(job)));
    for signal in [Signal::KILL, Signal::INT, Signal::TERM] {
        let (before, mut child) = (size_of_results(&folder), folder.spawn(&[&RESUME[..], &["-j2"]].concat()));
        wait_for_more_results(&folder, &mut child, before);
        _ = kill_process(Pid::from_child(&child), signal);
        let outcome = finish(child);
        // On a busy machine the batch may have ended first.
        if signal != Signal::KILL && outcome.code != Some(1) {
            outcome.fails(128 + signal.as_raw(), "--resume runs the remaining jobs");
        }
    }
    folder.run(&RESUME).fails(1, "570 ok, 30 timeout").after_printing("");
    assert!(results(&folder.read("out")).iter().map(|result| result["id"].as_u64().unwrap() as usize).eq(0..JOBS));
}

#[test]
fn it_resumes_from_a_cut_anywhere_and_keeps_the_whole_lines() {
    let folder = Folder::new();
    folder.batch([code("bad"), json!({"id": "é", "code": "1 ."}), json!({"id": "é", "code": "2 ."})], &["-o", "out"]);
    let whole = folder.read("out");
    let line_ends = (0..whole.len()).filter(|&at| whole[at] == b'\n').flat_map(|at| [at, at + 1]);
    for cut in (0..whole.len()).step_by(23).chain(line_ends) {
        folder.write("out", &whole[..cut]);
        folder.run(&RESUME).fails(1, "2 ok, 1 error");
        let (resumed, kept) = (folder.read("out"), whole[..cut].iter().rposition(|&byte| byte == b'\n').unwrap_or(0));
        assert!(results(&resumed) == results(&whole) && resumed[..kept] == whole[..kept], "cut at {cut}");
    }
}

#[test]
fn results_of_other_jobs_are_refused_and_left_alone() {
    let folder = Folder::with("jobs.jsonl", numbered_jobs(2));
    for (out, cause) in [
        (
            "{\"id\":0,\"status\":\"ok\"}\n{\"id\":5,\"status\":\"ok\"}\n",
            "out:2: cannot resume: this result is of job 5, not 1",
        ),
        (&*lines((0..3).map(|id| json!({"id": id, "status": "ok"}))), "more results than jobs"),
        ("my notes", "out:1: cannot resume: this line is not a result"),
    ] {
        folder.write("out", out);
        folder.run(&RESUME).fails(2, cause);
        assert_eq!(folder.read("out"), out.as_bytes());
    }
    folder.run(&["batch", "jobs.jsonl", "--out", "jobs.jsonl"]).fails(2, "would be overwritten");
    folder.shell("$0 batch --out jobs.jsonl < jobs.jsonl").fails(2, "would be overwritten");
    folder.run(&["batch", "jobs.jsonl", "--resume"]).fails(2, "--out");
}

#[test]
fn two_batches_cannot_write_one_file() {
    let folder = Folder::new();
    folder.write("jobs.jsonl", lines([code("1"), json!({"code": ": x BEGIN AGAIN ; x", "timeout": 100})]));
    let mut first = folder.spawn(&RESUME);
    wait_for_more_results(&folder, &mut first, 0);
    let second = folder.run(&RESUME);
    first.kill().unwrap();
    finish(first);
    second.fails(2, "out: the file is locked");
}

#[test]
fn a_full_disk_is_an_error_that_can_be_resumed() {
    let folder = Folder::with("jobs.jsonl", numbered_jobs(100));
    folder.shell("ulimit -f 2; $0 batch jobs.jsonl --out out").fails(2, "out: File too large");
    assert_eq!(folder.run(&RESUME).code, Some(0));
    assert_eq!(results(&folder.read("out")), results(&folder.run(&["batch", "jobs.jsonl"]).stdout));
}
