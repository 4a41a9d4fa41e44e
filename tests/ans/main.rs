//! The built-in ANS Forths, `dtc816` and `stc816`, at their own consoles.

mod console;
mod files;
mod kernels;
mod machines;

use forthwith::inspect::{self, Purpose};
use forthwith::{Image, Status, Tier, Vm};

const IMAGES: [&str; 2] = ["dtc816", "stc816"];

/// All that the image prints after its banner, with LF for its newline. The interpreter and the JIT must agree on it.
fn transcript(image: &str, input: &str) -> String {
    // A single line can be over before the first recording is.
    let compiling = if input.lines().count() == 1 { Tier::Eager } else { Tier::Jit };
    let [interpreted, compiled] = [Tier::Interp, compiling].map(|tier| transcript_in(tier, image, input));
    assert_eq!(interpreted, compiled);
    interpreted
}

fn transcript_in(tier: Tier, image: &str, input: &str) -> String {
    // Most of these programs would be over before anything got hot.
    let engine = inspect::engine(tier, Purpose::Running, "hot=8".parse().unwrap());
    let mut vm = Vm::new(&engine, &Image::builtin(image).unwrap()).unwrap();
    vm.send_input(input.as_bytes());
    vm.close_input();
    let mut output = Vec::new();
    while {
        let status = vm.run_raw().unwrap();
        output.extend(vm.take_output());
        status == Status::OutputReady
    } {}
    assert_eq!(vm.stats().compiled_entries > 0, tier != Tier::Interp, "{image} in {tier:?}");
    let text = String::from_utf8_lossy(&output).replace("\r\n", "\n");
    text.split_once('\n').expect("a banner").1.into()
}

/// Runs a file of `T{ code -> results }T` lines, and expects every one of them to be reached and to hold.
fn check(image: &str, source: &str) {
    let text = transcript(image, &[include_str!("check.fs"), source, "\nsummary\n"].concat());
    let failures: Vec<_> = text.lines().filter(|line| line.contains("FAILED")).collect();
    assert!(failures.is_empty(), "{image}: {failures:#?}");
    let passed = format!("\n{} passed", source.matches("T{ ").count());
    assert!(text.contains(&passed), "{image}: expected{passed} in:\n{text}");
}

macro_rules! on_both_images {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            IMAGES.iter().for_each(|image| check(image, include_str!(concat!(stringify!($name), ".fs"))));
        }
    )*};
}

on_both_images!(arithmetic, division, stacks_and_memory, control, compiler, text, word_lists);

/// One short program, since this tier compiles the whole text interpreter too.
#[test]
fn the_eager_tier_agrees() {
    let input = ": f DUP 2 < IF EXIT THEN DUP 1- RECURSE SWAP 2 - RECURSE + ;  12 f .  1 0 /\n";
    for image in IMAGES {
        assert_eq!(transcript_in(Tier::Eager, image, input), transcript(image, input));
    }
}
