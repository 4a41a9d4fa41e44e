//! The `forthwith` command. Each subcommand has a module, and none imports another.

mod batch;
mod bench;
mod blk;
mod manual;
mod profile;
mod run;
mod serve;
mod stage;
mod state;
mod words;

// What the subcommands share.
mod arguments;
mod failure;
mod files;
mod hosting;
mod options;
mod output;
mod session;
mod signals;
mod store;
mod terminal;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use failure::Failure;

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
    /// Make, pack, unpack and list block files
    #[command(subcommand)]
    Blk(blk::Blk),
    /// Run many jobs, each from the same state, and print their results as JSON Lines
    Batch(batch::Batch),
    /// Host VMs for many clients, over HTTP and a TCP console
    Serve(serve::Serve),
    /// Check, compact, salvage or restore the state folder of a stopped server
    #[command(subcommand)]
    State(state::State),
    /// List the dictionary, newest word first, after running any sources
    Words(words::Words),
    /// Decompile or disassemble a word, after running any sources
    See(words::See),
    /// Run sources, and list the words that took the time
    Profile(profile::ProfileCommand),
    /// Time the built-in programs or your own, in the JIT, the interpreter and other commands
    Bench(bench::Bench),
    /// Print a script that completes this command in a shell
    Completions(manual::Completions),
    /// Print the man page, or write one for each command
    Man(manual::Man),
}

fn main() -> ExitCode {
    let cli =
        Cli::try_parse_from(arguments::command_first(Cli::command)).unwrap_or_else(|error| arguments::exit(&error));
    signals::survive_file_size_limit();
    let outcome = match cli.command.unwrap_or(Command::Run(cli.run)) {
        Command::Run(run) => run.execute(),
        Command::Stage(stage) => stage.execute(),
        Command::Blk(blk) => blk.execute(),
        Command::Batch(batch) => batch.execute(),
        Command::Serve(serve) => serve.execute(),
        Command::State(state) => state.execute(),
        Command::Words(words) => words.execute(),
        Command::See(see) => see.execute(),
        Command::Profile(profile) => profile.execute(),
        Command::Bench(bench) => bench.execute(),
        Command::Completions(completions) => completions.execute(whole_command()),
        Command::Man(man) => man.execute(whole_command()),
    };
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

/// With the options that parsing leaves out until it meets their subcommand.
fn whole_command() -> clap::Command {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    command
}
