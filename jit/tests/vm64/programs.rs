//! Random programs for `vm64`. Most of what they do is sound, so that they run long enough to be compiled. In rare
//! rounds they also do what no program should.

use forthwith_runtime::vm64::{INSTRUCTIONS, Image, MemorySize, Op, Shuffle, Stack};

use crate::choices::Choices;
use crate::vm64_assembler::Assembler;

const ROUND: u32 = 0x2000;
const SUM: u32 = ROUND + 8;
/// Eight of each, and the array right after them.
const SETTINGS: u32 = SUM + 8;
const ACTIONS: u32 = SETTINGS + 64;
const VARIABLES: u32 = ACTIONS + 64;
const ARRAY: u32 = VARIABLES + 64;
const CODE: u32 = 0x4000;

pub struct Program {
    pub image: Image,
    pub listing: String,
}

/// Each takes two cells and gives one, and may add a float.
#[derive(Clone, Copy)]
struct Word {
    address: u32,
    floats: usize,
}

struct Generator<'a> {
    asm: Assembler,
    choices: &'a mut Choices,
    words: Vec<Word>,
    /// The operands of literals, for the program to change.
    patchable: Vec<u32>,
    /// What the present word has on the stacks.
    cells: usize,
    floats: usize,
    locals: usize,
    loops: usize,
}

pub fn generate(choices: &mut Choices, rounds: u32) -> Program {
    let (asm, words, patchable) = (Assembler::starting_at(CODE), Vec::new(), Vec::new());
    let mut g = Generator { asm, choices, words, patchable, cells: 0, floats: 0, locals: 0, loops: 0 };
    for _ in 0..g.choices.u8(2..8) {
        g.word();
    }
    for index in 0..8 {
        let (setting, action) = (g.number(), g.choices.pick(&g.words).address);
        g.asm.set(SETTINGS + 8 * index, &setting.to_le_bytes());
        g.asm.set(ACTIONS + 8 * index, &action.to_le_bytes());
    }

    let (asm, last) = (&mut g.asm, g.words[g.words.len() - 1]);
    let start = asm.here();
    asm.code(&format!("1 {ROUND} +! {ROUND} @ {rounds} <"));
    let end = asm.forward("0branch");
    // Every other round has nothing to catch an exception.
    asm.code(&format!("{ROUND} @ 1 AND"));
    let uncaught = asm.forward("0branch");
    let thrown = asm.forward("try");
    asm.code(&format!("{ROUND} @ {SUM} @"));
    asm.with("call", last.address);
    asm.code("end-try");
    asm.resolve(thrown);
    let done = asm.forward("branch");
    asm.resolve(uncaught);
    asm.code(&format!("{SUM} @ {ROUND} @"));
    asm.with("call", last.address);
    asm.resolve(done);
    asm.code(&" float>bits XOR".repeat(last.floats));
    asm.code(&format!("{SUM} @ 31 * + DEPTH + FDEPTH + {SUM} !"));
    asm.with("branch", start);
    asm.resolve(end);
    asm.code("0 (BYE)");
    let (image, listing) = g.asm.finish(start, start);
    Program { image, listing }
}

impl Generator<'_> {
    fn word(&mut self) {
        let word = Word { address: self.asm.here(), floats: usize::from(self.choices.u8(..6) == 0) };
        (self.cells, self.floats, self.locals) = (2, 0, self.choices.pick(&[0, 0, 1, 3, 20]));
        if word.floats == 0 && self.choices.u8(..5) == 0 {
            // It recurses while its top cell counts down to a multiple of four.
            self.asm.code("DUP 3 AND");
            let base_case = self.asm.forward("0branch");
            self.asm.code("1- 2DUP");
            self.asm.with("call", word.address);
            self.asm.code("ROT + SWAP");
            self.asm.with("call", word.address);
            self.asm.code("EXIT");
            self.asm.resolve(base_case);
        }
        (0..self.locals).for_each(|_| self.asm.code("SWAP DUP >local"));
        for _ in 0..self.choices.u8(1..12) {
            self.statement(2);
        }
        if !self.words.is_empty() {
            self.call();
        }
        let tail = self.words.last().copied().filter(|tail| tail.floats == word.floats && self.choices.u8(..6) == 0);
        self.settle(1 + usize::from(tail.is_some()), if tail.is_some() { 0 } else { word.floats });
        if self.locals > 0 {
            self.asm.with("drop-locals", self.locals as u64);
        }
        self.locals = 0;
        self.asm.with(if tail.is_some() { "tail-call" } else { "EXIT" }, tail.map_or(0, |tail| tail.address));
        self.words.push(word);
    }

    fn number(&mut self) -> u64 {
        let (power, noise) = (1u64 << self.choices.u8(..64), self.choices.noise.u64(..));
        let float = self.choices.pick(&[0.5, 3.0, 1e300, f64::NAN, f64::INFINITY]).to_bits();
        let magnitude =
            self.choices.pick(&[0, 1, noise % 16, noise % 16, noise % 1000, power, power - 1, noise, float]);
        if self.choices.u8(..4) == 0 { magnitude.wrapping_neg() } else { magnitude }
    }

    fn slot(&mut self, table: u32) -> u32 {
        table + 8 * self.choices.u32(..8)
    }

    fn push(&mut self) {
        match self.choices.u8(..9) {
            0 if self.loops > 0 => self.asm.code(if self.loops > 1 && self.choices.bool() { "J" } else { "I" }),
            1 if self.locals > 0 => self.asm.with("local@", self.choices.usize(..self.locals) as u64),
            2 | 3 if self.cells > 0 => self.asm.code(&format!("{} PICK", self.choices.usize(..self.cells))),
            4 => self.asm.code(&format!("{} @", self.choices.pick(&[ROUND, SUM]))),
            5 => self.with_slot(VARIABLES, "@"),
            6 => self.with_slot(SETTINGS, "setting@"),
            _ => {
                let number = self.number();
                self.patchable.push(self.asm.here() + 1);
                self.asm.literal(number);
            }
        }
        self.cells += 1;
    }

    fn with_slot(&mut self, table: u32, code: &str) {
        let address = self.slot(table);
        self.asm.code(&format!("{address} {code}"));
    }

    /// Adds code that takes and gives so many cells.
    fn apply(&mut self, takes: usize, code: &str, gives: usize) {
        while self.cells < takes {
            self.push();
        }
        self.asm.code(code);
        self.cells = self.cells - takes + gives;
    }

    fn need_floats(&mut self, count: usize) {
        while self.floats < count {
            let conversion = self.choices.pick(&["S>F", "S>F", "bits>float", "single>float"]);
            self.push();
            self.apply(1, conversion, 0);
            self.floats += 1;
        }
    }

    /// Brings the stacks to these depths, so that what is dropped still counts.
    fn settle(&mut self, cells: usize, floats: usize) {
        self.need_floats(floats);
        while self.floats > floats {
            self.apply(0, "float>bits", 1);
            self.floats -= 1;
        }
        while self.cells > cells {
            if self.cells > 1 { self.apply(2, "XOR", 1) } else { self.apply(1, &format!("{SUM} +!"), 0) }
        }
        while self.cells < cells {
            self.push();
        }
    }

    /// Statements that leave the depths as they were.
    fn block(&mut self, nesting: u8) {
        let (cells, floats) = (self.cells, self.floats);
        (0..self.choices.u8(..5)).for_each(|_| self.statement(nesting - 1));
        self.settle(cells, floats);
    }

    fn statement(&mut self, nesting: u8) {
        match self.choices.u8(..if nesting > 0 { 28 } else { 20 }) {
            0..=1 => self.push(),
            2..=9 => self.operation(),
            10..=13 => self.access(),
            14 if self.locals > 0 => {
                self.apply(1, "", 0);
                self.asm.with("local!", self.choices.usize(..self.locals) as u64);
            }
            15..=16 if !self.words.is_empty() && self.loops < 2 => self.call(),
            17 | 18 => self.rarely(),
            14..=19 => {
                let (takes, code, gives) = self.choices.pick(&[
                    (2, "2DUP 1 AND PICK +", 3),
                    (1, "DEPTH + return-depth +", 1),
                    (2, "2>R 2R@ - 2R> XOR +", 1),
                    (1, "7 AND 48 + 2 EMIT-FILE", 1),
                    (3, "-ROT M* ROT 1 OR ABS 2* 1+ -ROT 2/ 2/ 2/ DROP DUP 0< ROT FM/MOD", 2),
                    (2, "1 OR 0 SWAP UM/MOD", 2),
                ]);
                self.apply(takes, code, gives);
            }
            20..=23 => self.conditional(nesting),
            24..=26 => self.counted_loop(nesting),
            _ => self.attempt(nesting),
        }
    }

    fn operation(&mut self) {
        let (_, mnemonic, op) = self.choices.pick(INSTRUCTIONS);
        let shuffled = |kind| match kind {
            Shuffle::Dup => (1, 2),
            Shuffle::Drop => (1, 0),
            Shuffle::Swap => (2, 2),
            Shuffle::Over | Shuffle::Tuck => (2, 3),
            Shuffle::Rot | Shuffle::RotBack => (3, 3),
            Shuffle::Nip => (2, 1),
            Shuffle::DupPair => (2, 4),
            Shuffle::DropPair => (2, 0),
            Shuffle::SwapPairs => (4, 4),
            Shuffle::OverPair => (4, 6),
        };
        let ((takes, gives), (takes_floats, gives_floats)) = match op {
            Op::Shuffle(kind) => (shuffled(kind), (0, 0)),
            Op::FloatShuffle(kind) => ((0, 0), shuffled(kind)),
            Op::Binary(_) | Op::Compare(_) | Op::Divide(_) | Op::Remainder(_) => ((2, 1), (0, 0)),
            Op::WithConstant(..) | Op::Negate | Op::Abs | Op::CompareWithZero(_) => ((1, 1), (0, 0)),
            Op::DivideWithRemainder(_) | Op::MultiplyToDouble(_) => ((2, 2), (0, 0)),
            Op::DivideDouble(_) => ((3, 2), (0, 0)),
            Op::AddDoubles | Op::SubtractDoubles => ((4, 2), (0, 0)),
            Op::DoubleLess(_) => ((4, 1), (0, 0)),
            Op::FloatUnary(_) => ((0, 0), (1, 1)),
            Op::FloatBinary(_) => ((0, 0), (2, 1)),
            Op::FloatCompare(_) => ((0, 1), (2, 0)),
            Op::FromFloat(_) => ((0, 1), (1, 0)),
            _ => return self.operation(),
        };
        self.need_floats(takes_floats);
        self.floats = self.floats - takes_floats + gives_floats;
        if takes > 1 && self.choices.bool() {
            self.push();
        }
        let precaution = match op {
            Op::DivideDouble(_) => "SWAP 3 AND SWAP 16 OR",
            Op::Divide(_) | Op::Remainder(_) | Op::DivideWithRemainder(_) => "DUP 0= 7 AND +",
            _ => "",
        };
        self.apply(takes, &format!("{precaution} {mnemonic}"), gives);
    }

    fn access(&mut self) {
        let (variable, field) = (self.slot(VARIABLES), self.choices.pick(&[0, 1, 8, 250, -8]));
        let address = match self.choices.u8(..8) {
            0..=2 => format!("DROP {variable}"),
            3 => format!("63 AND {VARIABLES} +"),
            4 => format!("{SUM} @ 0< ABS 64 * SWAP 127 AND + CELLS {ARRAY} +"),
            5 => format!("1000 MOD {} + DUP {SUM} ! {field} +", ARRAY + 8),
            _ => format!("255 AND CELLS {ARRAY} +"),
        };
        let (takes, code, gives) = self.choices.pick(&[
            (1, "@", 1),
            (1, "C@", 1),
            (1, "DUP W@ SWAP 1+ L@", 2),
            (2, "!", 0),
            (2, "+!", 0),
            (2, "C!", 0),
            (2, "2DUP W! 3 + L!", 0),
            (1, "DUP F@ DUP CELL+ F@ F+ F!", 0),
            (2, "9 ROT FILL", 0),
            (1, "DUP 3 + 20 CMOVE", 0),
            (1, "DUP 1+ 5 TUCK COMPARE", 1),
        ]);
        self.apply(takes, &format!("{address} {code}"), gives);
    }

    fn call(&mut self) {
        let word = self.choices.pick(&self.words);
        self.apply(2, "", 1);
        match self.choices.u8(..4) {
            0 => {
                let other = self.words.iter().find(|other| other.floats == word.floats).unwrap_or(&word).address;
                self.asm.code(&format!("DUP 4 AND 0= {} AND {other} XOR EXECUTE", word.address ^ other));
            }
            _ => self.asm.with("call", word.address),
        }
        self.floats += word.floats;
    }

    fn conditional(&mut self, nesting: u8) {
        let (takes, test, branch) = self.choices.pick(&[
            (1, "1 AND", "0branch"),
            (2, "<", "0branch"),
            (3, "U> SWAP 0< INVERT AND", "0branch"),
            (1, "3 AND 2", "of"),
            (1, "3 AND ?DUP", "0branch"),
        ]);
        self.apply(takes, test, 0);
        let otherwise = self.asm.forward(branch);
        self.asm.code(&if test.ends_with("?DUP") { format!("{SUM} +!") } else { String::new() });
        self.block(nesting);
        let end = self.asm.forward("branch");
        self.asm.resolve(otherwise);
        self.asm.code(if branch == "of" { "DROP" } else { "" });
        self.block(nesting);
        self.asm.resolve(end);
    }

    fn counted_loop(&mut self, nesting: u8) {
        let (bounds, step) = self.choices.pick(&[
            ("DROP 5 0", 1),
            ("7 AND 0", 1),
            ("DUP 6 + SWAP", 1),
            ("DUP 9 + SWAP", 2),
            ("7 AND -3 SWAP", -1),
            ("DUP 8 - SWAP", -3),
            ("127 AND 1+ 0", 0),
        ]);
        self.apply(1, bounds, 0);
        let (empty, start) = (self.asm.forward("?do"), self.asm.here());
        self.loops += 1;
        if step == 0 {
            let body =
                ["7 I ARRAY + C!", "SUM @ I CELLS ARRAY + !", "I ARRAY + 9 + C@ I ARRAY + C!", "I ARRAY + C@ SUM +!"];
            self.asm
                .code(&self.choices.pick(&body).replace("ARRAY", &ARRAY.to_string()).replace("SUM", &SUM.to_string()));
        } else {
            self.block(nesting);
        }
        self.loops -= 1;
        self.asm.code(&if matches!(step, 0 | 1) { String::new() } else { step.to_string() });
        self.asm.with(if matches!(step, 0 | 1) { "loop" } else { "+loop" }, start);
        self.asm.resolve(empty);
        self.asm.code("UNLOOP");
    }

    /// A block that may throw, and that gives the code or 0.
    fn attempt(&mut self, nesting: u8) {
        let (thrown, loops) = (self.asm.forward("try"), std::mem::take(&mut self.loops));
        self.block(nesting);
        self.push();
        self.apply(1, "7 AND 0= THROW end-try 0", 1);
        self.asm.resolve(thrown);
        self.loops = loops;
    }

    /// Something that happens in few rounds, or only once the program is warm.
    fn rarely(&mut self) {
        let when = self.choices.pick(&["63 AND 61 =", "255 AND 254 =", "5 =", "600 =", "700 >", "0<"]);
        self.asm.code(&format!("{ROUND} @ {when}"));
        let usual = self.asm.forward("0branch");
        let (setting, action, end) = (self.slot(SETTINGS), self.slot(ACTIONS), MemorySize::SMALLEST.bytes());
        let patched = if self.patchable.is_empty() { ARRAY } else { self.choices.pick(&self.patchable) };
        let (zero, edge) = (format!("{ROUND} @ 0<"), self.choices.pick(&[4095, 4090, end - 1, end - 7, end - 8, end]));
        let nearly_full = Stack::CAPACITY - self.choices.usize(..12);
        let changes = [
            format!("{ROUND} @ {setting} setting!"),
            format!("1 {setting} {zero} + +!"),
            format!("{ROUND} @ {patched} C!"),
            format!("{ROUND} @ {patched} {zero} + C!"),
            format!("{patched} 1 {ROUND} @ FILL"),
        ];
        let faults = [
            format!("{SUM} @ {edge} {zero} + !"),
            format!("{edge} {zero} + L@ {SUM} +!"),
            format!("{SUM} @ DUP @ {SUM} +! EXECUTE"),
            format!("1 {zero} / {SUM} +!"),
            format!("1 63 LSHIFT {zero} 1- /MOD 2DROP"),
            format!("1 2 {action} setting@ EXECUTE {SUM} +!"),
            format!("{nearly_full} set-depth"),
            format!("{nearly_full} set-float-depth"),
            format!("{nearly_full} set-locals-depth"),
            format!("{SUM} @ >R EXIT"),
            format!("{ROUND} @ 7 AND FPICK FDROP"),
            "RDROP EXIT".into(),
            "R> 5 + >R".into(),
            "DROP".into(),
            "DUP FDUP".into(),
            "local> DROP".into(),
            "0 set-depth".into(),
            "-7 THROW".into(),
        ];
        let code = if self.choices.bool() { self.choices.pick(&changes) } else { self.choices.pick(&faults) };
        self.asm.code(&code);
        self.asm.resolve(usual);
    }
}
