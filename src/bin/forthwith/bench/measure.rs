//! Times one program in every column, and checks what each prints.

use std::time::Duration;

use super::column::{Column, Runner};
use super::harness::{Harness, Workload};
use super::process::Finished;
use super::results::{Cell, Problem, Row, Sample, Stats, Timing};
use crate::failure::{Failure, print_error};
use crate::options::TierName;

pub struct Method {
    /// How long a process of a built-in program should take.
    pub duration: Duration,
    pub samples: u16,
    /// Whether files are run as by `run --raw`.
    pub raw: bool,
}

/// `None` for a built-in program that the image cannot run, even in the interpreter.
pub fn measure(
    harness: &Harness,
    method: &Method,
    columns: &[Column],
    workload: &Workload,
) -> Result<Option<Row>, Failure> {
    let mut trial = Trial { harness, method, workload, outputs: Vec::new() };
    if !trial.learn_outputs(columns)? {
        return Ok(None);
    }
    let first_sample = |column| harness.prepare(column, workload)?.then(|| trial.calibrate(column)).transpose();
    let mut cells = columns.iter().map(first_sample).collect::<Result<Vec<_>, _>>()?;
    // The columns take turns, so that a busy moment hits them alike.
    for _ in 1..method.samples {
        for (column, cell) in columns.iter().zip(&mut cells) {
            let Some(Ok(timing)) = cell else { continue };
            match trial.sample(column, timing.rounds)? {
                Ok(sample) => timing.samples.push(sample),
                Err(problem) => *cell = Some(Err(problem)),
            }
        }
    }
    Ok(Some(Row { program: workload.name(), suite: workload.suite(), cells }))
}

struct Trial<'a> {
    harness: &'a Harness<'a>,
    method: &'a Method,
    workload: &'a Workload,
    /// What the interpreter prints for a file. Then, if there is a peer, the same with echo and prompts.
    outputs: Vec<Vec<u8>>,
}

impl Trial<'_> {
    /// Runs the program in the interpreter, which defines its behaviour. Returns whether it works there.
    fn learn_outputs(&mut self, columns: &[Column]) -> Result<bool, Failure> {
        let interpret = |raw| self.harness.run(&Column::tier(TierName::Interp), self.workload, 1, raw);
        if let Workload::BuiltIn(program) = self.workload {
            let works = |finished: Finished| program.check(&finished.output).is_ok();
            return Ok(program.fits(self.harness.dialect) && interpret(true)?.is_some_and(works));
        }
        let finished = interpret(self.method.raw)?;
        let finished = finished.ok_or_else(|| Failure::limit(format_args!("{}: timeout", self.workload.name())))?;
        if !finished.status.success() {
            print_error(split_remarks(&finished.remarks).0);
            return Err(Failure::silent(finished.status.code().map_or(1, |code| code as u8)));
        }
        let has_peer = columns.iter().any(|column| matches!(column.runner, Runner::Peer { .. }));
        let transcript = if has_peer && !self.method.raw { interpret(true)? } else { None };
        self.outputs = [Some(finished), transcript].into_iter().flatten().map(|finished| finished.output).collect();
        Ok(true)
    }

    /// Adds rounds until a process takes about as long as it should. That process is the first sample.
    fn calibrate(&self, column: &Column) -> Result<Cell, Failure> {
        const LONG_ENOUGH: f64 = 0.7;
        const LARGEST_STEP: f64 = 100.0;
        let most_rounds = if let Workload::BuiltIn(program) = self.workload { program.most_rounds() } else { 1 };
        let mut rounds = 1;
        loop {
            let sample = match self.sample(column, rounds)? {
                Ok(sample) => sample,
                Err(problem) => return Ok(Err(problem)),
            };
            let share = sample.time.div_duration_f64(self.method.duration);
            if share >= LONG_ENOUGH || rounds == most_rounds {
                return Ok(Ok(Timing { rounds, samples: vec![sample] }));
            }
            rounds = most_rounds.min((rounds as f64 * share.recip().min(LARGEST_STEP)).ceil() as u64);
        }
    }

    fn sample(&self, column: &Column, rounds: u64) -> Result<Result<Sample, Problem>, Failure> {
        let finished = self.harness.run(column, self.workload, rounds, self.method.raw)?;
        Ok(finished.ok_or(Problem::Timeout).and_then(|finished| {
            let is_tier = matches!(column.runner, Runner::Tier);
            let (message, stats) = split_remarks(&finished.remarks);
            self.check(&finished, is_tier).map_err(|difference| match finished.status.success() {
                true => Problem::Differs(difference),
                false => Problem::Differs(format!("{difference} ({}) {message}", finished.status).trim_end().into()),
            })?;
            Ok(Sample { time: finished.time, stats: is_tier.then_some(stats) })
        }))
    }

    fn check(&self, finished: &Finished, is_tier: bool) -> Result<(), String> {
        // Forths differ in the spaces after a number, and consoles in their line ends.
        let visible = |text: &[u8]| text.iter().copied().filter(|&byte| byte > b' ').collect::<Vec<_>>();
        match self.workload {
            _ if is_tier && !finished.status.success() => Err("the run failed".into()),
            Workload::BuiltIn(program) => program.check(&finished.output),
            _ if finished.output == self.outputs[0] => Ok(()),
            _ if !is_tier && self.outputs.iter().any(|output| visible(output) == visible(&finished.output)) => Ok(()),
            _ => Err(first_difference(&finished.output, &self.outputs[0])),
        }
    }
}

/// Parts the standard error of `forthwith run --stats` into its messages and its statistics.
fn split_remarks(remarks: &str) -> (String, Stats) {
    let stats = remarks.lines().find_map(|line| serde_json::from_str(line).ok());
    let messages: Vec<_> = remarks.lines().filter(|line| serde_json::from_str::<Stats>(line).is_err()).collect();
    (messages.join("\n"), stats.unwrap_or_default())
}

fn first_difference(output: &[u8], expected: &[u8]) -> String {
    let same = output.iter().zip(expected).take_while(|(one, other)| one == other).count();
    let rest = |text: &[u8]| text[same..text.len().min(same + 40)].escape_ascii().to_string();
    format!("after {same} bytes the output has \"{}\", and the interpreter's has \"{}\"", rest(output), rest(expected))
}
