//! `forthwith batch`, as a shell uses it.

mod grading;
mod inputs;
mod isolation;
mod limits;
mod resume;
mod setups;
mod shards;
mod steps;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use serde_json::{Value, json};
use support::{Folder, Outcome};

fn lines(jobs: impl IntoIterator<Item = Value>) -> String {
    jobs.into_iter().map(|job| format!("{job}\n")).collect()
}

/// Jobs that each print their own number.
fn numbered_jobs(count: usize) -> String {
    lines((0..count).map(|number| json!({"id": number, "code": format!("{number} .")})))
}

/// Results without their times.
fn results(text: &[u8]) -> Vec<Value> {
    let parse = |line| {
        let mut result: Value = serde_json::from_str(line).unwrap();
        assert!(result.as_object_mut().unwrap().remove("micros").unwrap().is_u64());
        result
    };
    str::from_utf8(text).unwrap().lines().map(parse).collect()
}

impl Folder {
    fn batch(&self, jobs: impl IntoIterator<Item = Value>, options: &[&str]) -> Outcome {
        self.write("jobs.jsonl", lines(jobs));
        self.run(&[&["batch", "jobs.jsonl"], options].concat())
    }
}

impl Outcome {
    /// One field of each result, as trimmed text.
    fn column(&self, field: &str) -> Vec<String> {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into());
        results(&self.stdout).iter().map(|result| text(&result[field])).collect()
    }
}

fn code(code: &str) -> Value {
    json!({"code": code})
}
