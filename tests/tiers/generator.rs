//! Random Forth source, in the words that Collapse OS and standard Forth share.
//!
//! A program defines words that each take a cell and leave one, and runs the last of them in several phases. Between
//! two phases it changes what the compilers have come to rely on. Each phase prints a checksum.

use fastrand::Rng;

/// What differs between the two languages.
#[derive(Clone, Copy)]
pub struct Spelling {
    /// Starts the cleared data of a `CREATE`d word, given its size.
    pub clear: &'static str,
    /// How deep recursion may go.
    pub depth: u32,
}

pub const COLLAPSE: Spelling = Spelling { clear: ": buffer CREATE ALLOT0 ;", depth: 1500 };
pub const STANDARD: Spelling = Spelling { clear: ": buffer CREATE HERE OVER ALLOT SWAP ERASE ;", depth: 20 };

const PRELUDE: &str = "\
80 buffer array  8 buffer mode  8 buffer total  8 buffer offset  32 buffer table
3 VALUE setting  0 VALUE vector
: adder CREATE , DOES> @ + ;
: w0 1+ ;  7 adder w1  ' w0 TO vector
: slot 8 * table + ;  ' w0 0 slot !  ' w1 1 slot !  ' w0 2 slot !  ' w0 3 slot !
: put DUP 10 < IF array + C! ELSE 2DROP THEN ;
0 VALUE deeper
: down DUP IF 1- deeper EXECUTE 1+ THEN ;
: up 0 0 0 MOVE DUP IF 1- down 1+ THEN ;  ' up TO deeper
HERE 3000 + CONSTANT scratch
";

struct Generator {
    random: Rng,
    spelling: Spelling,
    /// `w0` up to this have been defined.
    words: usize,
    source: String,
}

/// Each phase runs the program's main word `iterations` times.
pub fn generate(seed: u64, spelling: Spelling, iterations: u32) -> String {
    let source = format!("{}\n{PRELUDE}", spelling.clear);
    let mut generator = Generator { random: Rng::with_seed(seed), spelling, words: 2, source };
    (0..generator.random.usize(2..6)).for_each(|_| generator.define());
    let (main, other) = (generator.words - 1, generator.word());
    generator.source +=
        &format!(": phase 1 {iterations} 0 DO I + w{main} {other} LOOP total @ + array C@ + . ;\nphase\n");
    for _ in 0..generator.random.usize(3..6) {
        let change = generator.change();
        generator.source += &format!("{change}\nphase\n");
    }
    generator.source
}

impl Generator {
    fn word(&mut self) -> String {
        format!("w{}", self.random.usize(..self.words))
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())]
    }

    fn define(&mut self) {
        let body = Vec::from_iter((0..self.random.usize(2..5)).map(|_| self.statement())).join("\n  ");
        self.source += &format!(": w{} {body} ;\n", self.words);
        self.words += 1;
    }

    /// Short enough for a branch of Collapse OS to get past two of them.
    fn simple(&mut self) -> String {
        let (number, operator) = (self.pick(&[1, 2, 7, 255, 4096, 30_000]), self.pick(&["+", "-", "*", "XOR", "OR"]));
        match self.random.u8(..11) {
            0 | 1 => format!("{number} {operator}"),
            2 => format!("DUP 4095 AND {number} /MOD + {operator}"),
            3 => format!("setting {operator}"),
            4 => "DUP total +!".into(),
            5 => format!("total @ {operator}"),
            6 => "DUP 63 AND array + C@ +".into(),
            7 => "DUP DUP 31 AND offset @ + array + C!".into(),
            8 => "DUP >R 3 * R> XOR".into(),
            9 => "DUP DUP 15 AND put".into(),
            _ => self.word(),
        }
    }

    fn statement(&mut self) -> String {
        let (first, second, word) = (self.simple(), self.simple(), self.word());
        match self.random.u8(..13) {
            0 | 1 => format!("DUP {} AND IF {first} ELSE {second} THEN", self.pick(&[1, 6, 1024])),
            // This arm is cold until a later phase, or for ever.
            2 | 3 => format!("mode @ {} = IF {first} THEN", self.random.u8(1..4)),
            4 => format!("{} 0 DO I + {first} LOOP", self.random.u8(1..6)),
            // For a high start, the test in `put` never passes.
            5 | 6 => {
                let start = self.pick(&[0, 8, 100]);
                format!("{} {start} DO DUP I put LOOP", start + 4)
            }
            7 if self.words > 2 => "vector EXECUTE".into(),
            8 => "DUP 3 AND slot @ EXECUTE".into(),
            9 => format!("DUP 7 AND 0 = IF {word} EXIT THEN"),
            10 => format!("DUP 511 AND 0 = IF {} down + THEN", self.spelling.depth),
            11 => "8 0 DO DUP scratch I + C! LOOP".into(),
            _ => format!("{first} {second}"),
        }
    }

    fn change(&mut self) -> String {
        // Only a word that calls through no vector is put in one, so the recursion ends.
        let (number, leaf) = (self.random.u8(1..4), self.simple_leaf());
        match self.random.u8(..7) {
            0 | 1 => format!("{number} mode !"),
            2 => format!("{} TO setting", self.random.u16(..9000)),
            3 => format!("{leaf}  ' leaf TO vector"),
            4 => format!("{leaf}  ' leaf {number} slot !"),
            5 => format!("{} offset !", self.pick(&[1, 40])),
            // The stacks are at another depth from now on.
            _ => format!("{number} {number}"),
        }
    }

    fn simple_leaf(&mut self) -> String {
        format!(": leaf {} {} ;", self.random.u16(..9000), self.pick(&["+", "XOR", "*"]))
    }
}
