//! Runs the command in a folder of its own.

use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Once};

use signal_hook::consts::SIGINT;
use signal_hook::flag::register_conditional_default;
use tempfile::TempDir;

pub const TIERS: [&str; 3] = ["interp", "jit", "eager"];
pub const IMAGES: [&str; 4] = ["cos", "cos-z80", "dtc816", "stc816"];
/// The built-in images in the dialect of Collapse OS.
pub const COLLAPSE_IMAGES: [&str; 2] = ["cos", "cos-z80"];

pub const ALL_IMAGES: [&str; 5] = ["cos", "cos-z80", "ans", "dtc816", "stc816"];
pub const STANDARD_IMAGES: [&str; 3] = ["ans", "dtc816", "stc816"];

/// The options for each of these images in each tier.
pub fn in_all_tiers(images: &[&'static str]) -> impl Iterator<Item = [&'static str; 4]> {
    let setups = images.iter().flat_map(|&image| TIERS.map(|tier| ["--image", image, "--tier", tier]));
    setups.inspect(|setup| println!("{setup:?}"))
}

pub struct Folder(TempDir);

#[derive(Debug)]
pub struct Outcome {
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        // A script's `&` has Ctrl-C ignored, and children inherit that. They do not inherit a handler.
        static CATCH: Once = Once::new();
        CATCH.call_once(|| _ = register_conditional_default(SIGINT, Arc::new(true.into())).unwrap());
        Self(TempDir::new().unwrap())
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write(name, content);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_forthwith"));
        command.args(arguments).current_dir(self.0.path()).env("XDG_STATE_HOME", self.0.path());
        command
    }

    /// A line for `sh`, in which `$0` is the command.
    pub fn shell(&self, line: &str) -> Outcome {
        let mut command = Command::new("sh");
        command.args(["-c", line, env!("CARGO_BIN_EXE_forthwith")]).current_dir(self.0.path());
        finish(spawn_piped(command))
    }

    pub fn spawn(&self, arguments: &[&str]) -> Child {
        spawn_piped(self.command(arguments))
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.pipe(b"", arguments)
    }

    pub fn run_on(&self, setup: [&str; 4], arguments: &[&str]) -> Outcome {
        self.run(&[arguments, &setup].concat())
    }

    /// The input must be smaller than a pipe's buffer.
    pub fn pipe(&self, input: impl AsRef<[u8]>, arguments: &[&str]) -> Outcome {
        let mut child = self.spawn(arguments);
        _ = child.stdin.as_mut().unwrap().write_all(input.as_ref());
        finish(child)
    }
}

fn spawn_piped(mut command: Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

pub fn finish(child: Child) -> Outcome {
    let output = child.wait_with_output().unwrap();
    Outcome { code: output.status.code(), stdout: output.stdout, stderr: String::from_utf8(output.stderr).unwrap() }
}

pub fn run(arguments: &[&str]) -> Outcome {
    Folder::new().run(arguments)
}

impl Outcome {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.stdout).into()
    }

    /// The run succeeded with this output, and had nothing else to say.
    #[track_caller]
    pub fn prints(&self, expected: &str) {
        assert_eq!((self.code, &*self.text(), &*self.stderr), (Some(0), expected, ""));
    }

    #[track_caller]
    pub fn fails(&self, code: i32, message: &str) -> &Self {
        assert!(self.code == Some(code) && self.stderr.contains(message), "expected {code} and {message:?}: {self:?}");
        self
    }

    #[track_caller]
    pub fn after_printing(&self, expected: &str) {
        assert_eq!(self.text(), expected);
    }
}
