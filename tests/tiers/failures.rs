//! `--debug-jit`, and the faults that it can inject. `tests/serve` has the server's part.

use serde_json::Value;

use crate::support::{Folder, Outcome, run};

const SUM: &str =
    ": sum 0 30000 0 DO I + LOOP ;  : sums 0 100 0 DO sum + LOOP ;  sums .  : idle 99 0 DO 0 0 DO LOOP LOOP ;  idle";
const RESULT: &str = "-24928";

/// The lines before the statistics, and those.
fn remarks(outcome: &Outcome) -> (Vec<&str>, Value) {
    let mut lines = Vec::from_iter(outcome.stderr.lines());
    let stats = lines.extract_if(.., |line| line.starts_with('{')).next().expect("there are statistics");
    (lines, serde_json::from_str(stats).unwrap())
}

fn sum_with(image: &str, options: &str) -> Outcome {
    let outcome = run(&["--image", image, "--stats", "--debug-jit", options, "-e", SUM]);
    assert_eq!((outcome.code, &*outcome.text()), (Some(0), RESULT), "{image} {options}: {}", outcome.stderr);
    outcome
}

#[test]
fn a_run_survives_a_fault_and_warns_once() {
    for (image, fault) in [("cos", "bounds"), ("cos", "thread"), ("cos", "size"), ("cos-z80", "frontend")] {
        let outcome = sum_with(image, &format!("repeatable,inject={fault}"));
        let (warnings, stats) = remarks(&outcome);
        assert!(
            matches!(warnings[..], [line] if line.starts_with("forthwith: warning: the code at $")),
            "{warnings:?}"
        );
        assert!(stats["compile_failures"].as_u64() > Some(1) && stats["units_compiled"] == 0, "{stats}");
    }
}

#[test]
fn a_batch_survives_a_fault_on_the_compilers_thread() {
    let jobs = format!("{}\n", serde_json::json!({ "code": SUM })).repeat(20);
    let folder = Folder::with("jobs.jsonl", jobs);
    let outcome = folder.run(&["batch", "jobs.jsonl", "--stats", "--debug-jit", "inject=thread@1"]);
    assert_eq!((outcome.code, outcome.text().matches(RESULT).count()), (Some(0), 20), "{outcome:?}");
    let (warnings, stats) = remarks(&outcome);
    assert_eq!(warnings.iter().filter(|line| line.contains("stays interpreted")).count(), 1, "{warnings:?}");
    assert!(stats["compile_failures"] == 1 && stats["compiled_entries"] != 0, "{stats}");
}

#[test]
fn a_repeatable_run_can_be_bisected() {
    let [all, again, first] = ["", "", ",units=1"].map(|limit| sum_with("cos", &format!("repeatable,log{limit}")));
    let (units, stats) = remarks(&all);
    assert!(units.len() > 1 && units[0].starts_with("unit 1: $") && stats["units_compiled"] != 0, "{units:?}");
    assert_eq!((&remarks(&again).0, &remarks(&again).1["interpreted"]), (&units, &stats["interpreted"]));
    assert_eq!(remarks(&first).0, units[..1]);
}

#[test]
fn side_exits_are_counted_by_reason() {
    let outcome = run(&["--stats", "--debug-jit", "hot=300", "-e", ": f 9000 0 DO I 8000 = IF 1 . THEN LOOP ; f"]);
    let (_, stats) = remarks(&outcome);
    let reasons = stats["side_exit_reasons"].as_object().unwrap();
    assert!(reasons["cold-path"] != 0 && stats["side_exits"] == reasons.values().flat_map(Value::as_u64).sum::<u64>());
}

#[test]
fn see_shows_the_ir_of_each_compiler_and_after_any_pass() {
    let word = run(&["see", "t", "--ir", "--debug-jit", "print=frontend", "-e", ": t DUP * ;"]).text();
    assert!(
        ["\nIR of t:", "; after frontend", "; at the end", "= multiply v"].iter().all(|part| word.contains(part)),
        "{word}"
    );
    let region = run(&["see", "sum", "--ir", "--image", "cos-z80", "-e", SUM]).text();
    assert!(region.contains("fragment0 at $") && region.contains("commit "), "{region}");
}

#[test]
fn a_misspelt_option_is_refused() {
    run(&["--debug-jit", "no-unrol", "-e", ""]).fails(2, "there is no pass `unrol`");
}
