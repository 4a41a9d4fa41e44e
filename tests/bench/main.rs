//! `forthwith bench`. No test here depends on how long anything takes.

#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use forthwith::Image;
use serde_json::{Value, json};
use support::{Folder, Outcome};

/// One sample of one round.
const QUICK: [&str; 5] = ["bench", "--samples", "1", "--seconds", "1e-6"];

fn quick(folder: &Folder, arguments: &[&str]) -> Outcome {
    folder.run(&[&QUICK, arguments].concat())
}

fn json(outcome: &Outcome) -> Value {
    serde_json::from_slice(&outcome.stdout).unwrap_or_else(|_| panic!("{outcome:?}"))
}

/// A peer that is Forthwith again.
fn peer(name: &str, arguments: &str) -> String {
    format!("{name}='{}' run {arguments}", env!("CARGO_BIN_EXE_forthwith"))
}

#[test]
fn the_kernels_run_on_every_image() {
    for image in Image::builtin_names() {
        let outcome = quick(&Folder::new(), &["--json", "--no-interp", "--image", image]);
        assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""), "{image}");
        assert_eq!(json(&outcome)["programs"].as_array().unwrap().len(), 9, "{image}");
    }
}

#[test]
fn the_applications_give_their_results_in_both_tiers() {
    let outcome = quick(&Folder::new(), &["--json", "--suite", "applications"]);
    assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
    let report = json(&outcome);
    let names: Vec<_> = report["programs"].as_array().unwrap().iter().map(|program| &program["name"]).collect();
    assert_eq!(names, ["chess", "compress", "cpu", "bignum"]);
    assert!(report["mean_speed_up"]["interp"].is_f64());
    assert_eq!(report["suites"], json!({ "applications": { "mean_speed_up": report["mean_speed_up"] } }));
}

#[test]
fn the_later_applications_give_their_results_and_have_their_own_mean() {
    let outcome = quick(&Folder::new(), &["--json", "--only", "cpu,lisp,parser"]);
    assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
    let report = json(&outcome);
    let speed_up = |index: usize| report["programs"][index]["results"]["interp"]["speed_up"].as_f64().unwrap();
    let mean = report["suites"]["later"]["mean_speed_up"]["interp"].as_f64().unwrap();
    assert!((mean / (speed_up(1) * speed_up(2)).sqrt() - 1.0).abs() < 1e-9);

    let outcome = quick(&Folder::new(), &["--json", "--suite", "later", "--image", "ans"]);
    assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
    let report = json(&outcome);
    let names: Vec<_> = report["programs"].as_array().unwrap().iter().map(|program| &program["name"]).collect();
    assert_eq!(names, ["lisp", "parser"]);
}

/// `stc816` is by far the quickest of these, so it stands for the other image of its dialect in most programs.
#[test]
fn the_applications_give_the_same_results_on_the_other_images() {
    let folder = Folder::new();
    for (image, program, result) in [
        ("stc816", "chess", "=22808"),
        ("stc816", "compress", "=4493"),
        ("stc816", "bignum", "=19581"),
        ("stc816", "cpu", "=1050"),
        ("stc816", "lisp", "=3923"),
        ("stc816", "parser", "=24213"),
        ("dtc816", "cpu", "=1050"),
        ("cos-z80", "cpu", "=1050"),
    ] {
        let source = folder.run(&["bench", "--only", program, "--print", "1", "--image", image]).stdout;
        assert_eq!(folder.pipe(source, &["run", "--image", image]).text().trim(), result, "{program} on {image}");
    }
}

#[test]
fn each_suite_has_its_own_mean_and_only_kernels_have_c() {
    let folder = Folder::new();
    let arguments = ["--only", "cpu,fib,compress,gcd", "--tier", "interp", "--c"];
    let report = json(&quick(&folder, &[&arguments[..], &["--json"]].concat()));
    let programs = report["programs"].as_array().unwrap();
    let suites: Vec<_> = programs.iter().map(|program| &program["suite"]).collect();
    assert_eq!(suites, ["kernels", "kernels", "applications", "applications"]);
    let speed_up = |index: usize| programs[index]["results"]["c"]["speed_up"].as_f64().unwrap();
    let mean = |suite: &str| report["suites"][suite]["mean_speed_up"]["c"].as_f64();
    assert!((mean("kernels").unwrap() / (speed_up(0) * speed_up(1)).sqrt() - 1.0).abs() < 1e-9);
    assert_eq!((mean("applications"), &programs[2]["results"]["c"]), (None, &Value::Null));

    let outcome = quick(&folder, &[&arguments[..], &["--svg", "chart.svg"]].concat());
    assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
    for shown in [outcome.text().to_string(), String::from_utf8(folder.read("chart.svg")).unwrap()] {
        assert!(shown.contains("mean of kernels") && shown.contains("mean of applications"), "{shown}");
    }
}

#[test]
fn the_figures_follow_from_the_samples() {
    let outcome =
        Folder::new().run(&["bench", "--json", "--only", "gcd", "--seconds", "0.03", "--tier", "eager", "--stats"]);
    let report = json(&outcome);
    assert_eq!((&report["version"], &report["columns"]), (&json!(1), &json!(["eager", "interp"])));
    let [eager, interp] = ["eager", "interp"].map(|tier| &report["programs"][0]["results"][tier]);
    let number = |value: &Value| value.as_f64().unwrap();
    assert!(eager["samples"].as_array().is_some_and(|all| all.len() == 3 && all.contains(&eager["median"])));
    let speed_up = number(&interp["median"]) / number(&eager["median"]);
    for reported in [&interp["speed_up"], &report["mean_speed_up"]["interp"]] {
        assert!((number(reported) / speed_up - 1.0).abs() < 1e-9);
    }
    assert!(number(&eager["compile_time"]) > 0.0 && number(&interp["compile_time"]) == 0.0);
    assert!(number(&serde_json::from_str::<Value>(&outcome.stderr).unwrap()["units_compiled"]) > 0.0);
}

#[test]
fn files_get_a_table_and_a_chart() {
    let folder = Folder::with("a&b.fs", "2 3 + .");
    folder.write("c.fs", "7 .\r\n8 .");
    let (plain, echoing) = (peer("plain", "--image dtc816 {}"), peer("echoing", "--raw"));
    let outcome = folder.run(&["bench", "a&b.fs", "c.fs", "--svg", "chart.svg", "--peer", &plain, "--peer", &echoing]);
    assert_eq!((outcome.code, &*outcome.stderr), (Some(0), ""));
    let text = outcome.text();
    let rows: Vec<Vec<_>> = text.lines().take(5).map(|line| line.split('|').map(str::trim).collect()).collect();
    assert_eq!(rows[0].join(" ").trim(), "program jit compiling interp speed-up plain speed-up echoing speed-up");
    assert_eq!([rows[2][1], rows[3][1], rows[4][1]], ["a&b.fs", "c.fs", "geometric mean"]);
    let chart = String::from_utf8(folder.read("chart.svg")).unwrap();
    assert!(chart.starts_with("<svg") && chart.contains(">a&amp;b.fs<") && !chart.contains("NaN"), "{chart}");
    // For each column, a mark in the legend and on each line.
    assert_eq!(chart.matches("translate").count(), 4 * 4);
}

#[test]
fn a_column_that_differs_is_reported_and_the_others_are_kept() {
    let folder = Folder::with("a.fs", "12 .");
    let outcome = quick(&folder, &["--only", "fib", "--json", "--peer", "echo =5"]);
    let results = &json(outcome.fails(1, "fib in echo: the output should end in =28657"))["programs"][0]["results"];
    assert_eq!([&results["interp"]["status"], &results["echo"]["status"]], ["ok", "differs"]);

    let outcome = folder.run(&["bench", "a.fs", "--peer", "echo 13"]);
    assert!(
        outcome
            .fails(1, r#"after 1 bytes the output has "3\n", and the interpreter's has "2""#)
            .text()
            .contains("differs")
    );
    folder
        .run(&["bench", "a.fs", "--samples", "1", "--peer", "sleep 60", "--timeout", "2"])
        .fails(124, "in sleep: timeout");
}

#[test]
fn each_run_has_its_own_copy_of_the_blocks() {
    let folder = Folder::with("a.fs", "0 BLK@ BLK( C@ DUP . 1+ BLK( C! BLK!! FLUSH");
    folder.write("blocks", [1; 1024]);
    assert_eq!(folder.run(&["bench", "a.fs", "--blocks", "blocks"]).code, Some(0));
    assert_eq!(folder.read("blocks"), [1; 1024]);
}

#[test]
fn printed_source_runs_by_itself() {
    let folder = Folder::new();
    let source = folder.run(&["bench", "--only", "crc", "--print", "3", "--image", "stc816"]).stdout;
    assert_eq!(folder.pipe(source, &["run", "--image", "stc816"]).text().trim(), "=8767");
}

#[test]
fn what_cannot_be_timed_is_refused_with_its_cause() {
    let folder = Folder::with("a.fs", "1 .\nnonesuch");
    folder.write("loop.fs", ": x BEGIN AGAIN ; x");
    for (arguments, code, cause) in [
        ("a.fs", 1, "a.fs:2: nonesuch"),
        ("loop.fs --timeout 0.2", 124, "loop.fs: timeout"),
        ("--blocks /dev/stdin", 2, "a pipe cannot be read"),
        ("missing.fs", 2, "missing.fs"),
        ("a.fs --svg a.fs", 2, "would be overwritten"),
        ("--only nonesuch", 2, "sieve"),
        ("--only fib,gcd --print 1", 2, "one program"),
        ("--only compress --print 1 --dialect liara", 2, "compress does not run in this dialect"),
        ("--only cpu --dialect collapseos-2020", 2, "cpu does not run on this image"),
        ("--suite nonesuch", 2, "applications"),
        ("--suite kernels --only fib", 2, "cannot be used with"),
        ("--suite applications --c", 2, "not written in C"),
        ("--only compile --dialect ans", 2, "compile does not run on this image"),
        ("--only fib --peer ./nonesuch", 2, "cannot run ./nonesuch"),
        ("--peer x:nonesuch=cat", 2, "there is no dialect nonesuch"),
        ("--peer jit=cat", 2, "two columns are named jit"),
    ] {
        folder.shell(&format!("$0 bench {arguments}")).fails(code, cause).after_printing("");
    }
}
