//! `forthwith completions` and `forthwith man`, which are made from the same definitions as `--help`.

use std::fs;
use std::path::PathBuf;

use clap::{Args, Command};
use clap_complete::Shell;

use crate::failure::Failure;
use crate::output::write_out;

#[derive(Args)]
pub struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

impl Completions {
    pub fn execute(self, mut command: Command) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "forthwith", &mut script);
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
    pub fn execute(self, command: Command) -> Result<(), Failure> {
        let mut page = Vec::new();
        clap_mangen::Man::new(command.clone()).render(&mut page).map_err(Failure::output)?;
        page.extend(include_bytes!("manual.roff"));
        let Some(folder) = self.out else { return write_out(&page) };
        fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(command, &folder))
            .and_then(|()| fs::write(folder.join("forthwith.1"), page))
            .map_err(Failure::file(&folder))
    }
}
