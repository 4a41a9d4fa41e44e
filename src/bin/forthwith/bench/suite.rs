//! The built-in programs, as text for each kind of Forth and for C.

use std::fmt::Write;

use forthwith::inspect::Prelude;

pub struct Program {
    pub name: &'static str,
    work: Work,
    c: &'static str,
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

macro_rules! program {
    ($name:literal, $result:literal) => {
        Program {
            name: $name,
            work: Work::Run(include_str!(concat!("programs/", $name, ".fs"))),
            c: include_str!(concat!("programs/", $name, ".c")),
            result: $result,
        }
    };
}

pub fn all() -> Vec<Program> {
    vec![
        program!("sieve", 1900),
        program!("fib", 28657),
        program!("sort", 6946),
        program!("matrix", 4794),
        program!("crc", 8767),
        program!("search", 35),
        program!("dispatch", 8146),
        program!("gcd", 31080),
        large_source(),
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
    Program { name: "compile", work: Work::Read(text), c: include_str!("programs/compile.c"), result }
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
        dialect.complete(&format!("{work}61 EMIT . BYE\n"))
    }

    /// Liara's dictionary has 17 KiB, and it runs wild when that is full.
    pub fn fits(&self, dialect: Prelude) -> bool {
        dialect.reads_long_sources || !matches!(self.work, Work::Read(_))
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

    pub fn c(&self) -> String {
        [include_str!("programs/rounds.h"), self.c].concat()
    }

    /// What the C program reads.
    pub fn input(&self, rounds: u64) -> String {
        match &self.work {
            Work::Run(_) => String::new(),
            Work::Read(text) => format!("ROUND-STARTS ROUND\n{text}ROUND-ENDS\n").repeat(rounds as usize),
        }
    }
}
