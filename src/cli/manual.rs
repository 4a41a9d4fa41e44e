//! `forthwith completions` and `forthwith man`, which are made from the same definitions as `--help`.

use std::fs;
use std::path::PathBuf;

use clap::{Args, Command, CommandFactory};
use clap_complete::Shell;

use super::{Cli, Failure, write_out};

#[derive(Args)]
pub struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut whole_command(), "forthwith", &mut script);
        write_out(&script)
    }
}

#[derive(Args)]
pub struct Man {
    /// Write forthwith.1, forthwith-run.1 and so on into this folder, such as ~/.local/share/man/man1
    #[arg(short, long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Man {
    pub fn execute(self) -> Result<(), Failure> {
        let mut page = Vec::new();
        clap_mangen::Man::new(whole_command()).render(&mut page).map_err(Failure::output)?;
        page.extend(include_bytes!("manual.roff"));
        let Some(folder) = self.out else { return write_out(&page) };
        fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(whole_command(), &folder))
            .and_then(|()| fs::write(folder.join("forthwith.1"), page))
            .map_err(Failure::file(&folder))
    }
}

/// With the options that parsing leaves out until it meets their subcommand.
fn whole_command() -> Command {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    command
}
