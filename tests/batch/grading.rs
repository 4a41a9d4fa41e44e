//! Expectations, the postlude and the JUnit report.

use serde_json::json;

use crate::code;
use crate::support::{Folder, IMAGES};

const TESTS: &str = ": check 3 square 9 = 0 = IF 1 ABORT\" wrong\" THEN ;\ncheck .\" passed\" 7\nBYE\n";

#[test]
fn a_job_with_another_output_or_stack_has_failed() {
    for image in IMAGES {
        let jobs = [
            json!({"code": "65 EMIT -1 2", "expect": "A", "expect_stack": [-1, 2]}),
            json!({"code": "65 EMIT", "expect": "A "}),
            json!({"code": "65 EMIT", "expect": ""}),
            json!({"code": "1 2", "expect_stack": [2]}),
            json!({"code": "0", "expect_stack": [-(1i64 << 40)]}),
            json!({"code": "nonesuch", "expect": "A"}),
            json!({"code": "1", "expect": 1}),
            json!({"code": "1", "expect_stack": [1.5]}),
        ];
        let outcome = Folder::new().batch(jobs, &["--image", image]);
        outcome.fails(1, "1 ok, 4 failed, 1 error, 2 invalid");
        assert_eq!(outcome.column("status")[..6], ["ok", "failed", "failed", "failed", "failed", "error"]);
        let errors = outcome.column("error");
        assert_eq!(
            [&errors[1], &errors[3]],
            ["line 1 of the output has \"A\", not \"A \"", "the stack is [1, 2], not [2]"]
        );
    }
}

#[test]
fn the_postlude_tests_each_job_and_no_job_escapes_it() {
    for image in IMAGES {
        let jobs = [
            json!({"code": ": square DUP * ; 65 EMIT 6", "expect": "Apassed", "expect_stack": [6, 7]}),
            code(": square DUP * ; BYE"),
            code(": square DUP + ;"),
            code("BYE"),
            code(": square BYE ;"),
            code(": square nonesuch ;"),
            json!({"code": ": square BEGIN AGAIN ;", "timeout": 0.5}),
        ];
        let outcome = Folder::with("tests.fs", TESTS).batch(jobs, &["--image", image, "--postlude", "tests.fs"]);
        assert_eq!(outcome.column("status"), ["ok", "ok", "failed", "failed", "failed", "error", "timeout"], "{image}");
        assert!(outcome.column("error")[2].starts_with("tests.fs:2: wrong"), "{outcome:?}");
    }
}

#[test]
fn the_postlude_is_not_a_job_of_its_folder() {
    let folder = Folder::with("tests.fs", TESTS);
    folder.write("ada.fs", ": square DUP * ;");
    assert_eq!(folder.run(&["batch", ".", "--postlude", "tests.fs"]).column("id"), ["./ada.fs"]);
}

#[test]
fn the_report_has_every_job_and_guest_output_stays_text() {
    let jobs = [
        json!({"id": "<a&\"b>", "code": ".\" ]]></system-out><x/>\" 27 EMIT 0 EMIT 255 EMIT"}),
        json!({"id": 2, "code": "1", "expect_stack": []}),
        json!({"id": [3], "code": "<nonesuch>"}),
    ];
    let (folder, options) = (Folder::new(), ["--junit", "report.xml", "--out", "results.jsonl", "--resume"]);
    folder.batch(jobs[..2].to_vec(), &options);
    folder.batch(jobs, &options).fails(1, "2 from an earlier run");
    let report = String::from_utf8(folder.read("report.xml")).unwrap();
    for part in [
        "<testsuite name=\"forthwith\" tests=\"3\" failures=\"1\" errors=\"1\"",
        "<testcase name=\"&lt;a&amp;&quot;b&gt;\"",
        "<system-out>]]&gt;&lt;/system-out&gt;&lt;x/&gt;␛␀\u{fffd}</system-out>",
        "<testcase name=\"2\"",
        "<failure type=\"failed\" message=\"the stack is [1], not []\">",
        "<testcase name=\"[3]\"",
        "<error type=\"error\" message=\"code:1: &lt;nonesuch&gt; word not found",
    ] {
        assert_eq!(report.matches(part).count(), 1, "{part} in {report}");
    }
}

#[test]
fn a_report_never_replaces_another_file_nor_outlives_a_batch_that_fails() {
    let folder = Folder::with("report.xml", "older");
    folder.batch([code("1")], &["--junit", "jobs.jsonl"]).fails(2, "would be overwritten");
    folder.batch([code("1")], &["--junit", "both", "--out", "./both"]).fails(2, "the same file");
    folder.write("prelude.fs", "nonesuch");
    folder.batch([code("1")], &["--junit", "report.xml", "--prelude", "prelude.fs"]).fails(1, "nonesuch");
    assert_eq!(folder.read("report.xml"), b"");
}
