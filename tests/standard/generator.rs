//! Seeded standard programs print the same in every tier, and in gforth where that is installed.
//!
//! `FORTHWITH_GFORTH` names another command than `gforth`, and `FORTHWITH_SEEDS=100..500` tries other programs.

use std::process::Command;

use crate::support::{Folder, TIERS};

/// Nothing in a program depends on an address, on a cell that the standard leaves undefined, or on a NaN.
const PRELUDE: &str = "\
VARIABLE v  0 v !  0 VALUE setting  DEFER hook  CREATE cells-array 16 CELLS ALLOT  cells-array 16 CELLS ERASE
CREATE text 64 ALLOT  text 64 BLANK  FVARIABLE real  0e real F!  ' + IS hook
: item 15 AND CELLS cells-array + ;  : piece 31 AND SWAP 31 AND text + SWAP ;  : divisor 2* 2 OR ;
: small 1000 MOD 0 D>F ;  : adder CREATE , DOES> @ + ;  7 adder plus-seven
: risky DUP 3 AND 0= IF 1 OR THROW THEN 1+ ;  : caught ['] risky CATCH DUP IF NIP ELSE DROP THEN ;
";

struct Generator {
    random: fastrand::Rng,
    /// How many words `w0`, `w1` and so on there are. Each takes two cells and gives one.
    words: usize,
    loops: usize,
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.random.usize(..choices.len())]
    }

    /// Replaces each `x` with an expression, and each `s` with a statement.
    fn expand(&mut self, template: &str, depth: u32) -> String {
        let mut expand = |word| match word {
            "x" => self.expression(depth - 1),
            "s" => self.statement(depth - 1),
            "DO" | "?DO" => (self.loops += 1, word).1.to_owned(),
            "LOOP" | "+LOOP" => (self.loops -= 1, word).1.to_owned(),
            _ => word.into(),
        };
        template.split(' ').map(&mut expand).collect::<Vec<_>>().join(" ")
    }

    fn expression(&mut self, depth: u32) -> String {
        let template = match self.random.u8(..if depth == 0 { 4 } else { 16 }) {
            0 => return self.random.i64(-9..100).to_string(),
            1 => return (self.random.i64(..) >> self.random.u32(..64)).to_string(),
            2 if self.loops > 0 => return self.pick(&["I", "J"][..self.loops.min(2)]).into(),
            2 | 3 => return self.pick(&["a", "b", "v @", "setting"]).into(),
            4 if self.words > 0 => format!("x x w{}", self.random.usize(..self.words)),
            4..7 => format!("x x {}", self.pick(&["+", "-", "*", "AND", "OR", "XOR", "MIN", "MAX", "NIP", "hook"])),
            7 => format!("x x {}", self.pick(&["=", "<>", "<", ">", "U<", "U>", "63 AND LSHIFT", "63 AND RSHIFT"])),
            8 => format!("x {}", self.pick(&["NEGATE", "ABS", "INVERT", "2*", "2/", "0=", "0<", "0>", "item @"])),
            9 => format!("x x divisor {}", self.pick(&["/", "MOD", "/MOD XOR", "SWAP S>D ROT SM/REM -"])),
            10 => {
                format!("x x {} -", self.pick(&["M*", "UM*", "DABS", "D2/", "DNEGATE", "x M+", "x x D+", "x x DMAX"]))
            }
            11 => self.pick(&["x x x x D<", "x x x x DU<", "x x x WITHIN", "x 0 x divisor UM/MOD +"]).into(),
            12 => self.pick(&["x x x ROT - +", "x x TUCK * -", "x >R x R> -", "x x x 2 ROLL 1 PICK * + -"]).into(),
            13 => self.pick(&["x IF x ELSE x THEN", "x caught", "x plus-seven", "x ?DUP IF 1+ ELSE 5 THEN"]).into(),
            14 => {
                self.pick(&["x x piece x x piece COMPARE", "x 3 AND CASE 0 OF x ENDOF 2 OF x ENDOF DUP ENDCASE"]).into()
            }
            _ => {
                format!("x small x small {} F>D DROP", self.pick(&["F*", "F-", "1e F+ F/ 99e F*", "FMAX FSQRT FROUND"]))
            }
        };
        self.expand(&template, depth)
    }

    fn statement(&mut self, depth: u32) -> String {
        const SIMPLE: &[&str] = &["x .", "x U.", "x x D.", "x v +!", "x TO a", "x TO setting", "x x item !"];
        const OTHERS: &[&str] = &[
            "x x piece x FILL",
            "x x piece x 31 AND text + SWAP CMOVE",
            "x x piece x 31 AND text + SWAP CMOVE>",
            "x x piece x 31 AND text + SWAP MOVE",
            "x HEX 20 .R DECIMAL",
            "x small real F@ F+ 4e F/ real F!",
            "x 1 AND IF ['] - ELSE ['] XOR THEN IS hook",
            "x IF s ELSE s THEN",
            "x 7 AND 0= IF a EXIT THEN",
            "x 3 AND 0 ?DO s s LOOP",
            "0 x 15 AND DO s -5 +LOOP",
            "9 0 DO s x 3 AND 0= IF LEAVE THEN 2 +LOOP",
            "x 3 AND BEGIN DUP WHILE 1- DUP v +! REPEAT DROP",
        ];
        let choices = if depth < 2 || self.random.bool() { SIMPLE } else { OTHERS };
        let template = self.pick(choices).replace("a EXIT", &format!("a {}EXIT", "UNLOOP ".repeat(self.loops)));
        self.expand(&template, depth.max(1))
    }
}

fn program(seed: u64) -> String {
    let mut generator = Generator { random: fastrand::Rng::with_seed(seed), words: 0, loops: 0 };
    let mut text = String::from(PRELUDE);
    for word in 0..8 {
        // Only the first few words are called by others, which bounds the time.
        let (locals, body) = ("LOCALS| b a |", generator.expand("s s s x", 5));
        text += &format!(": w{word} {locals} {body} ;\n{} {} w{word} . CR\n", word * 3 - 5, generator.random.i32(..));
        generator.words = (word as usize + 1).min(2);
    }
    text + "real F@ 1e6 F* F>D D. text 64 TYPE DEPTH . BYE\n"
}

#[test]
fn generated_programs_agree_in_every_tier_and_with_gforth() {
    let seeds = std::env::var("FORTHWITH_SEEDS").unwrap_or("0..8".into());
    let (first, end) = seeds.split_once("..").expect("a range");
    let gforth = std::env::var_os("FORTHWITH_GFORTH");
    for seed in first.parse().unwrap()..end.parse().unwrap() {
        let folder = Folder::with("p.fs", program(seed));
        let outputs = TIERS.map(|tier| folder.ans(&["--tier", tier, "p.fs"]));
        let peer = Command::new(gforth.as_deref().unwrap_or("gforth".as_ref())).arg(folder.path("p.fs")).output();
        assert!(peer.is_ok() || gforth.is_none(), "{peer:?}");
        let expected = peer.map_or_else(|_| outputs[0].stdout.clone(), |peer| peer.stdout);
        for outcome in outputs {
            let expected_text = String::from_utf8_lossy(&expected);
            let agrees = outcome.code == Some(0) && outcome.stdout == expected;
            assert!(agrees, "seed {seed}:\n{}\n{}{}\n{expected_text}", program(seed), outcome.text(), outcome.stderr);
        }
    }
}
