//! Judges a job that has ended well: by the postlude, and by what the job expects.

use std::path::Path;

use forthwith::{Error, Source, Status};
use serde_json::Value;

use crate::hosting::{Instance, Limits, Outcome, Program, Task, Verdict};

/// How much of an output a message quotes.
const QUOTED_BYTES: usize = 40;

#[derive(Default)]
pub struct Expectation {
    pub output: Option<String>,
    /// Cells may be given signed or unsigned.
    pub stack: Option<Vec<i128>>,
}

impl Expectation {
    pub fn read_stack(cells: &Value) -> Option<Vec<i128>> {
        cells.as_array()?.iter().map(|cell| cell.as_number()?.as_i128()).collect()
    }

    pub fn judge(&self, outcome: Outcome, cell_bits: u32) -> Outcome {
        if outcome.verdict != Verdict::Ok {
            return outcome;
        }
        let output = self.output.as_ref().and_then(|expected| output_mismatch(expected.as_bytes(), &outcome.output));
        let stack = self.stack.as_ref().and_then(|expected| stack_mismatch(expected, &outcome, cell_bits));
        match output.or(stack) {
            Some(cause) => Outcome { verdict: Verdict::Failed, error: Some(cause), ..outcome },
            None => outcome,
        }
    }
}

fn output_mismatch(expected: &[u8], output: &[u8]) -> Option<String> {
    let common = expected.iter().zip(output).take_while(|(one, other)| one == other).count();
    let line_start = expected[..common].iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1);
    let start = line_start.max(common.saturating_sub(QUOTED_BYTES / 2));
    let quote =
        |text: &[u8]| format!("{:?}", String::from_utf8_lossy(&text[start..text.len().min(start + QUOTED_BYTES)]));
    let line = 1 + expected[..common].iter().filter(|&&byte| byte == b'\n').count();
    (expected != output).then(|| format!("line {line} of the output has {}, not {}", quote(output), quote(expected)))
}

fn stack_mismatch(expected: &[i128], outcome: &Outcome, cell_bits: u32) -> Option<String> {
    let unsigned =
        |&cell: &i128| if (-1 << (cell_bits - 1)..0).contains(&cell) { cell + (1 << cell_bits) } else { cell };
    let is_same = expected.iter().map(unsigned).eq(outcome.stack.iter().map(|&cell| i128::from(cell)));
    (!is_same).then(|| format!("the stack is {:?}, not {expected:?}", outcome.stack))
}

/// Forth that tests each job.
pub struct Postlude(Source);

impl Postlude {
    /// A final `BYE` is left out, so that any halt is one that has cut the tests short.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let source = Source::open(path)?;
        let text = source.text().trim_ascii_end();
        let last_word = text.iter().rposition(u8::is_ascii_whitespace).map_or(0, |blank| blank + 1);
        if text[last_word..].eq_ignore_ascii_case(b"BYE") {
            return Ok(Self(Source::new(&path.to_string_lossy(), &text[..last_word])));
        }
        Ok(Self(source))
    }

    /// Goes on from a job that has succeeded, and returns the outcome of the two together.
    pub fn run(&self, mut job: Outcome, instance: &mut Instance, limits: Limits) -> Outcome {
        let program = Program { sources: vec![self.0.clone()], input: Vec::new() };
        let mut tests = Task::follow(instance, program, limits).run_to_end(instance);
        if tests.verdict == Verdict::Error {
            tests.verdict = Verdict::Failed;
        } else if tests.verdict == Verdict::Ok && instance.has_prompt && has_halted(instance) {
            (tests.verdict, tests.error) = (Verdict::Failed, Some("the guest halted before the postlude ended".into()));
        }
        job.output.append(&mut tests.output);
        job.warnings.append(&mut tests.warnings);
        Outcome { output: job.output, warnings: job.warnings, time: job.time + tests.time, dump: job.dump, ..tests }
    }
}

fn has_halted(instance: &mut Instance) -> bool {
    matches!(instance.vm.resume(), Ok(Status::Halted))
}
