//! The result of a job or request, and its JSON.

use std::borrow::Cow;
use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    #[default]
    Ok,
    /// A job has ended well, but has not passed its tests.
    Failed,
    Error,
    Timeout,
    Limit,
    Invalid,
}

impl Verdict {
    pub const ALL: [Self; 6] = [Self::Ok, Self::Failed, Self::Error, Self::Timeout, Self::Limit, Self::Invalid];

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Default)]
pub struct Outcome {
    pub verdict: Verdict,
    pub output: Vec<u8>,
    pub stack: Vec<u64>,
    pub error: Option<String>,
    pub warnings: Vec<String>,
    pub time: Duration,
    /// If there is a limit on them.
    pub steps: Option<u64>,
    /// The guest memory that a job has asked for.
    pub dump: Option<Vec<u8>>,
}

#[derive(Serialize)]
struct Json<'a, Id> {
    id: Id,
    status: Verdict,
    output: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    output_hex: Option<String>,
    stack: &'a [u64],
    error: Option<&'a str>,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    warnings: &'a [String],
    micros: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    steps: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    dump: Option<String>,
}

impl Outcome {
    pub fn failed(verdict: Verdict, error: impl ToString) -> Self {
        Self { verdict, error: Some(error.to_string()), ..Self::default() }
    }

    /// The most memory that it and its JSON take together.
    pub fn size_with_json(&self) -> usize {
        // An escape takes six bytes. What is not UTF-8 takes three in a copy and again in the JSON, and likewise two.
        let is_plain = |byte: &&u8| matches!(byte, b' '..=b'~') && !b"\"\\".contains(byte);
        let special = self.output.len() - self.output.iter().filter(is_plain).count();
        let copies = if str::from_utf8(&self.output).is_ok() { 2 } else { 7 };
        copies * self.output.len() + 5 * special + 32 * self.stack.len() + 1024 * self.warnings.len()
    }

    /// One line, with its newline.
    pub fn to_json(&self, id: impl Serialize) -> Vec<u8> {
        let output = String::from_utf8_lossy(&self.output);
        let json = Json {
            id,
            status: self.verdict,
            output: &output,
            output_hex: matches!(output, Cow::Owned(_)).then(|| hex(&self.output)),
            stack: &self.stack,
            error: self.error.as_deref(),
            warnings: &self.warnings,
            micros: self.time.as_micros() as u64,
            steps: self.steps,
            dump: self.dump.as_deref().map(hex),
        };
        let mut line = serde_json::to_vec(&json).expect("strings and numbers are always valid JSON");
        line.push(b'\n');
        line
    }
}

fn hex(bytes: &[u8]) -> String {
    let digit = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    bytes.iter().flat_map(|byte| [digit(byte >> 4), digit(byte & 0xf)]).collect()
}
