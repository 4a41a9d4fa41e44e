//! A bad job gets its own result, and the others go on.

use serde_json::json;

use crate::setups::setups;
use crate::support::Folder;
use crate::{code, numbered_jobs};

#[test]
fn loops_floods_and_errors_end_only_their_own_job() {
    let jobs = [
        json!({"code": ": x 7 . BEGIN AGAIN ; x", "timeout": 0.2}),
        code(": x BEGIN 42 EMIT AGAIN ; x"),
        code("1 . nonesuch"),
        code(": x BEGIN KEY DROP AGAIN ; x"),
        code("2 ."),
    ];
    for (image, tier) in setups() {
        let options = ["--max-output", "1K", "--timeout", "100", "-j1", "--image", image, "--tier", tier];
        let outcome = Folder::new().batch(jobs.clone(), &options);
        outcome.fails(1, "1 ok, 2 error, 1 timeout, 1 limit");
        assert_eq!(outcome.column("status"), ["timeout", "limit", "error", "error", "ok"], "{image} {tier}");
        let flood = "*".repeat(1024);
        assert_eq!(outcome.column("output")[1..], [&flood, "1", "", "2"], "{image} {tier}");
    }
}

#[test]
fn a_job_that_times_out_keeps_its_output() {
    let outcome = Folder::new().batch([code(": x 7 . BEGIN AGAIN ; x")], &["--timeout", "0.5"]);
    assert_eq!(
        [outcome.column("output"), outcome.column("error")],
        [["7"], ["timeout after 0.5 seconds at code:1\n  in x"]]
    );
}

#[test]
fn a_job_that_wrecks_its_system_is_followed_by_a_whole_one() {
    let jobs = ["1 0 /", "DROP", ": x x ; x", "0 60000 255 FILL", "1 ."].map(code);
    let outcome = Folder::new().batch(jobs, &["-j1", "--timeout", "2"]);
    let statuses = outcome.column("status");
    assert!(statuses[..4].iter().all(|status| status != "ok") && statuses[4] == "ok", "{outcome:?}");
    assert!(outcome.column("error")[0].starts_with("code:1: division by zero"));
}

#[test]
fn block_writes_are_limited_for_each_job() {
    let write = |count| code(&format!(": x 2 0 DO {count} 0 DO I BLK@ WIPE FLUSH LOOP LOOP ; x"));
    let outcome = Folder::new().batch([write(3), write(4), write(3)], &["--max-blocks", "3", "-j1"]);
    assert_eq!(outcome.column("status"), ["ok", "limit", "ok"]);
    assert!(outcome.column("error")[1].starts_with("the program wrote more than 3 blocks at code:1\n  in BLK!"));
}

#[test]
fn a_malformed_job_is_invalid_and_says_why() {
    let long = format!("{{\"code\": \"{}\"}}", " ".repeat(17 << 20));
    let cases: [(&[u8], &str, &str); 10] = [
        (b"2 3 +", "1", "line 1: expected a JSON object"),
        (b"{\"id\": \"cut\", \"code\": \"1", "2", "line 2: EOF while parsing a string"),
        (b"{\"id\": \"typo\", \"cdoe\": \"1\"}", "typo", "unknown field `cdoe`"),
        (b"{\"id\": \"none\"}", "none", "needs `code` or `load`"),
        (b"{\"id\": \"code\", \"code\": 5}", "code", "`code` must be a string"),
        (b"{\"id\": \"load\", \"load\": [3, 2]}", "load", "`load` must be"),
        (b"{\"id\": \"time\", \"code\": \"\", \"timeout\": -1}", "time", "`timeout` must be"),
        (b"{\"id\": \"latin\", \"code\": \"caf\xe9\"}", "latin", "not UTF-8"),
        (b"{\"id\": \"twice\", \"code\": \"1\", \"code\": \"2\"}", "twice", "duplicate field `code`"),
        (long.as_bytes(), "10", "longer than 16 MiB"),
    ];
    let file = [cases.map(|case| case.0).join(&b'\n'), b"\n".into(), numbered_jobs(1).into()].concat();
    let outcome = Folder::with("jobs.jsonl", file).run(&["batch", "jobs.jsonl"]);
    outcome.fails(1, "1 ok, 10 invalid");
    for ((_, id, cause), (got_id, error)) in cases.iter().zip(outcome.column("id").iter().zip(outcome.column("error")))
    {
        assert!(id == got_id && error.contains(cause), "{got_id}: {error}");
    }
}

#[test]
fn results_keep_their_order_behind_a_slow_job() {
    let slow = "{\"id\": \"slow\", \"code\": \": x BEGIN AGAIN ; x\", \"timeout\": 1.5}\n";
    let outcome =
        Folder::with("jobs.jsonl", slow.to_owned() + &numbered_jobs(9000)).run(&["batch", "jobs.jsonl", "-j3"]);
    assert!(outcome.column("output")[1..].iter().cloned().eq((0..9000).map(|number| number.to_string())));
}
