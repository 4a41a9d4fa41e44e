//! The `forthwith` command: a thin layer on the library of the same name.

mod batch;
mod bench;
mod cli;
mod host;
mod serve;

fn main() -> std::process::ExitCode {
    cli::main()
}
