//! One job, from a line of JSON or a Forth file.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use forthwith::Source;
use serde::Deserialize;
use serde_json::Value;

use super::grading::Expectation;
use crate::hosting::Program;
use crate::options::parse_seconds;

/// The longest line of a job file.
pub const LINE_LIMIT: usize = 16 << 20;
/// Of jobs and results, as `docs/formats.md` describes them. A line that names no version is of the first.
const VERSION: u64 = 1;

/// A job as it was found. Whoever runs it does the parsing, so that the queue is soon free again.
pub enum Entry {
    /// Its text is cut short if it is longer than [`LINE_LIMIT`].
    Line {
        number: u64,
        text: Vec<u8>,
    },
    File(PathBuf),
}

#[derive(Default)]
pub struct Job {
    pub program: Program,
    pub timeout: Option<Duration>,
    /// Whether the result is to have the memory between the top two cells.
    pub dumps: bool,
    pub expectation: Expectation,
}

/// Values are checked afterwards, so that a message can name its field.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a job, such as {\"id\": \"a\", \"code\": \"2 3 + .\"}")]
struct Fields {
    version: Value,
    id: Value,
    code: Value,
    load: Value,
    input: Value,
    timeout: Value,
    dump: Value,
    expect: Value,
    expect_stack: Value,
}

impl Entry {
    /// The id for the result, and the job or why there is none.
    pub fn parse(&self) -> (Value, Result<Job, String>) {
        match self {
            Self::File(path) => {
                let source = Source::open(path).map_err(|error| error.to_string());
                let program = source.map(|source| Program { sources: vec![source], input: Vec::new() });
                (path.to_string_lossy().into(), program.map(|program| Job { program, ..Job::default() }))
            }
            Self::Line { number, text } => {
                let (id, job) = match fields(text) {
                    Ok(mut fields) => (fields.id.take(), fields.into_job()),
                    Err(cause) => {
                        // A newer job may well have fields that are not known here.
                        let loose: Value = serde_json::from_str(&String::from_utf8_lossy(text)).unwrap_or_default();
                        (loose["id"].clone(), check_version(&loose["version"]).and(Err(cause)))
                    }
                };
                let id = if id.is_null() { number.to_string().into() } else { id };
                (id, job.map_err(|cause| format!("line {number}: {cause}")))
            }
        }
    }
}

fn fields(line: &[u8]) -> Result<Fields, String> {
    if line.len() > LINE_LIMIT {
        return Err(format!("the line is longer than {} MiB", LINE_LIMIT >> 20));
    }
    let line = str::from_utf8(line).map_err(|error| {
        format!("byte {} is not UTF-8: save the job file as UTF-8 or UTF-16", error.valid_up_to() + 1)
    })?;
    if !line.trim_start().starts_with('{') {
        return Err("expected a JSON object; a job file has one whole job on each line".into());
    }
    serde_json::from_str(line).map_err(|error| error.to_string().replace(" at line 1 column ", " at column "))
}

pub fn check_version(version: &Value) -> Result<(), String> {
    match field("version", version, |version| version.as_u64().filter(|&number| number > 0), "a whole number from 1")? {
        Some(newer) if newer > VERSION => {
            Err(format!("the line has version {newer}, from a newer release; this one reads version {VERSION}"))
        }
        _ => Ok(()),
    }
}

impl Fields {
    fn into_job(self) -> Result<Job, String> {
        check_version(&self.version)?;
        let text = |value: &Value| value.as_str().map(str::to_owned);
        let seconds = |value: &Value| parse_seconds(&value.as_number()?.to_string()).ok();
        let load = field("load", &self.load, blocks, "a block number, or [first, last] in rising order")?;
        let code = field("code", &self.code, |code| Some(Source::new("code", code.as_str()?)), "a string")?;
        let sources: Vec<_> = load.map(Source::load).into_iter().chain(code).collect();
        if sources.is_empty() {
            return Err("a job needs `code` or `load`".into());
        }
        let input = field("input", &self.input, text, "a string")?.unwrap_or_default().into();
        Ok(Job {
            program: Program { sources, input },
            timeout: field("timeout", &self.timeout, seconds, "a number of seconds above 0")?,
            dumps: field("dump", &self.dump, Value::as_bool, "true or false")?.unwrap_or(false),
            expectation: Expectation {
                output: field("expect", &self.expect, text, "a string")?,
                stack: field("expect_stack", &self.expect_stack, Expectation::read_stack, "a list of whole numbers")?,
            },
        })
    }
}

fn field<T>(name: &str, value: &Value, read: impl Fn(&Value) -> Option<T>, kind: &str) -> Result<Option<T>, String> {
    (!value.is_null()).then(|| read(value).ok_or_else(|| format!("`{name}` must be {kind}"))).transpose()
}

fn blocks(value: &Value) -> Option<RangeInclusive<u16>> {
    let block = |value: &Value| u16::try_from(value.as_u64()?).ok();
    let (first, last) = match value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
        [only] => (block(only)?, block(only)?),
        [first, last] => (block(first)?, block(last)?),
        _ => return None,
    };
    (first <= last).then_some(first..=last)
}
