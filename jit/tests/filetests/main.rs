//! Each file here holds a guest program, a line of dashes, and the IR that it must compile to.
//!
//! In the program, `#` starts a comment. A line `options ...` takes those of `--debug-jit`, so `print=PASS` asks for
//! the IR after that pass too. `FORTHWITH_BLESS=1 cargo test --test filetests` writes the IR that the compilers now
//! give.

#[path = "../portable/assembler.rs"]
#[allow(dead_code, reason = "the generators use more of it")]
mod assembler;
mod syntax;
#[path = "../vm64/assembler.rs"]
#[allow(dead_code, reason = "the generator uses more of it")]
mod vm64_assembler;

use std::fs;
use std::path::Path;

use forthwith_jit::{BoardRunner, DebugOptions, Engine, Inspect, Keep, Settings, Tier, Tuning};
use forthwith_runtime::board::{Board, Image, Machine};
use forthwith_runtime::cvm::Cvm;
use forthwith_runtime::vm64::Vm64;

const SEPARATOR: &str = "\n--------\n";

/// The lines of a program that start with a keyword, less that keyword.
fn lines_with<'a>(keyword: &'a str, program: &'a str) -> impl Iterator<Item = &'a str> {
    program.lines().filter_map(move |line| Some(line.split('#').next()?.strip_prefix(keyword)?.trim()))
}

fn engine(tuning: Tuning, program: &str) -> Engine {
    let options: DebugOptions = lines_with("options ", program).next().unwrap_or_default().parse().unwrap();
    let mut settings = Settings::new(Tier::Jit);
    (settings.tuning, settings.keep) = (tuning, Keep::Listings);
    settings.debug = DebugOptions { verifies: true, is_strict: true, ..options };
    Engine::new(settings)
}

fn installed_ir(runner: &dyn Inspect) -> String {
    let installed = runner.kept_code().into_iter().filter(|code| code.is_installed);
    Vec::from_iter(installed.map(|code| code.listing().unwrap().ir.clone())).join("\n")
}

fn check_folder(folder: &str, compile: fn(&str) -> String) {
    let files = fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/filetests").join(folder)).unwrap();
    let (mut checked, mut failures) = (0, String::new());
    for path in files.map(|entry| entry.unwrap().path()) {
        let text = fs::read_to_string(&path).unwrap();
        let (program, expected) = text.split_once(SEPARATOR).unwrap_or((text.trim_end(), ""));
        let ir = compile(program);
        if std::env::var_os("FORTHWITH_BLESS").is_some() {
            fs::write(&path, [program, SEPARATOR, &ir].concat()).unwrap();
        } else if ir != expected || ir.is_empty() {
            failures += &format!("{} now compiles to:\n{ir}\n", path.display());
        }
        checked += 1;
    }
    assert!(checked > 0 && failures.is_empty(), "{failures}");
}

/// The last word is compiled without being run, for a step limit if a line says `metered`. [`syntax`] describes the
/// programs.
#[test]
fn words() {
    check_folder("word", |program| {
        let (image, word) = syntax::assemble(program);
        let mut runner = engine(Tuning::EAGER, program).cvm_runner(Cvm::new(&image).unwrap()).unwrap();
        runner.guest_mut().arena_mut().meter(lines_with("metered", program).next().map(|_| u64::MAX));
        runner.compile_word(word.into());
        installed_ir(&*runner)
    });
}

/// Each line `: CODE` is a word of `vm64` in mnemonics and numbers, and the last is compiled. An operand follows its
/// mnemonic after a colon. It is a number, or `^` for the place of the last `^`.
#[test]
fn vm64_words() {
    check_folder("vm64", |program| {
        let (mut asm, mut word, mut mark) = (vm64_assembler::Assembler::starting_at(0x2000), 0, 0);
        for code in lines_with(": ", program) {
            word = asm.here();
            for token in code.split_whitespace() {
                match token.split_once(':') {
                    Some((mnemonic, operand)) => asm.with(mnemonic, operand.parse().unwrap_or(mark)),
                    None if token == "^" => mark = asm.here(),
                    None => asm.code(token),
                }
            }
        }
        let vm = Vm64::new(&asm.finish(word, word).0).unwrap();
        let mut runner = engine(Tuning::EAGER, program).vm64_runner(vm).unwrap();
        runner.compile_word(word);
        installed_ir(&*runner)
    });
}

/// Lines with `machine` are a machine file, and those with `$` give an address and the bytes there, in hexadecimal.
/// The program runs until its regions have settled.
#[test]
fn regions() {
    check_folder("region", |program| {
        let machine = Machine::parse(&Vec::from_iter(lines_with("machine ", program)).join("\n"), Path::new(""));
        let mut bytes = vec![0; 1 << 16];
        for line in lines_with("$", program) {
            let mut numbers = line.split_whitespace().map(|digits| usize::from_str_radix(digits, 16).unwrap());
            (numbers.next().unwrap()..).zip(numbers).for_each(|(address, byte)| bytes[address] = byte as u8);
        }
        let board = Board::new(&Image::new(machine.unwrap(), Some(&bytes)).unwrap()).unwrap();
        let mut runner = BoardRunner::new(&engine(Tuning::IMMEDIATE, program), board);
        assert_eq!(runner.run_for(2_000_000), None);
        installed_ir(&runner)
    });
}
