//! What `batch` and `serve` share: many private VMs that start from one state, and run programs within limits.

mod budget;
mod disk;
mod outcome;
mod task;
mod template;
mod watchdog;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use budget::{Budget, Charge};
use clap::Args;
pub use disk::{Blocks, Layer, Writes};
pub use outcome::{Outcome, Verdict};
pub use task::{Program, Task};
pub use template::{Instance, Template};
pub use watchdog::interrupt_all;

use crate::failure::Failure;
use crate::options::GuestOptions;
pub use crate::options::parse_size;

#[derive(Args)]
#[command(mut_arg("timeout", |arg| arg.help("The longest that one job or request may run [default: 10]")))]
#[command(mut_arg("max_steps", |arg| arg.help("The most guest instructions that one job or request may run, the same in every tier and on every host")))]
pub struct HostOptions {
    /// Forth to run once, after --load; every VM starts from the state that it leaves. May be repeated
    #[arg(long, value_name = "FILE")]
    pub prelude: Vec<PathBuf>,
    /// How many threads run guests [default: one for each core]
    #[arg(short = 'j', long = "jobs", value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// The most that one job or request may print
    #[arg(long, value_name = "SIZE", default_value = "1M", value_parser = parse_size)]
    max_output: usize,
    /// The most blocks that one job or request may change
    #[arg(long, value_name = "N", default_value_t = 1024)]
    max_blocks: usize,
    /// The most memory for compiled code; past it the older half is freed
    #[arg(long, value_name = "SIZE", default_value = "16M", value_parser = parse_size)]
    pub code_cache: usize,
    #[command(flatten)]
    pub guest: GuestOptions,
}

/// What one program may use.
#[derive(Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    pub output: usize,
    pub steps: Option<u64>,
}

impl HostOptions {
    const TIMEOUT: Duration = Duration::from_secs(10);

    pub fn threads(&self) -> usize {
        self.threads.map_or_else(|| std::thread::available_parallelism().map_or(1, NonZeroUsize::get), usize::from)
    }

    pub fn limits(&self) -> Limits {
        Limits {
            time: self.guest.timeout.unwrap_or(Self::TIMEOUT),
            output: self.max_output,
            steps: self.guest.max_steps,
        }
    }
}

pub fn no_thread(error: std::io::Error) -> Failure {
    Failure::usage(format_args!("cannot start a thread: {error}"))
}

/// No holder of these locks can leave its data half changed by a panic.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
