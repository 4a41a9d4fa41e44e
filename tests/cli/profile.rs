//! `profile`, `--perf-map` and `--stats`. Samples are left to chance, so each program does one thing for a long while.

use serde_json::Value;

use crate::support::{Folder, IMAGES, Outcome, finish};

const SPIN: &str = ": SPIN BEGIN 1+ AGAIN ; : OUTER 0 SPIN DROP ; OUTER";

/// Runs a program that never ends for longer and longer, until it has said enough. A busy host may starve a short run.
#[track_caller]
fn run_until(folder: &Folder, arguments: &[&str], is_enough: impl Fn(&Outcome) -> Option<bool>) -> Outcome {
    let mut last = None;
    for seconds in ["0.4", "1", "3", "10"] {
        let outcome = folder.run(&[arguments, &["--timeout", seconds]].concat());
        if is_enough(outcome.fails(124, "timeout")) == Some(true) {
            return outcome;
        }
        last = Some(outcome);
    }
    panic!("{last:?}")
}

fn json(outcome: &Outcome) -> Option<Value> {
    serde_json::from_slice(&outcome.stdout).ok()
}

fn word<'a>(profile: &'a Value, name: &str) -> Option<&'a Value> {
    profile["words"].as_array()?.iter().find(|word| word["name"] == name)
}

#[test]
fn a_hot_word_and_its_caller_are_found_on_every_image() {
    for image in IMAGES {
        // `stc816` would copy the one word into the other.
        let first = if image == "stc816" { "0 NC-LIMIT !" } else { "" };
        run_until(&Folder::new(), &["profile", "--json", "--image", image, "-e", first, "-e", SPIN], |outcome| {
            let profile = json(outcome)?;
            let (half, total) =
                (profile["samples"].as_u64()? / 2, |name| word(&profile, name)?["samples_with_callees"].as_u64());
            Some(total("SPIN")? > half && total("OUTER")? > half && profile["compiled_samples"].as_u64()? > half)
        });
    }
}

#[test]
fn an_interpreted_word_has_a_reason() {
    let has_spun = |outcome: &Outcome| Some(word(&json(outcome)?, "SPIN").is_some());
    let profile =
        json(&run_until(&Folder::new(), &["profile", "--json", "--tier", "interp", "-e", SPIN], has_spun)).unwrap();
    let spin = word(&profile, "SPIN").unwrap();
    assert_eq!((&spin["tier"], &spin["reason"]), (&"interpreted".into(), &"the compiler is off".into()));
    assert_eq!(profile["compiled_samples"], 0);
}

#[test]
fn the_table_and_the_flame_graph_name_the_words() {
    let folder = Folder::with("spin.fs", ": a;b<c BEGIN AGAIN ; a;b<c");
    let is_hottest = |outcome: &Outcome| Some(outcome.text().lines().nth(3)?.contains("%  a;b<c "));
    run_until(&folder, &["profile", "spin.fs", "--flamegraph", "spin.svg"], is_hottest);
    assert!(String::from_utf8(folder.read("spin.svg")).unwrap().contains("<title>a\u{ff1b}b&lt;c ("));
    folder.run(&["profile", "spin.fs", "--flamegraph", "spin.fs"]).fails(2, "would be overwritten");
}

#[test]
fn a_short_run_says_that_it_was() {
    let outcome = Folder::new().pipe("6 7 * .", &["profile"]);
    assert!(outcome.fails(0, "a longer one would say more").stderr.starts_with("42\n"), "{outcome:?}");
}

#[test]
fn the_perf_map_names_code_by_its_word() {
    let folder = Folder::new();
    let child = folder.spawn(&["--perf-map", "--tier", "eager", "-e", ": cube DUP DUP * * ; 3 cube ."]);
    let path = format!("/tmp/perf-{}.map", child.id());
    finish(child).prints("27");
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    let line = map.lines().find_map(|line| line.strip_suffix(" forth:cube")).unwrap_or_else(|| panic!("{map}"));
    assert!(line.split(' ').all(|number| usize::from_str_radix(number, 16).unwrap() > 0));
}

#[test]
fn statistics_say_how_much_of_the_time_was_compiled() {
    let share = |outcome: &Outcome| {
        serde_json::from_str::<Value>(outcome.stderr.lines().next()?).ok()?["compiled_share"].as_f64()
    };
    run_until(&Folder::new(), &["--stats", "-e", SPIN], |outcome| Some(share(outcome)? > 0.5));
    let interpreted =
        run_until(&Folder::new(), &["--stats", "--tier", "interp", "-e", SPIN], |outcome| share(outcome).map(|_| true));
    assert_eq!(share(&interpreted), Some(0.0));
}
