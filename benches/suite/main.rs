//! Times the programs in both tiers, beside gforth, C and any other Forth, and prints a table of ratios.

mod contestant;
mod programs;

use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, ValueEnum};

use self::contestant::{Contestant, Kind, is_installed};
use self::programs::{Dialect, Program};

#[derive(Parser)]
struct Options {
    /// Only these programs.
    programs: Vec<String>,
    /// The image to run them on, as for `forthwith run`.
    #[arg(long, default_value = "cos")]
    image: String,
    #[arg(long)]
    machine: Option<String>,
    /// The words that the image has.
    #[arg(long, value_enum, default_value = "collapseos-2021")]
    dialect: Dialect,
    /// A further column: NAME=COMMAND or NAME:DIALECT=COMMAND. The command reads Forth on standard input.
    #[arg(long = "peer", value_name = "PEER")]
    peers: Vec<String>,
    /// Columns to leave out: c, gforth-fast, interp or jit.
    #[arg(long, value_delimiter = ',')]
    skip: Vec<String>,
    /// How long each process should run, in seconds.
    #[arg(long, default_value_t = 0.5)]
    seconds: f64,
    /// How many processes to take the median of.
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    samples: u16,
    /// Prints the first program's source, for this many rounds, instead of timing anything.
    #[arg(long, value_name = "ROUNDS")]
    print: Option<u64>,
    /// Passed by `cargo bench`.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    run(&Options::parse()).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(options: &Options) -> Result<(), String> {
    let mut programs = programs::all();
    programs.retain(|program| options.programs.is_empty() || options.programs.iter().any(|name| name == program.name));
    let first = programs.first().ok_or("no program has that name")?;
    if let Some(rounds) = options.print {
        print!("{}", first.forth(options.dialect, rounds));
        return Ok(());
    }
    let contestants = contestants(options)?;
    let unit = &contestants.first().ok_or("every column is skipped")?.name;
    let names: Vec<_> = contestants.iter().map(|contestant| contestant.name.clone()).collect();
    println!("Time per round, as a multiple of {unit}'s.\n");
    print_row("program", &format!("{unit}, µs"), &names[1..]);
    print_row("---", "---:", &vec!["---:".into(); names.len() - 1]);

    let mut log_sums = vec![0.0; contestants.len() - 1];
    for program in &programs {
        let times = measure(program, &contestants, options)?;
        let ratios: Vec<_> = times[1..].iter().map(|time| time / times[0]).collect();
        log_sums.iter_mut().zip(&ratios).for_each(|(sum, ratio)| *sum += ratio.ln());
        print_row(program.name, &format!("{:.1}", times[0] * 1e6), &show(ratios));
    }
    print_row("geometric mean", "", &show(log_sums.iter().map(|sum| (sum / programs.len() as f64).exp())));
    Ok(())
}

fn contestants(options: &Options) -> Result<Vec<Contestant>, String> {
    let forth = |name: &str, command, dialect| Contestant { name: name.into(), kind: Kind::Forth { command, dialect } };
    let words = |command: &str| command.split_whitespace().map(String::from).collect::<Vec<_>>();
    let mut contestants = Vec::from_iter(is_installed("gcc").then(|| Contestant { name: "c".into(), kind: Kind::C }));
    for tier in ["jit", "interp"] {
        let command = [env!("CARGO_BIN_EXE_forthwith"), "run", "--raw", "--tier", tier, "--image", &options.image];
        let machine = options.machine.iter().flat_map(|machine| ["--machine", machine]);
        contestants.push(forth(tier, command.into_iter().chain(machine).map(String::from).collect(), options.dialect));
    }
    if is_installed("gforth-fast") {
        contestants.push(forth("gforth-fast", words("gforth-fast /dev/stdin"), Dialect::Ans));
    }
    for peer in &options.peers {
        let (name, command) =
            peer.split_once('=').filter(|(_, command)| !command.trim().is_empty()).ok_or("a peer is NAME=COMMAND")?;
        contestants.push(match name.split_once(':') {
            Some((name, dialect)) => forth(name, words(command), Dialect::from_str(dialect, true)?),
            None => forth(name, words(command), options.dialect),
        });
    }
    contestants.retain(|contestant| !options.skip.contains(&contestant.name));
    Ok(contestants)
}

/// The median seconds per round of each contestant. They take turns, so that a busy moment hits them alike.
fn measure(program: &Program, contestants: &[Contestant], options: &Options) -> Result<Vec<f64>, String> {
    let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
    let duration = Duration::try_from_secs_f64(options.seconds).map_err(|error| error.to_string())?;
    let rounds = contestants.iter().map(|contestant| contestant.calibrate(program, duration, folder.path()));
    let rounds = rounds.collect::<Result<Vec<_>, _>>()?;
    let mut samples = vec![Vec::new(); contestants.len()];
    for _ in 0..options.samples {
        for ((contestant, &rounds), samples) in contestants.iter().zip(&rounds).zip(&mut samples) {
            samples.push(contestant.time(program, rounds, folder.path())?.as_secs_f64() / rounds as f64);
        }
    }
    let median = |mut samples: Vec<f64>| {
        samples.sort_by(f64::total_cmp);
        samples[samples.len() / 2]
    };
    Ok(samples.into_iter().map(median).collect())
}

fn show(ratios: impl IntoIterator<Item = f64>) -> Vec<String> {
    ratios.into_iter().map(|ratio| format!("{ratio:.*}", if ratio < 10.0 { 2 } else { 1 })).collect()
}

fn print_row(name: &str, time: &str, cells: &[String]) {
    let cells: String = cells.iter().map(|cell| format!(" {cell:>11} |")).collect();
    println!("| {name:14} | {time:>11} |{cells}");
}
