//! A Forth that only its machine file describes. `stc816` stands in for one.

use forthwith_guest_images::STC816;
use serde_json::Value;

use crate::support::{Folder, TIERS};

const CONSOLE: &str = r#"
extends = "w65c265sxb"

[forth.console]
prompt = " ok\n"
continuation = " compiled\n"
errors = ['(?<word>\S+)\? word not found\n', 'division by zero\n']
line-length = 80
echo = "{line} "
state = 0x28
"#;

const DICTIONARY: &str = r#"
[forth.dictionary]
latest = [0x20, 0]
here = 0x2c
header = [
    { field = "count" },
    { field = "flags" },
    { field = "link" },
    { field = "code" },
    { field = "skip", bytes = 2 },
    { field = "name" },
]
ignores-case = true
threading = "subroutine"
"#;

const IMAGE: [&str; 4] = ["--machine", "board.toml", "--image", "forth.bin"];

fn folder(description: &str) -> Folder {
    let folder = Folder::with("board.toml", description);
    folder.write("forth.bin", STC816);
    folder
}

#[test]
fn scripts_print_only_their_own_output_and_stop_at_an_error() {
    let folder = folder(CONSOLE);
    for tier in TIERS {
        folder.run_on(IMAGE, &["--tier", tier, "-e", ": square\nDUP * ;", "-e", "7 square ."]).prints("49 ");
    }
    folder.run_on(IMAGE, &["-e", "1 .\nnonsense\n2 ."]).fails(1, "nonsense? word not found").after_printing("1 ");
}

#[test]
fn jobs_have_a_true_status() {
    let jobs = r#"{"id":1,"code":"2 3 + ."}
        {"id":2,"code":"1 0 /"}"#;
    let text = folder(CONSOLE).pipe(jobs, &[&["batch"][..], &IMAGE].concat()).text();
    let results = Vec::from_iter(text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()));
    assert_eq!([&results[0]["status"], &results[0]["output"], &results[1]["status"]], ["ok", "5 ", "error"]);
}

#[test]
fn words_are_listed_and_shown_once_the_dictionary_is_described() {
    folder(CONSOLE).run_on(IMAGE, &["words"]).fails(2, "[forth.dictionary]");
    let folder = folder(&[CONSOLE, DICTIONARY].concat());
    assert!(folder.run_on(IMAGE, &["words", "-e", ": one ;  : two ;"]).text().starts_with("TWO\nONE\n"));
    assert!(folder.run_on(IMAGE, &["see", "one", "-e", ": one WORDS ;"]).text().contains("WORDS"));
}

#[test]
fn a_description_that_could_not_show_errors_is_refused() {
    for (errors, cause) in [("", "no error could be seen"), ("'('", "not a regular expression"), ("'x*'", "any output")]
    {
        let text =
            format!("extends = 'w65c265sxb'\n[forth.console]\nprompt = 'ok'\nline-length = 80\nerrors = [{errors}]");
        folder(&text).run_on(IMAGE, &["-e", ""]).fails(2, cause);
    }
}
