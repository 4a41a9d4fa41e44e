//! The `forthwith` command: a thin layer on the library of the same name.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
