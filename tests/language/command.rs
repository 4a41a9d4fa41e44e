//! Running the `forthwith` command on every built-in image of this language, in every tier.

use std::{
    fmt,
    io::{Seek, Write},
    process::Command,
};

const IMAGES: &[&str] = &["cos", "cos-z80"];
const TIERS: &[&str] = &["interp", "jit", "eager"];

/// One way to run the language.
#[derive(Clone, Copy)]
pub struct Setup {
    pub image: &'static str,
    pub tier: &'static str,
}

pub fn setups() -> impl Iterator<Item = Setup> {
    IMAGES.iter().flat_map(|image| TIERS.iter().map(move |tier| Setup { image, tier }))
}

impl fmt::Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in tier {}", self.image, self.tier)
    }
}

struct Outcome {
    code: Option<i32>,
    output: String,
    errors: String,
}

impl Setup {
    /// What a run that has to succeed prints. Paths are relative to the repository.
    pub fn output(self, arguments: &[&str], input: &str) -> String {
        let outcome = self.run(arguments, input);
        assert_eq!(outcome.code, Some(0), "{arguments:?} on {self}: {}{}", outcome.output, outcome.errors);
        outcome.output
    }

    /// Checks that the guest program fails, and says `message`.
    pub fn assert_fails(self, arguments: &[&str], message: &str) {
        let outcome = self.run(arguments, "");
        assert!(outcome.errors.contains(message), "{arguments:?} on {self} said {:?}", outcome.errors);
        assert_eq!(outcome.code, Some(1), "{arguments:?} on {self}");
    }

    fn run(self, arguments: &[&str], input: &str) -> Outcome {
        let mut stdin = tempfile::tempfile().unwrap();
        stdin.write_all(input.as_bytes()).unwrap();
        stdin.rewind().unwrap();
        let result = Command::new(env!("CARGO_BIN_EXE_forthwith"))
            .current_dir(env!("CARGO_MANIFEST_DIR"))
            .args(["run", "--image", self.image, "--tier", self.tier, "--timeout", "300", "--stats"])
            // Most of these programs would be over before anything got hot.
            .args(["--debug-jit", "hot=40"])
            .args(arguments)
            .stdin(stdin)
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        let errors: String = text(&result.stderr);
        let stats = errors.lines().find_map(|line| serde_json::from_str::<serde_json::Value>(line).ok());
        let has_compiled = stats.is_some_and(|stats| stats["compiled_entries"] != 0);
        assert_eq!(has_compiled, self.tier != "interp", "{arguments:?} on {self}: {errors}");
        Outcome { code: result.status.code(), output: text(&result.stdout), errors }
    }
}
