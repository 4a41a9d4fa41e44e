//! What was measured, and the figures that follow from it. Times are in seconds.

use std::fmt;
use std::time::Duration;

use serde_json::{Value, json};

use super::column::Column;
use super::suite::Suite;

/// What `--stats` prints.
pub type Stats = serde_json::Map<String, Value>;

pub struct Results {
    /// The first is the tier that all speed-ups are of.
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
}

pub struct Row {
    pub program: String,
    /// A file has none.
    pub suite: Option<Suite>,
    /// One for each column. The C column has none for an application.
    pub cells: Vec<Option<Cell>>,
}

/// A line of geometric means, under the programs.
pub struct Summary {
    pub title: String,
    /// One for each column.
    pub speed_ups: Vec<Option<f64>>,
}

pub type Cell = Result<Timing, Problem>;

pub struct Timing {
    /// In each process.
    pub rounds: u64,
    pub samples: Vec<Sample>,
}

/// One process.
pub struct Sample {
    pub time: Duration,
    /// For a tier of Forthwith.
    pub stats: Option<Stats>,
}

pub enum Problem {
    Differs(String),
    Timeout,
}

impl Problem {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Differs(_) => "differs",
            Self::Timeout => "timeout",
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(if let Self::Differs(how) = self { how } else { self.name() })
    }
}

impl Timing {
    /// The time of a round in each sample.
    fn times(&self) -> impl Iterator<Item = f64> {
        self.samples.iter().map(|sample| sample.time.as_secs_f64() / self.rounds as f64)
    }

    pub fn median(&self) -> f64 {
        median(self.times()).expect("a timing has a sample")
    }

    /// Half the distance from the quickest sample to the slowest, as a share of the median.
    pub fn spread(&self) -> f64 {
        (self.times().fold(0.0, f64::max) - self.times().fold(f64::MAX, f64::min)) / 2.0 / self.median()
    }

    /// The median for a whole process.
    pub fn compile_time(&self) -> Option<f64> {
        let micros = |sample: &Sample| sample.stats.as_ref()?.get("compile_micros")?.as_f64();
        median(self.samples.iter().filter_map(micros).map(|micros| micros / 1e6))
    }
}

fn median(numbers: impl Iterator<Item = f64>) -> Option<f64> {
    let mut numbers: Vec<_> = numbers.collect();
    numbers.sort_by(f64::total_cmp);
    Some((numbers.get(numbers.len() / 2)? + numbers[(numbers.len() - 1) / 2]) / 2.0)
}

impl Row {
    pub fn timing(&self, column: usize) -> Option<&Timing> {
        self.cells[column].as_ref()?.as_ref().ok()
    }

    /// How many times as fast as this column the first is.
    pub fn speed_up(&self, column: usize) -> Option<f64> {
        Some(self.timing(column)?.median() / self.timing(0)?.median())
    }
}

/// The geometric mean. There is none unless every program has a figure, so that all means can be compared.
fn mean_speed_up(rows: &[Row], column: usize) -> Option<f64> {
    let logarithms = rows.iter().map(|row| row.speed_up(column).map(f64::ln));
    Some((logarithms.sum::<Option<f64>>()? / rows.len() as f64).exp())
}

impl Results {
    /// The rows of each suite, or those of the files.
    fn groups(&self) -> impl Iterator<Item = &[Row]> {
        self.rows.chunk_by(|one, other| one.suite == other.suite)
    }

    /// One for each suite that has several programs. It bears the suite's name if another suite ran too.
    pub fn summaries(&self) -> Vec<Summary> {
        let summary = |rows: &[Row]| Summary {
            title: match rows[0].suite {
                Some(suite) if rows.len() < self.rows.len() => format!("geometric mean of {}", suite.name()),
                _ => "geometric mean".into(),
            },
            speed_ups: (0..self.columns.len()).map(|column| mean_speed_up(rows, column)).collect(),
        };
        self.groups().filter(|rows| rows.len() > 1).map(summary).collect()
    }

    /// The statistics of all the first column's samples together.
    pub fn total_stats(&self) -> Stats {
        let samples = self.rows.iter().filter_map(|row| row.timing(0)).flat_map(|timing| &timing.samples);
        let mut total = Stats::new();
        for (name, value) in samples.filter_map(|sample| sample.stats.as_ref()).flatten() {
            let sum = value.as_u64().zip(total.get(name).and_then(Value::as_u64)).map(|(one, other)| one + other);
            total.insert(name.clone(), sum.map_or_else(|| value.clone(), Value::from));
        }
        total
    }

    pub fn to_json(&self) -> Value {
        let result = |row: &Row, column: usize| match &row.cells[column] {
            None => Value::Null,
            Some(Ok(timing)) => json!({
                "status": "ok",
                "rounds": timing.rounds,
                "samples": timing.times().collect::<Vec<_>>(),
                "median": timing.median(),
                "spread": timing.spread(),
                "speed_up": row.speed_up(column),
                "compile_time": timing.compile_time(),
            }),
            Some(Err(problem)) => json!({ "status": problem.name(), "error": problem.to_string() }),
        };
        let program = |row: &Row| {
            json!({
                "name": row.program,
                "suite": row.suite.map(Suite::name),
                "results": self.by_column(|column| result(row, column)),
            })
        };
        let means = |rows: &[Row]| self.by_column(|column| mean_speed_up(rows, column).into());
        let suite = |rows: &[Row]| Some((rows[0].suite?.name(), json!({ "mean_speed_up": means(rows) })));
        json!({
            "version": 1,
            "columns": self.columns.iter().map(|column| &column.name).collect::<Vec<_>>(),
            "programs": self.rows.iter().map(program).collect::<Vec<_>>(),
            "mean_speed_up": means(&self.rows),
            "suites": self.groups().filter_map(suite).collect::<Value>(),
        })
    }

    fn by_column(&self, value: impl Fn(usize) -> Value) -> Value {
        self.columns.iter().enumerate().map(|(index, column)| (column.name.clone(), value(index))).collect()
    }
}

/// Three significant digits, or all of a larger number.
pub fn figure(number: f64) -> String {
    let decimals = [99.95, 9.995].into_iter().take_while(|&bound| number < bound).count();
    format!("{number:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timing(rounds: u64, seconds: &[u64]) -> Cell {
        let sample = |&seconds| Sample { time: Duration::from_secs(seconds), stats: None };
        Ok(Timing { rounds, samples: seconds.iter().map(sample).collect() })
    }

    #[test]
    fn figures_are_for_one_round() {
        let row = |cells: [Cell; 3]| Row { program: "a".into(), suite: None, cells: cells.map(Some).into() };
        let rows = [
            row([timing(4, &[5, 3, 4]), timing(1, &[1, 3]), timing(1, &[1])]),
            row([timing(1, &[1]), timing(1, &[8]), Err(Problem::Timeout)]),
        ];
        let first = rows[0].timing(0).unwrap();
        assert_eq!((first.median(), first.spread(), rows[0].speed_up(1)), (1.0, 0.25, Some(2.0)));
        assert_eq!([1, 2].map(|column| mean_speed_up(&rows, column).map(figure)), [Some("4.00".into()), None]);
    }
}
