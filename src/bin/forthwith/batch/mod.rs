//! `forthwith batch`. Each worker takes the next job from one [`Queue`] and hands its result to one [`Results`].

mod grading;
mod input;
mod job;
mod junit;
mod list;
mod queue;
mod results;
mod resume;
mod tally;
mod worker;

use std::fs::File;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use clap::Args;
use forthwith::Stats;
use signal_hook::consts::{SIGINT, SIGTERM};

use self::grading::Postlude;
use self::junit::Report;
use self::queue::{Queue, Shard};
use self::results::Results;
use self::tally::{Progress, Tally};
use self::worker::Shared;
use crate::failure::{Failure, print_error};
use crate::hosting::{HostOptions, Template, interrupt_all, no_thread};
use crate::{files, signals};

/// How often results are written out, and the progress bar moves.
const TICK: Duration = Duration::from_millis(50);

#[derive(Args)]
pub struct Batch {
    /// Files of JSON jobs, Forth files, or folders of Forth files; - or nothing is standard input
    #[arg(value_name = "JOBS")]
    inputs: Vec<PathBuf>,
    /// Run only every Nth job, starting with job I, counted from 0
    #[arg(long, value_name = "I/N", default_value = "0/1", hide_default_value = true)]
    shard: Shard,
    /// Write the results to this file
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Keep the results that the --out file has, and run the remaining jobs
    #[arg(long, requires = "out")]
    resume: bool,
    /// Forth to run after each job, as its tests
    #[arg(long, value_name = "FILE")]
    postlude: Option<PathBuf>,
    /// Write a JUnit XML report to this file
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    host: HostOptions,
}

impl Batch {
    pub fn execute(self) -> Result<(), Failure> {
        let start = Instant::now();
        let no_jobs: Vec<_> = self.host.prelude.iter().chain(&self.postlude).collect();
        let mut queue = Queue::open(&self.inputs, &no_jobs, self.shard)?;
        let guest = &self.host.guest;
        let others = [&self.postlude, &guest.blocks, &guest.image, &guest.machine];
        for output in self.out.iter().chain(&self.junit) {
            files::check_output(output, queue.paths().chain(&self.host.prelude).chain(others.into_iter().flatten()))?;
        }
        let mut report = self.create_report()?;
        let postlude = self.postlude.as_deref().map(Postlude::open).transpose()?;
        let template = Template::prepare(&self.host, |_, _| Ok(()))?;
        let (out, tally) = match &self.out {
            Some(path) => resume::open(path, self.resume.then_some(&mut queue), self.host.limits().output)?,
            None => (standard_output()?, Tally::default()),
        };
        if let Some((report, path)) = report.as_mut().zip(self.out.as_ref()).filter(|_| self.resume) {
            report.add_all(path).map_err(Failure::file(path))?;
        }
        // A bar among the results would garble them.
        let progress = Progress::new(queue.size, !std::io::IsTerminal::is_terminal(&out));
        let results = Results::new(out, self.out.clone(), tally, report);
        let shared =
            Arc::new(Shared { template, limits: self.host.limits(), postlude, queue: Mutex::new(queue), results });

        let ending = self.supervise(&shared, &progress);
        let closed = shared.results.close();
        progress.clear();
        let tally = closed?;
        print_error(tally.summary(start.elapsed()));
        guest.report(&shared.template.engine, ending?);
        shared.results.finish_report()?;
        if tally.is_all_ok() { Ok(()) } else { Err(Failure::silent(Failure::PROGRAM)) }
    }

    fn create_report(&self) -> Result<Option<Report>, Failure> {
        let Some(path) = &self.junit else { return Ok(None) };
        // Two names of a file that does not exist yet can be told to be the same only once it does.
        let check = || match files::is_one_of(path, &self.out) {
            true => Err(Failure::usage("--junit and --out name the same file")),
            false => Ok(()),
        };
        let report = check().and_then(|()| Report::create(path))?;
        check().map(|()| Some(report))
    }

    /// Starts the workers, and waits until they have finished or must be abandoned.
    fn supervise(&self, shared: &Arc<Shared>, progress: &Progress) -> Result<Stats, Failure> {
        [SIGINT, SIGTERM].into_iter().try_for_each(signals::catch).map_err(Failure::usage)?;
        let (sender, endings) = mpsc::channel();
        for sender in std::iter::repeat_n(sender, self.host.threads()) {
            let shared = Arc::clone(shared);
            let thread = std::thread::Builder::new().name("worker".into());
            thread.spawn(move || _ = sender.send(worker::work(&shared))).map_err(no_thread)?;
        }
        let (mut stats, mut failures) = (shared.template.stats, Vec::new());
        loop {
            match endings.recv_timeout(TICK) {
                Ok(Ok(work)) => stats += work,
                // The jobs that other workers have begun still get their results.
                Ok(Err(failure)) => failures.push(failure),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) if signals::wants_to_end().is_some() => {}
                Err(RecvTimeoutError::Disconnected) => return failures.into_iter().next().map_or(Ok(stats), Err),
            }
            let (tally, position) = shared.results.flush()?;
            progress.show(&tally, position);
            if let Some(number) = signals::wants_to_end() {
                progress.clear();
                // Each worker that is running a job ends with the news of where that was.
                let later = (0..interrupt_all()).map_while(|_| endings.recv_timeout(4 * TICK).ok());
                failures.into_iter().chain(later.filter_map(Result::err)).for_each(|failure| _ = failure.report());
                let advice = if self.out.is_some() { "; --resume runs the remaining jobs" } else { "" };
                print_error(format_args!("forthwith: interrupted{advice}"));
                return Err(Failure::silent(128 + number as u8));
            }
        }
    }
}

/// Without the standard library's buffer, which would write line by line.
fn standard_output() -> Result<File, Failure> {
    std::io::stdout().as_fd().try_clone_to_owned().map(File::from).map_err(Failure::output)
}
