//! Scripts on the built-in 65C816 images, whose language is standard Forth.

use crate::support::{Folder, TIERS, run};

const IMAGES: [&str; 2] = ["dtc816", "stc816"];

#[test]
fn only_the_programs_output_is_shown() {
    let folder = Folder::with(
        "p.fs",
        "( a comment\r\n  of two lines )\r\n: hello\t.\" hello\" cr ;\r\nhello 1 . quit 2 .\r\n3 .",
    );
    for (image, tier) in IMAGES.into_iter().flat_map(|image| TIERS.map(|tier| (image, tier))) {
        folder.run(&["--image", image, "--tier", tier, "p.fs"]).prints("hello\n1 3 ");
    }
}

#[test]
fn errors_have_a_place_a_chain_and_a_suggestion() {
    let source = ": inner .\" so far\" 1 abort\" no good\" ;\n: outer 9 0 do inner loop ;\nouter 5 .";
    for image in IMAGES {
        let outcome = Folder::with("p.fs", source).run(&["--image", image, "p.fs"]);
        outcome.fails(1, "p.fs:3: no good\n  in INNER, called from OUTER\n").after_printing("so far");
        run(&["--image", image, "-e", "1 2 swpa"]).fails(1, "-e:1: swpa? word not found (did you mean SWAP?)");
        run(&["--image", image, "-e", ": risky 1 0 / ; ' risky catch ."]).prints("-10 ");
    }
}

#[test]
fn a_source_cannot_end_with_something_open() {
    let cases = [(": half 2 /", "the definition of HALF"), ("( no end", "a comment"), ("0 [if] 1", "[IF]")];
    for (image, (code, what)) in IMAGES.into_iter().flat_map(|image| cases.map(|case| (image, case))) {
        run(&["--image", image, "-e", code]).fails(1, &format!("-e:1: the input ends inside {what}"));
    }
}

#[test]
fn a_long_line_is_not_cut_between_a_word_and_the_name_that_it_reads() {
    let source: String = (0..200).map(|number| format!("{number} constant c{number} ( one more) ")).collect();
    for image in IMAGES {
        run(&["--image", image, "-e", &format!("{source} c199 c77 + .")]).prints("276 ");
    }
}

#[test]
fn key_and_accept_read_standard_input() {
    for image in IMAGES {
        Folder::new().pipe("hello\nx", &["--image", image, "-e", "pad 9 accept . key emit"]).prints("5 x");
    }
}
