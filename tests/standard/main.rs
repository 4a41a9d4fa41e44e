//! Standard Forth: the image `ans`, and its machine `vm64`.

#[path = "../cli/support.rs"]
#[allow(dead_code)]
mod support;

mod files;
mod generator;
mod library;
mod machine;
mod scripts;
mod see;

use forthwith::{Engine, Image, Vm};

use crate::support::{Folder, Outcome, TIERS};

fn vm() -> Vm {
    Vm::new(&Engine::default(), &Image::builtin("ans").unwrap()).unwrap()
}

#[track_caller]
fn output(vm: &mut Vm, source: &str) -> String {
    String::from_utf8(vm.eval(source).unwrap_or_else(|error| panic!("{source}: {error}"))).unwrap()
}

impl Folder {
    /// `forthwith run --image ans`.
    fn ans(&self, arguments: &[&str]) -> Outcome {
        self.ans_with_input("", arguments)
    }

    fn ans_with_input(&self, input: &str, arguments: &[&str]) -> Outcome {
        self.pipe(input, &[&["run", "--image", "ans"], arguments].concat())
    }
}

/// Runs a file of `T{ code -> results }T` lines in each tier, and expects every one of them to be reached and to hold.
fn check(source: &str) {
    const KEYS: &str = "a\x1b[1;5A\x1b[15~too long\nnext\n";
    for tier in TIERS {
        let folder = Folder::with("check.fs", [include_str!("../ans/check.fs"), "SYNONYM is? STR="].concat());
        folder.write("test.fs", source);
        folder.write("disk.blk", "");
        let options = ["--tier", tier, "--memory", "16M", "--blocks", "disk.blk"];
        let outcome = folder.ans_with_input(KEYS, &[&options[..], &["check.fs", "test.fs", "-e", "summary"]].concat());
        outcome.prints(&format!("\n{} passed", source.matches("T{ ").count()));
    }
}

macro_rules! word_sets {
    ($($name:ident)*) => {$(
        #[test]
        fn $name() {
            crate::check(include_str!(concat!("word_sets/", stringify!($name), ".fs")));
        }
    )*};
}

mod word_set {
    word_sets!(core block double exception facility file float locals memory search_order string tools gforth);
}

/// The words in the tables of the manual are those of the dictionary.
#[test]
fn the_manual_lists_every_word() {
    use std::collections::BTreeSet;
    let rows = include_str!("../../docs/standard-forth.md").lines().filter_map(|row| row.strip_suffix("` |"));
    let lists = rows.filter_map(|row| Some(row.strip_prefix("| **")?.split_once("** | `")?.1));
    let documented: BTreeSet<_> = lists.flat_map(|list| list.split(' ')).map(|word| word.replace("\\|", "|")).collect();
    let words: BTreeSet<_> = vm().words().unwrap().into_iter().map(|word| word.name).collect();
    assert_eq!(words.symmetric_difference(&documented).collect::<Vec<_>>(), [""; 0]);
}
