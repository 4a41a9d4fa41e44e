//! Something that runs the programs: a tier of Forthwith, another Forth, or C.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::programs::{Dialect, Program};

pub struct Contestant {
    pub name: String,
    pub kind: Kind,
}

pub enum Kind {
    /// A command that reads Forth on standard input.
    Forth {
        command: Vec<String>,
        dialect: Dialect,
    },
    C,
}

pub fn is_installed(program: &str) -> bool {
    Command::new(program).arg("--version").output().is_ok()
}

impl Contestant {
    /// Builds whatever must be built, and finds how many rounds take about `duration`.
    pub fn calibrate(&self, program: &Program, duration: Duration, folder: &Path) -> Result<u64, String> {
        if let Kind::C = self.kind {
            let source = folder.join("program.c");
            fs::write(&source, program.c()).map_err(|error| error.to_string())?;
            let status = Command::new("gcc").arg("-O2").arg(source).arg("-o").arg(folder.join("program")).status();
            status.ok().filter(|status| status.success()).ok_or("gcc failed")?;
        }
        let mut rounds = 1;
        loop {
            let time = self.time(program, rounds, folder)?;
            if time >= duration / 4 {
                return Ok((rounds as f64 * duration.div_duration_f64(time)).ceil() as u64);
            }
            rounds *= if time < duration / 32 { 8 } else { 2 };
        }
    }

    /// Times a whole process, from cold, and checks its result.
    pub fn time(&self, program: &Program, rounds: u64, folder: &Path) -> Result<Duration, String> {
        let (mut command, input) = match &self.kind {
            Kind::Forth { command: words, dialect } => {
                let mut command = Command::new(&words[0]);
                command.args(&words[1..]);
                (command, program.forth(*dialect, rounds))
            }
            Kind::C => {
                let mut command = Command::new(folder.join("program"));
                command.arg(rounds.to_string());
                (command, program.input(rounds))
            }
        };
        let (input_path, output_path) = (folder.join("input"), folder.join("output"));
        let mut run = || -> std::io::Result<_> {
            fs::write(&input_path, &input)?;
            command.stdin(File::open(&input_path)?).stdout(File::create(&output_path)?).stderr(Stdio::null());
            let start = Instant::now();
            command.status()?;
            Ok((start.elapsed(), fs::read(&output_path)?))
        };
        let (time, output) = run().map_err(|error| format!("{}: {error}", self.name))?;
        let ending = String::from_utf8_lossy(&output[output.len().saturating_sub(200)..]).into_owned();
        let digits = ending.rsplit_once('=').and_then(|(_, rest)| rest.split(|c: char| !c.is_ascii_digit()).next());
        if digits != Some(&program.result.to_string()) {
            return Err(format!(
                "{} on {}: expected ={}, but the output ends {ending:?}",
                self.name, program.name, program.result
            ));
        }
        Ok(time)
    }
}
