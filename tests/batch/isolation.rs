//! Jobs share their start and their compiled code, and nothing else.

use serde_json::{Value, json};

use crate::code;
use crate::setups::setups;
use crate::support::{COLLAPSE_IMAGES, Folder};

#[test]
fn a_job_sees_no_memory_words_stack_or_keys_of_another() {
    let folder = Folder::with("prelude.fs", "CREATE n 1 ,  : bump n @ 1+ DUP n ! . ;");
    let jobs = [
        json!({"code": ": mine 9 ; bump 7 8 KEY DROP", "input": "unread"}),
        code("mine"),
        code("KEY . bump"),
        code(": open 1"),
        code("bump BYE"),
        code("bump 5"),
    ];
    for (image, tier) in setups() {
        let outcome = folder.batch(jobs.clone(), &["--prelude", "prelude.fs", "-j1", "--image", image, "--tier", tier]);
        assert_eq!(outcome.column("status"), ["ok", "error", "ok", "error", "ok", "ok"], "{image} {tier}: {outcome:?}");
        let outputs: Vec<_> = outcome.column("output").iter().map(|output| output.replace(' ', "")).collect();
        assert_eq!(outputs, ["2", "", "42", "", "2", "2"], "{image} {tier}");
        assert_eq!(outcome.column("stack")[5], "[5]", "{image} {tier}");
    }
}

#[test]
fn block_writes_stay_with_their_job_and_the_file_is_never_changed() {
    let folder = Folder::with("blocks", [b'f'; 2048]);
    folder.write("prelude.fs", ": put BLK@ BLK( C! BLK!! FLUSH ; : get BLK@ BLK( C@ EMIT ; 'p' 0 put");
    let jobs = ["0 get 1 get 'a' 0 put 'b' 1 put 'c' 9 put 0 get 1 get 9 get", "0 get 9 get 1 get"].map(code);
    for image in COLLAPSE_IMAGES {
        let outcome = folder.batch(jobs.clone(), &["--blocks=blocks", "--prelude=prelude.fs", "-j1", "--image", image]);
        assert_eq!(outcome.column("output"), ["pfabc", "p f"]);
        assert_eq!(folder.read("blocks"), [b'f'; 2048]);
    }
}

#[test]
fn different_hot_words_at_one_address_give_their_own_results() {
    let mut random = fastrand::Rng::with_seed(1);
    let steps: Vec<u32> = (0..60).map(|_| random.u32(1..5)).collect();
    let jobs = steps.iter().map(|step| code(&format!(": step {step} + ; : sum 0 9000 0 DO step LOOP ; sum")));
    let expected: Vec<_> = steps.iter().map(|step| format!("[{}]", step * 9000)).collect();
    for (image, tier) in setups().filter(|(image, _)| COLLAPSE_IMAGES.contains(image)) {
        let outcome = Folder::new().batch(jobs.clone(), &["-j3", "--image", image, "--tier", tier]);
        assert_eq!(outcome.column("stack"), expected, "{image} {tier}");
    }
}

#[test]
fn code_compiled_for_one_job_serves_the_others() {
    let stats = |count| {
        let jobs = vec![code(": sum 0 100 0 DO I + LOOP ; sum"); count];
        let outcome = Folder::new().batch(jobs, &["-j1", "--tier", "eager", "--stats"]);
        let stats: Value = serde_json::from_str(outcome.stderr.lines().last().unwrap()).unwrap();
        ["units_compiled", "units_reused"].map(|field| stats[field].as_u64().unwrap())
    };
    let ([compiled_for_few, _], [compiled, reused]) = (stats(5), stats(45));
    assert!(
        compiled < compiled_for_few + 20 && reused >= 40,
        "{compiled_for_few}, then {compiled} and {reused} reused"
    );
}

#[test]
fn a_snapshot_can_stand_for_the_prelude() {
    let folder = Folder::new();
    folder.run(&["run", "-e", ": hi 7 . ; 1", "--save", "s"]).prints("");
    let outcome = folder.batch([code("hi 1+"), code("hi")], &["--image", "s"]);
    assert_eq!([outcome.column("output"), outcome.column("stack")], [["7", "7"], ["[2]", "[1]"]]);
}
