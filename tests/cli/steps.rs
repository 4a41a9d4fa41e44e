//! `--max-steps`.

use std::io::Write;
use std::time::Duration;

use serde_json::Value;

use crate::support::{ALL_IMAGES, Folder, Outcome, TIERS, finish, run};

const COUNTING: &str = ": WORK 900 0 DO I DROP LOOP ;\n: COUNTING 0 BEGIN WORK 1+ DUP . AGAIN ;\nCOUNTING";

impl Outcome {
    /// What `--stats` has said of them.
    fn steps(&self) -> u64 {
        let stats = self.stderr.lines().find(|line| line.starts_with('{')).unwrap_or_else(|| panic!("{self:?}"));
        serde_json::from_str::<Value>(stats).unwrap()["steps"].as_u64().unwrap()
    }
}

#[test]
fn a_run_is_stopped_at_the_same_place_in_every_tier_and_in_the_debugger() {
    let folder = Folder::with("p.fs", COUNTING);
    for image in ALL_IMAGES {
        let run = |options: &[&str]| folder.run(&[&["p.fs", "--image", image, "--max-steps", "1e6"], options].concat());
        let expected = run(&["--tier", "interp"]);
        expected.fails(124, "forthwith: the program took more than 1000000 steps at p.fs:3").fails(124, "COUNTING");
        assert!(expected.text().starts_with('1'), "{expected:?}");
        let debugging = [["--break", "COUNTING"], ["--watch", "WORK"], ["--trace", "--stats"]];
        for options in [["--tier", "jit"], ["--tier", "eager"]].iter().chain(&debugging) {
            let outcome = run(options);
            assert!(
                outcome.stderr.ends_with(&expected.stderr),
                "{image} {options:?}: {:?}",
                outcome.stderr.lines().last()
            );
            assert_eq!((outcome.code, outcome.text()), (Some(124), expected.text()), "{image} {options:?}");
        }
    }
}

#[test]
fn the_steps_that_a_run_reports_are_just_enough_for_it() {
    for (image, code) in ALL_IMAGES.into_iter().flat_map(|image| ["7 .", "7 . BYE"].map(|code| (image, code))) {
        let within = |steps: u64| run(&["--image", image, "-e", code, "--stats", "--max-steps", &steps.to_string()]);
        let needed = within(u64::MAX).steps();
        assert_eq!((within(needed).code, within(needed - 1).code), (Some(0), Some(124)), "{image}: {code}");
    }
}

#[test]
fn machine_code_is_stopped_in_the_middle_of_a_block_move() {
    // again: ld hl,$1000; ld de,$2000; ld bc,$8000; ldir; jr again
    let folder = Folder::with("p.bin", [0x21, 0, 0x10, 0x11, 0, 0x20, 0x01, 0, 0x80, 0xed, 0xb0, 0x18, 0xf3]);
    let limit = (20 * (0x8000 + 4) + 3 + 0x1233).to_string();
    for option in ["--tier=interp", "--tier=jit", "--tier=eager", "--cycles"] {
        let outcome = folder.run(&["--machine", "z80", "--image", "p.bin", "--max-steps", &limit, option]);
        outcome.fails(124, "pc=$0009").fails(124, "bc=$6dcc de=$3234 hl=$2234");
    }
}

#[test]
fn a_wait_for_an_interrupt_is_found_at_the_same_step_in_every_tier() {
    let mut image = vec![0; 0x40];
    // ld a,$96; out ($80),a; im 1; ei; wait: nop; nop; jr wait
    image[..11].copy_from_slice(&[0x3e, 0x96, 0xd3, 0x80, 0xed, 0x56, 0xfb, 0, 0, 0x18, 0xfc]);
    // in a,($81); out ($81),a; ei; ret
    image[0x38..0x3e].copy_from_slice(&[0xdb, 0x81, 0xd3, 0x81, 0xfb, 0xc9]);
    let folder = Folder::with("p.bin", image);
    let steps = TIERS.map(|tier| {
        let options = ["--machine", "rc2014", "--image", "p.bin", "--max-steps", "1e8", "--stats", "--tier", tier];
        let outcome = folder.pipe("ab\ncd\n", &options);
        assert!(outcome.code == Some(0) && outcome.text().contains("cd"), "{outcome:?}");
        outcome.steps()
    });
    assert_eq!(steps, [steps[0]; 3]);
}

#[test]
fn the_count_does_not_depend_on_when_the_input_comes() {
    let folder = Folder::new();
    let ways: [(&[&str], &str); 2] =
        [(&["-e", ": ECHO 6 0 DO KEY EMIT LOOP ; ECHO"], "abcdef"), (&["--raw"], "1 .\n2 .\n")];
    for (image, (arguments, input)) in ALL_IMAGES.into_iter().flat_map(|image| ways.map(|way| (image, way))) {
        let arguments = [arguments, &["--image", image, "--max-steps", "1e8", "--stats"]].concat();
        let mut child = folder.spawn(&arguments);
        for key in input.bytes() {
            std::thread::sleep(Duration::from_millis(10));
            child.stdin.as_mut().unwrap().write_all(&[key]).unwrap();
        }
        assert_eq!(finish(child).steps(), folder.pipe(input, &arguments).steps(), "{arguments:?}");
    }
}

#[test]
fn work_on_many_bytes_takes_many_steps() {
    for (image, size) in [("cos", 16_000), ("ans", 1_600_000)] {
        let steps = |size: u64, tier| {
            let code = format!("CREATE B 16 ALLOT : F 2000 0 DO HERE 1000 + {size:07} 0 FILL LOOP ; F");
            run(&["--image", image, "--tier", tier, "-e", &code, "--max-steps", "1e9", "--stats"]).steps()
        };
        let (half, whole) = (steps(size / 2, "interp"), steps(size, "eager"));
        assert!((whole - half).abs_diff(2000 * size / 32) < 1000, "{image}: {half} and {whole}");
    }
}

#[test]
fn a_limit_must_be_a_whole_number_above_zero() {
    for limit in ["0", "-5", "1.5", "many", "1e30", "NaN", ""] {
        run(&["-e", "1", "--max-steps", limit]).fails(2, "expected a whole number above 0");
    }
}
