//! Runs one program once in one column, as a process of its own.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

use forthwith::inspect::Prelude;
use tempfile::TempDir;

use super::column::{Column, Runner};
use super::process::{self, Finished};
use super::suite::{Program, Suite};
use crate::failure::Failure;
use crate::options::GuestOptions;

/// In a peer's command, this stands for a file that holds the program.
const PLACEHOLDER: &str = "{}";

pub enum Workload {
    BuiltIn(Program),
    /// With its text. One round is one run.
    File(PathBuf, Vec<u8>),
}

impl Workload {
    pub fn name(&self) -> String {
        match self {
            Self::BuiltIn(program) => program.name.into(),
            Self::File(path, _) => path.display().to_string(),
        }
    }

    pub fn suite(&self) -> Option<Suite> {
        match self {
            Self::BuiltIn(program) => Some(program.suite),
            Self::File(..) => None,
        }
    }

    /// Its source in C, if it has one.
    pub fn c(&self) -> Option<String> {
        match self {
            Self::BuiltIn(program) => program.c(),
            Self::File(..) => None,
        }
    }
}

pub struct Harness<'a> {
    pub guest: &'a GuestOptions,
    /// That of the image.
    pub dialect: Prelude,
    pub timeout: Option<Duration>,
    pub folder: TempDir,
}

impl Harness<'_> {
    /// Builds whatever must be built before the clock starts. Returns whether the column has the program.
    pub fn prepare(&self, column: &Column, workload: &Workload) -> Result<bool, Failure> {
        let Runner::C = column.runner else { return Ok(true) };
        let Some(source) = workload.c() else { return Ok(false) };
        let source = self.write("program.c", source.as_bytes())?;
        let mut compiler = Command::new(env::var_os("CC").unwrap_or_else(|| "gcc".into()));
        compiler.arg("-O2").arg(source).arg("-o").arg(self.c_program());
        match compiler.output().map_err(cannot_run(&compiler))? {
            built if built.status.success() => Ok(true),
            built => {
                Err(Failure::usage(format_args!("the C compiler failed: {}", String::from_utf8_lossy(&built.stderr))))
            }
        }
    }

    /// `raw` says how a tier runs a file. `None` if the time ran out.
    pub fn run(
        &self,
        column: &Column,
        workload: &Workload,
        rounds: u64,
        raw: bool,
    ) -> Result<Option<Finished>, Failure> {
        let keys = |dialect: Prelude| match workload {
            Workload::BuiltIn(program) => dialect.keys(program.forth(dialect, rounds).as_bytes()),
            Workload::File(_, text) => dialect.keys(text),
        };
        let (mut command, input) = match (&column.runner, workload) {
            (Runner::Tier, Workload::File(path, _)) if !raw => (self.forthwith(&column.name, Some(path))?, Vec::new()),
            (Runner::Tier, _) => (self.forthwith(&column.name, None)?, keys(self.dialect)),
            (Runner::Peer { words, dialect }, _) => self.peer(words, keys(dialect.unwrap_or(self.dialect)))?,
            (Runner::C, Workload::BuiltIn(program)) => {
                let mut command = Command::new(self.c_program());
                command.arg(rounds.to_string());
                (command, program.input(rounds).into())
            }
            (Runner::C, Workload::File(..)) => unreachable!("--c conflicts with files"),
        };
        process::run(&mut command, &input, self.timeout).map_err(cannot_run(&command))
    }

    /// With no file, the run is raw and reads standard input.
    fn forthwith(&self, tier: &str, file: Option<&Path>) -> Result<Command, Failure> {
        let mut command = Command::new(env::current_exe().map_err(Failure::usage)?);
        command.args(["run", "--stats", "--tier", tier]).args(file.is_none().then_some("--raw"));
        let GuestOptions { image, machine, blocks, load, .. } = self.guest;
        let blocks = blocks.as_deref().map(|path| self.copy_of_blocks(path)).transpose()?;
        for (option, path) in [("--image", image), ("--machine", machine), ("--blocks", &blocks)] {
            command.args(path.iter().flat_map(|path| [OsStr::new(option), path.as_os_str()]));
        }
        command.args(load.iter().map(|blocks| format!("--load={}-{}", blocks.start(), blocks.end())));
        command.args(self.guest.max_steps.map(|steps| format!("--max-steps={steps}")));
        command.arg("--").args(file);
        Ok(command)
    }

    /// Each run starts from the same blocks, and the user's file stays as it is.
    fn copy_of_blocks(&self, path: &Path) -> Result<PathBuf, Failure> {
        self.write("blocks", &fs::read(path).map_err(Failure::file(path))?)
    }

    /// The command, and its standard input.
    fn peer(&self, words: &[String], keys: Vec<u8>) -> Result<(Command, Vec<u8>), Failure> {
        let mut command = Command::new(&words[0]);
        if !words.iter().any(|word| word.contains(PLACEHOLDER)) {
            command.args(&words[1..]);
            return Ok((command, keys));
        }
        let file = self.write("program.fs", &keys)?;
        command.args(words[1..].iter().map(|word| word.replace(PLACEHOLDER, &file.to_string_lossy())));
        Ok((command, Vec::new()))
    }

    fn c_program(&self) -> PathBuf {
        self.folder.path().join("program")
    }

    fn write(&self, name: &str, bytes: &[u8]) -> Result<PathBuf, Failure> {
        let path = self.folder.path().join(name);
        fs::write(&path, bytes).map_err(Failure::file(&path))?;
        Ok(path)
    }
}

fn cannot_run(command: &Command) -> impl Fn(std::io::Error) -> Failure + use<> {
    let program = command.get_program().to_owned();
    move |error| Failure::usage(format_args!("cannot run {}: {error}", program.display()))
}
