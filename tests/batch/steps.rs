//! Step limits give the same results however the jobs are run.

use serde_json::json;

use crate::support::{ALL_IMAGES, Folder};
use crate::{code, results};

const PRELUDE: &str =
    ": WORK 0 SWAP 0 DO I + LOOP ;  : COUNTING 0 BEGIN 900 WORK DROP 1+ DUP . AGAIN ;  30000 WORK DROP";

#[test]
fn results_are_the_same_in_every_tier_and_on_any_number_of_threads() {
    let folder = Folder::with("prelude.fs", PRELUDE);
    let jobs = [
        code("2000 WORK ."),
        code("\nCOUNTING"),
        json!({"code": "COUNTING", "max_steps": 700_001}),
        json!({"code": "KEY EMIT KEY EMIT nonesuch", "input": "ab"}),
        code("1 . BYE"),
        json!({"code": ": FLOOD BEGIN 42 EMIT AGAIN ; FLOOD", "max_steps": 1e9}),
    ];
    for image in ALL_IMAGES {
        let batch = |tier, threads| {
            let limits = ["--max-steps", "500000", "--max-output", "2K", "--timeout", "100"];
            let options =
                [&["--prelude", "prelude.fs", "--image", image, "--tier", tier, threads][..], &limits].concat();
            folder.batch(jobs.iter().cycle().take(3 * jobs.len()).cloned(), &options)
        };
        let first = batch("interp", "-j1");
        assert_eq!(first.column("status")[..6], ["ok", "limit", "limit", "error", "ok", "limit"], "{first:?}");
        assert_eq!(first.column("steps")[1..3], ["500000", "700001"]);
        let error = &first.column("error")[1];
        assert!(error.starts_with("the program took more than 500000 steps at code:2") && error.contains("COUNTING"));

        for outcome in [&first, &batch("jit", "-j1"), &batch("jit", "-j3"), &batch("eager", "-j2")] {
            let expected = results(&first.stdout).into_iter().take(jobs.len()).cycle();
            for (mut result, expected) in results(&outcome.stdout).into_iter().zip(expected) {
                result["id"] = expected["id"].clone();
                assert_eq!(result, expected, "{image}");
            }
        }
    }
}

#[test]
fn only_a_job_with_a_limit_has_steps() {
    let limited = |steps| json!({"code": "3000 WORK DROP", "max_steps": steps});
    let jobs = [limited(json!(1e6)), code("3000 WORK DROP"), limited(json!(1_000_000)), limited(json!(10))];
    let invalid = [json!(0), json!(-1), json!(2.5), json!("9")].map(limited);
    let options = ["--prelude", "prelude.fs", "--tier", "eager", "-j1"];
    let outcome = Folder::with("prelude.fs", PRELUDE).batch(jobs.into_iter().chain(invalid), &options);
    assert_eq!(outcome.column("status")[..4], ["ok", "ok", "ok", "limit"]);
    let steps = outcome.column("steps");
    assert_eq!([&steps[1], &steps[2], &steps[3]], ["null", &steps[0], "10"]);
    assert!(outcome.column("error")[4..].iter().all(|error| error.contains("`max_steps` must be a whole number")));
}

#[test]
fn a_job_and_its_postlude_share_their_steps() {
    let folder = Folder::with("tests.fs", "answer DROP");
    let jobs = [code(": answer 42 ;"), code(": answer BEGIN AGAIN ;"), code(": answer 42 ; BYE")];
    let alone = folder.batch(jobs.clone(), &["--max-steps", "1e5"]);
    let tested = folder.batch(jobs, &["--max-steps", "1e5", "--postlude", "tests.fs"]);
    assert_eq!(tested.column("status"), ["ok", "limit", "ok"]);
    assert_eq!(tested.column("error")[1], "the program took more than 100000 steps at tests.fs:1\n  in answer");
    let [alone, tested] = [alone, tested].map(|outcome| outcome.column("steps")[0].parse::<u64>().unwrap());
    assert!(alone < tested, "{alone} and {tested}");
}
