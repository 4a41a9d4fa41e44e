//! The programs, as text for each kind of Forth and for C.

use std::fmt::Write;

/// Which words a Forth system has, and so which prelude makes the programs run on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Dialect {
    /// Collapse OS of 2021, and the built-in images of that family.
    #[value(name = "collapseos-2021")]
    CollapseOs2021,
    /// Collapse OS from 2022 on.
    #[value(name = "collapseos-2022")]
    CollapseOs2022,
    Ans,
    Of816,
    Liara,
}

impl Dialect {
    fn prelude(self) -> &'static str {
        match self {
            Self::CollapseOs2021 => include_str!("../preludes/collapseos.fs"),
            Self::CollapseOs2022 => {
                concat!(include_str!("../preludes/collapseos.fs"), include_str!("../preludes/counted-loops.fs"))
            }
            Self::Ans => include_str!("../preludes/ans.fs"),
            Self::Of816 => include_str!("../preludes/of816.fs"),
            Self::Liara => include_str!("../preludes/liara.fs"),
        }
    }

    /// The keys that enter `source`.
    fn typed(self, source: String) -> String {
        match self {
            Self::Of816 => source.replace('\n', "\r"),
            Self::Liara => source.to_lowercase(),
            _ => source,
        }
    }
}

pub struct Program {
    pub name: &'static str,
    work: Work,
    c: &'static str,
    /// What each round must give.
    pub result: u16,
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
            work: Work::Run(include_str!(concat!("../programs/", $name, ".fs"))),
            c: include_str!(concat!("../programs/", $name, ".c")),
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
    Program { name: "compile", work: Work::Read(text), c: include_str!("../programs/compile.c"), result }
}

impl Program {
    /// Source that does these many rounds, prints `=` and the result, and leaves.
    pub fn forth(&self, dialect: Dialect, rounds: u64) -> String {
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
        dialect.typed(format!("{}{work}61 EMIT . BYE\n", dialect.prelude()))
    }

    pub fn c(&self) -> String {
        [include_str!("../programs/rounds.h"), self.c].concat()
    }

    /// What the C program reads.
    pub fn input(&self, rounds: u64) -> String {
        match &self.work {
            Work::Run(_) => String::new(),
            Work::Read(text) => format!("ROUND-STARTS ROUND\n{text}ROUND-ENDS\n").repeat(rounds as usize),
        }
    }
}
