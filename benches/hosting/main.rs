//! Measures `forthwith batch` and `forthwith serve`, one question for each command. It reads `/proc`, so it needs Linux.

mod batch;
mod serve;
#[allow(dead_code)]
#[path = "../../tests/serve/server.rs"]
mod server;

use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use clap::{Parser, Subcommand};

#[derive(Parser)]
struct Options {
    /// With none, the quick ones that need no other program.
    #[command(subcommand)]
    question: Option<Question>,
    /// Another build of the command to measure, such as that of a release.
    #[arg(long, value_name = "FILE", global = true)]
    binary: Option<PathBuf>,
    /// Passed by `cargo bench`.
    #[arg(long, hide = true, global = true)]
    bench: bool,
}

#[derive(Subcommand)]
enum Question {
    /// Small jobs in a batch, against one process for each.
    SmallJobs,
    /// CPU-bound jobs on two threads, against one.
    Threads,
    /// A cross-build in a warm batch, against another program that does the same.
    Rebuild(batch::Rebuild),
    /// The peak memory of a million jobs, against that of 100,000.
    Memory,
    /// The time to answer small requests while endless loops run.
    Latency,
    /// Calls of an exported word against /healthz, with wrk.
    Rate,
    /// Reads with --state against reads without, with wrk.
    Reads,
    /// What a one-cell change writes, in a VM with 8 MiB in use.
    Writes,
    /// What 5,000 idle connections cost.
    Idle,
    /// Memory over time, while words are defined, made hot and forgotten.
    Soak {
        #[arg(long, default_value_t = 20)]
        minutes: u64,
        /// The pause after each request.
        #[arg(long, default_value_t = 20)]
        pause_millis: u64,
    },
}

static BINARY: LazyLock<PathBuf> =
    LazyLock::new(|| Options::parse().binary.unwrap_or(env!("CARGO_BIN_EXE_forthwith").into()));

fn main() {
    use Question::*;
    for question in
        Options::parse().question.map_or_else(|| vec![SmallJobs, Threads, Latency, Writes, Idle], |one| vec![one])
    {
        match question {
            SmallJobs => batch::small_jobs(),
            Threads => batch::threads(),
            Rebuild(rebuild) => rebuild.measure(),
            Memory => batch::memory(),
            Latency => serve::latency(),
            Rate => serve::rate(),
            Reads => serve::reads(),
            Writes => serve::writes(),
            Idle => serve::idle(),
            Soak { minutes, pause_millis } => serve::soak(minutes, pause_millis),
        }
    }
}

fn forthwith(arguments: &[&str]) -> Command {
    let mut command = Command::new(&*BINARY);
    command.args(arguments).env_remove("FORTHWITH_TOKEN");
    command
}

/// A line of a process's status that is in KiB, such as `VmRSS`.
fn kibibytes(process: impl std::fmt::Display, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field)).unwrap();
    line.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap()
}

/// The value below which this share of the values lie.
fn percentile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

/// Defines a word that no other seed gives, at an address of its own, and runs it often enough to be compiled.
fn hot_word(seed: u64, rounds: u32) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut step = || format!("{} {} ", random.u16(1..), ["+", "XOR", "*", "-"][random.usize(..4)]);
    let body = [step(), step(), step(), step()].concat();
    format!("{} ALLOT : mix {body}; : hot 0 {rounds} 0 DO I + mix LOOP ; hot DROP", random.u16(..8000))
}
