//! `forthwith bench`. Every time is that of a whole process, so tiers and outside commands are measured alike.

mod chart;
mod column;
mod harness;
mod measure;
mod process;
mod results;
mod suite;
mod table;

use std::os::unix::fs::FileTypeExt;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use clap::builder::PossibleValuesParser;
use forthwith::inspect::Prelude;
use forthwith::{Engine, Error, Source, Tier, Vm};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use self::column::Column;
use self::harness::{Harness, Workload};
use self::measure::{Method, measure};
use self::results::{Problem, Results};
use self::suite::{Program, Suite};
use crate::failure::{Failure, print_error, warn};
use crate::files;
use crate::options::{GuestOptions, TierName, parse_seconds};
use crate::output::write_out;

#[derive(Args)]
#[command(mut_arg("timeout", |arg| arg.help("The longest that one process may run")))]
#[command(mut_arg("tier", |arg| arg.help("The tier to compare the other columns with")))]
pub struct Bench {
    /// Forth programs, each timed by itself [default: the built-in programs]
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print the results as JSON instead of a table
    #[arg(long)]
    json: bool,
    /// Also draw the results into this file
    #[arg(long, value_name = "FILE")]
    svg: Option<PathBuf>,
    /// A further column. The command gets the program on standard input, or as a file in place of {}
    #[arg(long = "peer", value_name = "[NAME[:DIALECT]=]COMMAND")]
    peers: Vec<Column>,
    /// A further column of the kernels in C, built with -O2 by $CC or gcc
    #[arg(long, conflicts_with = "files")]
    c: bool,
    /// Leave out the interpreter's column
    #[arg(long)]
    no_interp: bool,
    /// Which kinds of built-in program to time
    #[arg(long = "suite", value_name = "SUITE", value_enum, value_delimiter = ',', default_value = "kernels")]
    #[arg(conflicts_with_all = ["files", "only"])]
    suites: Vec<Suite>,
    /// Only these built-in programs, of any suite
    #[arg(long, value_name = "NAME", value_delimiter = ',', conflicts_with = "files")]
    #[arg(value_parser = PossibleValuesParser::new(suite::all().iter().map(|program| program.name)))]
    only: Vec<String>,
    /// How many processes to take the median of
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,
    /// How long each process of a built-in program should take
    #[arg(long, default_value = "0.3", value_parser = parse_seconds, conflicts_with = "files")]
    seconds: Duration,
    /// The words that the image has [default: told from its dictionary]
    #[arg(long, value_parser = column::dialect_parser())]
    dialect: Option<Prelude>,
    /// Print the source of the built-in program that --only names, for this many rounds
    #[arg(long, value_name = "ROUNDS", requires = "only", value_parser = clap::value_parser!(u64).range(1..))]
    print: Option<u64>,
    /// Run the files as `run --raw` does
    #[arg(long)]
    raw: bool,
    #[command(flatten)]
    guest: GuestOptions,
}

impl Bench {
    pub fn execute(self) -> Result<(), Failure> {
        let inputs =
            || [&self.guest.image, &self.guest.machine, &self.guest.blocks].into_iter().flatten().chain(&self.files);
        if let Some(pipe) = inputs().find(|path| path.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo())) {
            return Err(Failure::usage(format_args!("{}: a pipe cannot be read once for each run", pipe.display())));
        }
        self.svg.as_ref().map(|path| files::check_output(path, inputs())).transpose()?;
        let (columns, workloads) = (self.columns()?, self.workloads()?);
        if self.c && workloads.iter().all(|workload| workload.c().is_none()) {
            return Err(Failure::usage("--c needs a kernel, since the applications are not written in C"));
        }
        self.guest.block_file()?;
        let dialect = self.dialect()?;
        if let Some(rounds) = self.print {
            return print_source(&workloads, dialect, rounds);
        }
        let results = self.run(&columns, &workloads, dialect)?;
        let shown = write_out(
            if self.json { format!("{:#}\n", results.to_json()) } else { table::render(&results) }.as_bytes(),
        );
        if let Some(path) = &self.svg {
            files::replace(path, chart::render(&results).as_bytes()).map_err(Failure::file(path))?;
        }
        if self.guest.stats {
            print_error(serde_json::Value::from(results.total_stats()));
        }
        report_problems(&results).and(shown)
    }

    fn columns(&self) -> Result<Vec<Column>, Failure> {
        let mut columns = vec![Column::tier(self.guest.tier)];
        if !self.no_interp && !matches!(self.guest.tier, TierName::Interp) {
            columns.push(Column::tier(TierName::Interp));
        }
        columns.extend(self.c.then(Column::c));
        for peer in &self.peers {
            if columns.iter().any(|column| column.name == peer.name) {
                return Err(Failure::usage(format_args!(
                    "two columns are named {}: write --peer NAME=COMMAND",
                    peer.name
                )));
            }
            columns.push(peer.clone());
        }
        Ok(columns)
    }

    fn workloads(&self) -> Result<Vec<Workload>, Failure> {
        if self.files.is_empty() {
            let is_wanted = |program: &Program| match &self.only[..] {
                [] => self.suites.contains(&program.suite),
                only => only.iter().any(|name| name == program.name),
            };
            return Ok(suite::all().into_iter().filter(is_wanted).map(Workload::BuiltIn).collect());
        }
        let open = |path: &PathBuf| {
            let source = Source::open(path)?;
            let text = if self.raw { std::fs::read(path).map_err(Failure::file(path))? } else { source.text().into() };
            Ok(Workload::File(path.clone(), text))
        };
        self.files.iter().map(open).collect()
    }

    /// A built-in program can run wild in a Forth that has no room for it, so its time is always limited.
    fn timeout(&self) -> Option<Duration> {
        self.guest.timeout.or(self.files.is_empty().then(|| Duration::from_secs(20) + 20 * self.seconds))
    }

    fn dialect(&self) -> Result<Prelude, Failure> {
        let mut vm = Vm::new(&Engine::new(Tier::Interp), &self.guest.image()?)?;
        if let Some(dialect) = self.dialect {
            return Ok(dialect);
        }
        if let Some(timeout) = self.timeout() {
            let interrupter = vm.interrupter();
            std::thread::spawn(move || {
                std::thread::sleep(timeout);
                interrupter.interrupt();
            });
        }
        match Prelude::of(&mut vm) {
            Err(Error::Interrupted) => Err(Failure::limit("timeout while booting")),
            Err(Error::NoPrompt) if self.files.is_empty() => {
                Err(Failure::usage("the image is not a known Forth: give files to time, or a --dialect"))
            }
            // Of a dialect, a file needs only the key that ends a line.
            Err(Error::NoPrompt) => Ok(Prelude::ANS),
            dialect => Ok(dialect?),
        }
    }

    fn run(&self, columns: &[Column], workloads: &[Workload], dialect: Prelude) -> Result<Results, Failure> {
        let folder = tempfile::tempdir().map_err(Failure::usage)?;
        let harness = Harness { guest: &self.guest, dialect, timeout: self.timeout(), folder };
        let method = Method { duration: self.seconds, samples: self.samples, raw: self.raw };
        let style = ProgressStyle::with_template("{bar:30} {msg}").expect("the template is valid");
        let progress = ProgressBar::new(workloads.len() as u64).with_style(style).with_finish(ProgressFinish::AndClear);
        let mut rows = Vec::new();
        for workload in workloads {
            progress.set_message(workload.name());
            match measure(&harness, &method, columns, workload)? {
                Some(row) => rows.push(row),
                None => progress
                    .suspend(|| warn(format_args!("{} does not run on this image, and is left out", workload.name()))),
            }
            progress.inc(1);
        }
        if rows.is_empty() {
            return Err(Failure::usage(
                "there is nothing to time: give files that this image runs, or another --dialect",
            ));
        }
        Ok(Results { columns: columns.into(), rows })
    }
}

fn print_source(workloads: &[Workload], dialect: Prelude, rounds: u64) -> Result<(), Failure> {
    match workloads {
        [Workload::BuiltIn(program)] if !program.fits(dialect) => {
            Err(Failure::usage(format_args!("{} does not run in this dialect", program.name)))
        }
        [Workload::BuiltIn(program)] if rounds <= program.most_rounds() => {
            write_out(&dialect.keys(program.forth(dialect, rounds).as_bytes()))
        }
        [Workload::BuiltIn(program)] => {
            Err(Failure::usage(format_args!("too many rounds: the limit is {}", program.most_rounds())))
        }
        _ => Err(Failure::usage("--print needs --only to name one program")),
    }
}

/// A wrong output counts for more than a timeout.
fn report_problems(results: &Results) -> Result<(), Failure> {
    let mut codes = Vec::new();
    for row in &results.rows {
        for (column, cell) in results.columns.iter().zip(&row.cells) {
            if let Some(Err(problem)) = cell {
                print_error(format_args!("forthwith: {} in {}: {problem}", row.program, column.name));
                codes.push(if matches!(problem, Problem::Timeout) { Failure::LIMIT } else { Failure::PROGRAM });
            }
        }
    }
    codes.into_iter().min().map_or(Ok(()), |code| Err(Failure::silent(code)))
}
