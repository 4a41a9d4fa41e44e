//! The built-in programs, as text for each kind of Forth and for C.

use std::fmt::Write;

use forthwith::inspect::Prelude;

/// Programs of one kind, which share a mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Suite {
    /// Small loops, which are also written in C
    Kernels,
    /// Whole programs, written in many short words
    Applications,
    /// Further applications, on which the compiler is never tuned
    Later,
}

impl Suite {
    pub fn name(self) -> &'static str {
        match self {
            Self::Kernels => "kernels",
            Self::Applications => "applications",
            Self::Later => "later",
        }
    }
}

pub struct Program {
    pub name: &'static str,
    pub suite: Suite,
    work: Work,
    c: Option<&'static str>,
    /// Whether it needs more memory than some Forths have.
    is_large: bool,
    /// What each round must give.
    result: u16,
}

enum Work {
    /// Defines `RUN`, which does one round.
    Run(&'static str),
    /// Text that is read anew in each round, and defines `RUN` last.
    Read(String),
}

/// Rounds are counted in two loops, since a cell holds too few.
const ROUNDS_PER_LAP: u64 = 10_000;

macro_rules! kernel {
    ($name:literal, $result:literal) => {
        Program {
            name: $name,
            suite: Suite::Kernels,
            work: Work::Run(include_str!(concat!("programs/", $name, ".fs"))),
            c: Some(include_str!(concat!("programs/", $name, ".c"))),
            is_large: false,
            result: $result,
        }
    };
}

macro_rules! application {
    ($name:literal, $result:literal) => {
        Program {
            name: $name,
            suite: Suite::Applications,
            work: Work::Run(include_str!(concat!("applications/", $name, ".fs"))),
            c: None,
            is_large: false,
            result: $result,
        }
    };
}

pub fn all() -> Vec<Program> {
    vec![
        kernel!("sieve", 1900),
        kernel!("fib", 28657),
        kernel!("sort", 6946),
        kernel!("matrix", 4794),
        kernel!("crc", 8767),
        kernel!("search", 35),
        kernel!("dispatch", 8146),
        kernel!("gcd", 31080),
        large_source(),
        application!("chess", 22808),
        Program { is_large: true, ..application!("compress", 4493) },
        application!("cpu", 1050),
        application!("bignum", 19581),
        Program { suite: Suite::Later, ..application!("lisp", 3923) },
        Program { suite: Suite::Later, ..application!("parser", 24213) },
    ]
}

/// 400 definitions, each of which calls an earlier one.
fn large_source() -> Program {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = String::from(": W0 1 + ;\n");
    // Each word's callee, and the numbers that it adds and mixes in.
    let mut words = vec![(0, 0, 0)];
    for index in 1..400 {
        let (callee, added, mixed) = (random.usize(..index), random.u16(..9999), random.u16(..9999));
        writeln!(text, ": W{index} W{callee} {added} + DUP {mixed} XOR SWAP DROP 8191 AND ;").unwrap();
        words.push((callee, added, mixed));
    }
    fn evaluate(words: &[(usize, u16, u16)], index: usize, x: u16) -> u16 {
        let (callee, added, mixed) = words[index];
        if index == 0 { x + 1 } else { ((evaluate(words, callee, x) + added) ^ mixed) & 8191 }
    }
    text += ": RUN 1 W399 W398 W397 ;\n";
    let result = [399, 398, 397].into_iter().fold(1, |x, index| evaluate(&words, index, x));
    Program {
        name: "compile",
        suite: Suite::Kernels,
        work: Work::Read(text),
        c: Some(include_str!("programs/compile.c")),
        is_large: true,
        result,
    }
}

impl Program {
    /// Source that does these many rounds, prints `=` and the result, and leaves.
    pub fn forth(&self, dialect: Prelude, rounds: u64) -> String {
        let work = match &self.work {
            Work::Run(definitions) => {
                let lap = format!(": LAP 0 DO DROP RUN LOOP ;\n: LAPS 0 DO {ROUNDS_PER_LAP} LAP LOOP ;\n0\n");
                let counts = [(rounds / ROUNDS_PER_LAP, "LAPS"), (rounds % ROUNDS_PER_LAP, "LAP")];
                let calls =
                    counts.iter().filter(|(count, _)| *count > 0).map(|(count, word)| format!("{count} {word}\n"));
                format!("{definitions}{lap}{}", calls.collect::<String>())
            }
            Work::Read(_) => format!("0\n{}", self.input(rounds).replace("ROUND-ENDS", "DROP RUN ROUND-ENDS ROUND")),
        };
        let further_prelude = self.further_prelude(dialect).unwrap_or_default();
        dialect.complete(&format!("{further_prelude}{work}61 EMIT . BYE\n"))
    }

    /// Liara's dictionary has 17 KiB, and it can run wild when that is full.
    pub fn fits(&self, dialect: Prelude) -> bool {
        self.further_prelude(dialect).is_some() && (dialect.holds_large_programs || !self.is_large)
    }

    /// The kernels go without the applications' words, which would lengthen their start and each dictionary search.
    fn further_prelude(&self, dialect: Prelude) -> Option<&'static str> {
        match self.suite {
            Suite::Kernels => Some(""),
            Suite::Applications | Suite::Later => dialect.for_applications,
        }
    }

    /// Past this, the count of laps would not fit in a cell, or the source in memory.
    pub fn most_rounds(&self) -> u64 {
        match self.work {
            Work::Run(_) => ROUNDS_PER_LAP * i16::MAX as u64,
            Work::Read(_) => 20_000,
        }
    }

    /// Checks the number after the last `=`, whatever else a console has shown.
    pub fn check(&self, output: &[u8]) -> Result<(), String> {
        let ending = String::from_utf8_lossy(&output[output.len().saturating_sub(200)..]);
        let digits = ending.rsplit_once('=').and_then(|(_, rest)| rest.split(|c: char| !c.is_ascii_digit()).next());
        if digits == Some(&self.result.to_string()) {
            return Ok(());
        }
        let last_words = &output[output.len().saturating_sub(60)..];
        Err(format!("the output should end in ={}, and ends in \"{}\"", self.result, last_words.escape_ascii()))
    }

    pub fn c(&self) -> Option<String> {
        self.c.map(|source| [include_str!("programs/rounds.h"), source].concat())
    }

    /// What the C program reads.
    pub fn input(&self, rounds: u64) -> String {
        match &self.work {
            Work::Run(_) => String::new(),
            Work::Read(text) => format!("ROUND-STARTS ROUND\n{text}ROUND-ENDS\n").repeat(rounds as usize),
        }
    }
}
