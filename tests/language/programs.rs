//! Forth programs against the output stored for them: those in `programs/`, and the repository's examples.

use std::{collections::BTreeSet, fs, path::Path};

use crate::command::setups;

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Blanks at the ends of lines do not count, so the stored files need none.
fn assert_prints(arguments: &[&str], expected_file: &str) {
    let expected = fs::read_to_string(repository().join(expected_file)).unwrap();
    for setup in setups() {
        let output = setup.output(arguments, "");
        let lines: Vec<_> = output.lines().map(str::trim_end).collect();
        assert_eq!(lines, expected.lines().collect::<Vec<_>>(), "{expected_file} on {setup}");
    }
}

fn check_program(name: &str) {
    let program = format!("tests/language/programs/{name}");
    assert_prints(&["tests/language/prelude.fs", &format!("{program}.fs")], &format!("{program}.out"));
}

fn check_example(name: &str) {
    let (example, expected) = (format!("examples/{name}.fs"), format!("tests/language/examples/{name}.out"));
    if name.ends_with("-blocks") {
        assert_prints(&["--blocks", &example, "--load", "1"], &expected);
    } else {
        assert_prints(&[&example], &expected);
    }
}

fn file_stem(test: &str) -> String {
    test.replace('_', "-")
}

fn forth_files(folder: &str) -> BTreeSet<String> {
    let names = fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    names.filter_map(|name| Some(name.to_str()?.strip_suffix(".fs")?.to_owned())).collect()
}

/// One test for each Forth file in a folder, and one that no file is left out.
macro_rules! test_each_file {
    ($module:ident, $folder:literal, $check:ident: $($name:ident)*) => {
        mod $module {
            use super::*;

            $(#[test]
            fn $name() {
                $check(&file_stem(stringify!($name)));
            })*

            #[test]
            fn no_file_is_left_out() {
                assert_eq!(forth_files($folder), [$(stringify!($name)),*].map(file_stem).into());
            }
        }
    };
}

test_each_file! {
    program, "tests/language/programs", check_program:
    aliases anonymous arithmetic branches comments comparison compiler contexts counted_loops does hal hot_loops input
    literals memory registers stacks strings system values
}

test_each_file! {
    example, "examples", check_example:
    digits_of_e life_blocks mandelbrot primes queens
}
