//! Job files, and results files that a batch can resume.

use serde_json::Value;

use crate::fixture::Release;
use crate::support::{Folder, Outcome};

/// Every field of a job and of a result, and every status.
const JOBS: &str = r#"{"id": "a", "code": "2 3 + DUP .", "timeout": 60}
{"version": 1, "id": [1], "load": [0, 1], "code": "KEY EMIT", "input": "x"}
{"load": 1, "code": "200 EMIT -1"}
{"id": 4, "code": "$4142 40000 ! 40000 40002", "dump": true}
{"id": "error", "code": "1 . nonesuch"}
{"id": "timeout", "code": ": x BEGIN AGAIN ; x", "timeout": 0.01}
{"id": "limit", "code": ": x BEGIN 1 . AGAIN ; x"}
{"id": "invalid"}
"#;

fn batch(jobs: &str, results: &str) -> (Outcome, String) {
    let folder = Folder::with("jobs", jobs);
    folder.write("results", results);
    folder.write("blocks", "( ----- 001 )\n7 .\n");
    let outcome = folder.shell("$0 batch jobs --blocks blocks --max-output 4 --out results --resume");
    (outcome, String::from_utf8(folder.read("results")).unwrap())
}

pub fn write(release: &Release) {
    release.add_text("jobs.jsonl", JOBS);
    release.add_text("results.jsonl", &batch(JOBS, "").1);
}

#[test]
fn jobs_give_the_same_results() {
    let parse = |text: &str| text.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>();
    for release in Release::all() {
        let (then, now) = (parse(&release.text("results.jsonl")), parse(&batch(&release.text("jobs.jsonl"), "").1));
        assert_eq!(then.len(), now.len(), "{release:?}");
        for (then, now) in then.iter().zip(&now) {
            for (field, value) in then.as_object().unwrap() {
                let is_kept = match (&**field, value) {
                    ("micros", _) => now[field].is_u64(),
                    ("error", Value::String(_)) => now[field].is_string(),
                    _ => now.get(field) == Some(value),
                };
                assert!(is_kept, "{field} has changed since {release:?}:\n{then}\n{now}");
            }
        }
    }
}

#[test]
fn results_can_be_resumed() {
    for release in Release::all() {
        let (jobs, results) = (release.text("jobs.jsonl") + r#"{"code": "1"}"#, release.text("results.jsonl"));
        let (outcome, resumed) = batch(&jobs, &results);
        outcome.fails(1, &format!("({} from an earlier run)", results.lines().count()));
        assert_eq!(resumed.strip_prefix(&results).map(|rest| rest.lines().count()), Some(1), "{release:?}");
    }
}

#[test]
fn a_newer_line_is_refused() {
    const CAUSE: &str = "the line has version 2, from a newer release";
    for job in [r#"{"version": 2, "code": "1"}"#, r#"{"new": true, "version": 2}"#] {
        assert!(batch(job, "").1.contains(CAUSE));
    }
    batch(r#"{"code": "1"}"#, "{\"id\":\"1\",\"version\":2,\"status\":\"ok\"}\n").0.fails(2, CAUSE);
}
