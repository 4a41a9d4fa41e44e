//! One job, from a JSON object or a Forth file.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::Duration;

use forthwith::Source;
use serde::Deserialize;
use serde_json::Value;
use serde_json::value::RawValue;

use super::grading::Expectation;
use crate::hosting::{Outcome, Program, Verdict};
use crate::options::{parse_seconds, parse_steps};
use crate::signals::Clock;

/// The longest line of a job file.
pub const LINE_LIMIT: usize = 16 << 20;
/// Of jobs and results, as `docs/formats.md` describes them. A line that names no version is of the first.
const VERSION: u64 = 1;

/// Any JSON value, kept as text: a number may not survive being read and written again.
pub type Id = Box<RawValue>;

/// A job as it was found. Whoever runs it does the parsing, so that the queue is soon free again.
pub enum Entry {
    /// Its text is cut short if it is longer than [`LINE_LIMIT`].
    Json {
        line: u64,
        default_id: u64,
        text: Vec<u8>,
    },
    File(PathBuf),
}

#[derive(Default)]
pub struct Job {
    pub program: Program,
    pub timeout: Option<Duration>,
    pub max_steps: Option<u64>,
    /// Whether the result is to have the memory between the top two cells.
    pub dumps: bool,
    pub expectation: Expectation,
}

/// Values are checked afterwards, so that a message can name its field.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a job, such as {\"id\": \"a\", \"code\": \"2 3 + .\"}")]
struct Fields {
    version: Value,
    id: Option<Id>,
    code: Value,
    load: Value,
    input: Value,
    timeout: Value,
    max_steps: Value,
    dump: Value,
    expect: Value,
    expect_stack: Value,
}

/// What can be told of a job that is not valid. A newer one may well have fields that are not known here.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Label {
    version: Value,
    id: Option<Id>,
}

impl Label {
    fn of(text: &[u8]) -> Self {
        let text = Some(String::from_utf8_lossy(text)).filter(|text| text.starts_with('{'));
        text.and_then(|text| serde_json::from_str(&text).ok()).unwrap_or_default()
    }
}

impl Entry {
    pub fn id(&self) -> Id {
        match self {
            Self::File(path) => text_id(&path.to_string_lossy()),
            Self::Json { default_id, text, .. } => complete_id(Label::of(text).id, *default_id),
        }
    }

    /// The id for the result, and the job or the result of one that cannot run. A pipe has `patience` to give its text.
    pub fn parse(&self, patience: Duration) -> (Id, Result<Job, Box<Outcome>>) {
        match self {
            Self::File(path) => {
                let program =
                    read_source(path, patience).map(|source| Program { sources: vec![source], input: Vec::new() });
                (self.id(), program.map(|program| Job { program, ..Job::default() }))
            }
            Self::Json { line, default_id, text } => {
                let (id, job) = match fields(text) {
                    Ok(mut fields) => (fields.id.take(), fields.into_job()),
                    Err(cause) => {
                        let Label { version, id } = Label::of(text);
                        (id, check_version(&version).and(Err(cause)))
                    }
                };
                let invalid = |cause| Outcome::failed(Verdict::Invalid, format_args!("line {line}: {cause}")).into();
                (complete_id(id, *default_id), job.map_err(invalid))
            }
        }
    }
}

fn text_id(text: &str) -> Id {
    serde_json::value::to_raw_value(text).expect("any text is a JSON string")
}

/// A result has to stay on one line.
fn complete_id(id: Option<Id>, default: u64) -> Id {
    let Some(id) = id else { return text_id(&default.to_string()) };
    if !id.get().contains(['\r', '\n']) {
        return id;
    }
    RawValue::from_string(id.get().split(['\r', '\n']).map(str::trim_ascii).collect()).expect("only blanks have gone")
}

fn read_source(path: &Path, patience: Duration) -> Result<Source, Box<Outcome>> {
    let source = if path.is_file() {
        Source::open(path)
    } else {
        // Nothing can interrupt the wait for a silent pipe, so a thread is left to it.
        let ((sender, receiver), own_path) = (mpsc::channel(), path.to_owned());
        _ = std::thread::Builder::new().spawn(move || _ = sender.send(Source::open(own_path)));
        let cause = || format!("{} while reading {}", Clock::timeout_message(patience), path.display());
        receiver.recv_timeout(patience).map_err(|_| Outcome::failed(Verdict::Timeout, cause()))?
    };
    source.map_err(|error| Outcome::failed(Verdict::Invalid, error).into())
}

fn fields(line: &[u8]) -> Result<Fields, String> {
    if line.len() > LINE_LIMIT {
        return Err(format!("the line is longer than {} MiB", LINE_LIMIT >> 20));
    }
    let line = str::from_utf8(line).map_err(|error| {
        format!("byte {} is not UTF-8: save the job file as UTF-8 or UTF-16", error.valid_up_to() + 1)
    })?;
    if !line.trim_start().starts_with('{') {
        return Err("expected a JSON object, such as {\"code\": \"2 3 + .\"}".into());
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
        let steps = |value: &Value| parse_steps(&value.as_number()?.to_string()).ok();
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
            max_steps: field("max_steps", &self.max_steps, steps, "a whole number above 0")?,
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
