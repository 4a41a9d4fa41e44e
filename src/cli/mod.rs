//! The command line, and the commands that run one guest.

mod blk;
mod failure;
pub mod files;
mod input;
mod line_editor;
mod manual;
mod options;
mod perf_map;
mod profile;
mod program;
mod prompt;
mod raw;
mod run;
mod sampler;
mod screen;
mod session;
mod signals;
mod stage;
mod stats;
mod terminal;
mod watchers;
mod words;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
pub use failure::{Failure, print_error, warn};
pub use options::{GuestOptions, TierName, parse_seconds};
pub use program::STANDARD_INPUT;
pub use prompt::describe as describe_at_prompt;
pub use session::write_out;
pub use signals::survive_file_size_limit;

/// A JIT-compiling runtime for Collapse OS, OF816 and Liara Forth. With no command it does as `run` does.
#[derive(Parser)]
#[command(name = "forthwith", version, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: run::Run,
}

// Building the options of every command would be a good part of a short run.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Run files, then each -e; with neither, standard input or the prompt
    Run(run::Run),
    /// Cross-compile with Collapse OS: source on standard input, binary on standard output
    Stage(stage::Stage),
    /// Pack, unpack and list block files
    #[command(subcommand)]
    Blk(blk::Blk),
    /// Run many jobs, each from the same state, and print their results as JSON Lines
    Batch(crate::batch::Batch),
    /// Host VMs for many clients, over HTTP and a TCP console
    Serve(crate::serve::Serve),
    /// List the dictionary, newest word first, after running any sources
    Words(words::Words),
    /// Decompile or disassemble a word, after running any sources
    See(words::See),
    /// Run sources, and list the words that took the time
    Profile(profile::ProfileCommand),
    /// Time the built-in programs or your own, in the JIT, the interpreter and other commands
    Bench(crate::bench::Bench),
    /// Print a script that completes this command in a shell
    Completions(manual::Completions),
    /// Print the man page, or write one for each command
    Man(manual::Man),
}

pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command.unwrap_or(Command::Run(cli.run)) {
        Command::Run(run) => run.execute(),
        Command::Stage(stage) => stage.execute(),
        Command::Blk(blk) => blk.execute(),
        Command::Batch(batch) => batch.execute(),
        Command::Serve(serve) => serve.execute(),
        Command::Words(words) => words.execute(),
        Command::See(see) => see.execute(),
        Command::Profile(profile) => profile.execute(),
        Command::Bench(bench) => bench.execute(),
        Command::Completions(completions) => completions.execute(),
        Command::Man(man) => man.execute(),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
