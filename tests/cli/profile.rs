//! `profile`, `--perf-map` and `--stats`. Samples are left to chance, so each program does one thing for a long while.

use serde_json::Value;

use crate::support::{Folder, IMAGES, finish, run};

const SPIN: &str = ": SPIN BEGIN 1+ AGAIN ; : OUTER 0 SPIN DROP ; OUTER";

/// The profile of a program that never ends.
fn profile(arguments: &[&str]) -> Value {
    let outcome = run(&[&["profile", "--json", "--timeout", "1"], arguments].concat());
    serde_json::from_slice(&outcome.fails(124, "timeout").stdout).unwrap()
}

fn word<'a>(profile: &'a Value, name: &str) -> &'a Value {
    let words = profile["words"].as_array().unwrap();
    words.iter().find(|word| word["name"] == name).unwrap_or_else(|| panic!("no {name} in {profile}"))
}

fn count(object: &Value, field: &str) -> u64 {
    object[field].as_u64().unwrap()
}

#[test]
fn a_hot_word_and_its_caller_are_found_on_every_image() {
    for image in IMAGES {
        // `stc816` would copy the one word into the other.
        let first = if image == "stc816" { "0 NC-LIMIT !" } else { "" };
        let profile = profile(&["--image", image, "-e", first, "-e", SPIN]);
        for name in ["SPIN", "OUTER"] {
            assert!(2 * count(word(&profile, name), "samples_with_callees") > count(&profile, "samples"), "{profile}");
        }
        assert!(count(&profile, "compiled_samples") > 0, "{profile}");
    }
}

#[test]
fn an_interpreted_word_has_a_reason() {
    let profile = profile(&["--tier", "interp", "-e", SPIN]);
    let spin = word(&profile, "SPIN");
    assert_eq!((&spin["tier"], &spin["reason"]), (&"interpreted".into(), &"the compiler is off".into()));
    assert_eq!(count(&profile, "compiled_samples"), 0);
}

#[test]
fn the_table_and_the_flame_graph_name_the_words() {
    let folder = Folder::with("spin.fs", ": a;b<c BEGIN AGAIN ; a;b<c");
    let outcome = folder.run(&["profile", "spin.fs", "--timeout", "0.5", "--flamegraph", "spin.svg"]);
    assert!(outcome.text().lines().nth(3).unwrap().contains("%  a;b<c "), "{outcome:?}");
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
    let share = |tier| {
        let outcome = run(&["--stats", "--timeout", "0.5", "--tier", tier, "-e", SPIN]);
        serde_json::from_str::<Value>(outcome.stderr.lines().next().unwrap()).unwrap()["compiled_share"].as_f64()
    };
    assert_eq!(share("interp"), Some(0.0));
    assert!(share("eager").unwrap() > 0.0);
}
