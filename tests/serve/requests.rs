//! The routes, and that each request is a transaction.

use serde_json::json;

use crate::setups::setups;
use crate::support::{Folder, TIERS};
use crate::{LOOP, serve};

const COUNTER: &str =
    "CREATE n 0 ,  : bump n @ 1+ DUP n ! . ;  : echo BEGIN KEY DUP 4 = IF DROP EXIT THEN EMIT AGAIN ;";

#[test]
fn named_vms_are_made_kept_apart_listed_and_removed() {
    let server = serve(COUNTER, "");
    let mut result = server.eval("b", "2 3 + DUP .");
    assert!(result["micros"].take().is_u64());
    assert_eq!(result, json!({"id": "b", "status": "ok", "output": "5", "stack": [5], "error": null, "micros": null}));
    assert_eq!(
        [server.output("b", "bump ."), server.output("b", "bump"), server.output("a", "bump")],
        ["15", "2", "1"]
    );
    assert_eq!(server.eval("never", "nonesuch")["status"], "error");
    assert_eq!(server.request("GET /vms", "").json(), json!({"vms": ["a", "b"]}));

    server.request("DELETE /vms/b", "").is(204);
    server.request("DELETE /vms/b", "").refuses(404, "no such VM");
    assert_eq!(server.request("GET /vms", "").json(), json!({"vms": ["a"]}));
    assert_eq!(server.output("b", "bump"), "1");
    server.request("GET /nowhere", "").refuses(404, "no such route");
    assert!(server.request("GET /vms/a/eval", "").refuses(405, "method").head.contains("allow: POST"));
}

#[test]
fn every_image_is_served_and_undoes_what_fails() {
    for (image, tier) in setups() {
        let server = serve(COUNTER, &format!("--image {image} --tier {tier} --max-output 100 --timeout 100"));
        let flood = ": flood BEGIN 1 . AGAIN ; bump flood";
        assert_eq!(server.output("a", "bump : kept 7 ; 9"), "1", "{image} {tier}");
        for (code, status) in [("bump : lost 1 ; DROP nonesuch", "error"), ("bump : open", "error"), (flood, "limit")] {
            assert_eq!(server.eval("a", code)["status"], status, "{image} {tier}: {code}");
        }
        assert_eq!(server.eval("a", "lost")["status"], "error");
        assert_eq!(server.call("a", "bump", "unread").is(200).text().trim(), "2", "{image} {tier}");
        assert_eq!(server.call("a", "echo", "one\ntwo").is(200).text(), "one\ntwo", "{image} {tier}");
        assert_eq!(server.eval("a", "kept BYE")["stack"], json!([9, 7]), "{image} {tier}");
        assert_eq!(server.output("a", "+ 9 - ."), "7", "{image} {tier}");
    }
}

#[test]
fn a_timeout_undoes_memory_and_blocks_together() {
    let server = serve(": put 5 BLK@ BLK( C! BLK!! FLUSH ; : get 5 BLK@ BLK( C@ . FLUSH ;", "--timeout 0.5");
    server.output("a", "1 put 1 VALUE v");
    assert_eq!(server.eval("a", &format!("2 put 2 TO v {LOOP}"))["status"], "timeout");
    assert_eq!([server.output("a", "get v ."), server.output("b", "get")], ["11", "32"]);
}

#[test]
fn a_call_answers_with_the_output_or_the_failure() {
    let prelude = ": page .\" <html>\" ; : raw 255 EMIT ; : no ABORT\" not today\" ; : a/b 1 . ; : spin BEGIN AGAIN ;";
    let server = serve(prelude, "--timeout 0.5");
    let page = server.call("a", "page", "").is(200);
    assert!(page.head.contains("content-type: text/plain") && page.head.contains("nosniff") && page.body == b"<html>");
    let raw = server.call("a", "raw", "").is(200);
    assert!(raw.head.contains("application/octet-stream") && raw.body == [255]);
    assert_eq!([server.call("a", "a/b", "").text(), server.call("a", "a%2Fb", "").text()], ["1", "1"]);
    server.call("a", "no", "").refuses(422, "not today");
    server.call("a", "spin", "").refuses(503, "timeout after 0.5 seconds");
    for word in ["nonesuch", "12", "page%20page", "page%0Apage"] {
        server.call("a", word, "").refuses(404, "no such word");
    }
}

#[test]
fn requests_to_one_vm_never_overlap() {
    // Each takes several slices, between which another could get in.
    let prelude = "0 VALUE n : wait 20 >R BEGIN 9999 >R BEGIN NEXT NEXT ; : bump n wait 1+ DUP [TO] n . ;";
    let server = serve(prelude, "--tier interp");
    let mut clients: Vec<_> = (0..20).map(|_| server.client()).collect();
    clients.iter_mut().for_each(|client| client.ask("POST /vms/a/call/bump", &[], "").unwrap());
    let mut counts: Vec<u32> =
        clients.iter_mut().map(|client| client.reply().unwrap().text().parse().unwrap()).collect();
    counts.sort_unstable();
    assert!(counts.into_iter().eq(1..=20));
}

#[test]
fn endless_loops_do_not_keep_other_vms_from_running() {
    for tier in TIERS {
        let server = serve("", &format!("--jobs 1 --timeout 1000 --tier {tier}"));
        let mut spinners: Vec<_> = (0..4).map(|_| server.client()).collect();
        for (number, client) in spinners.iter_mut().enumerate() {
            client.ask(&format!("POST /vms/spin{number}/eval"), &[], LOOP).unwrap();
        }
        server.wait_for_metric("vms_loaded", 4.0);
        assert_eq!(server.output("small", "1 ."), "1");
        assert_eq!(server.output("large", ": x 30 >R BEGIN 9999 >R BEGIN NEXT NEXT ; x 2 ."), "2");
    }
}

#[test]
fn a_program_that_is_no_forth_is_typed_at() {
    // LD B,'A'; loop: IN A,(0); LD A,B; OUT (0),A; INC B; JR loop
    let folder = Folder::with("abc.bin", [0x06, b'A', 0xdb, 0, 0x78, 0xd3, 0, 0x04, 0x18, 0xf8]);
    let server = folder.serve("--image abc.bin --machine z80 --tcp 127.0.0.1:0");
    assert_eq!([server.output("a", "."), server.output("a", "."), server.output("b", ".")], ["AB", "CD", "AB"]);
    server.call("a", "word", "").refuses(404, "no such word");
    assert_eq!(server.console().send("...").end_input().rest(), "ABC");
}

#[test]
fn metrics_and_logs_tell_what_happened() {
    let server = serve("", "--log debug --tier eager");
    assert_eq!(server.request("GET /healthz", "").is(200).text(), "ok\n");
    for code in ["1", "2", "nonesuch"] {
        server.eval("a", code);
    }
    server.request("POST /vms/.a/eval", "").is(400);
    for (name, value) in [
        ("requests_total{status=\"ok\"}", 2.0),
        ("requests_total{status=\"error\"}", 1.0),
        ("request_seconds_bucket{le=\"+Inf\"}", 3.0),
        ("refusals_total{reason=\"malformed\"}", 1.0),
        ("vms", 1.0),
    ] {
        assert_eq!(server.metric(name), value, "{name}");
    }
    server.signal(rustix::process::Signal::INT);
    let events: Vec<serde_json::Value> =
        server.wait().1.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(events.iter().any(|event| event["vm"] == "a" && event["status"] == "error"));
    assert!(events.len() < 20, "the compiler's own log is in it");
}

#[test]
fn the_example_is_a_key_value_store() {
    let server = serve(
        include_str!("../../examples/service/key-value.fs"),
        "--export put --export get --export del --export count",
    );
    let mut client = server.client();
    let mut call = |word: &str, body: &str| client.request(&format!("POST /vms/a/call/{word}"), &[], body).unwrap();
    // Enough keys for many to share a slot.
    for key in 0..300 {
        call("put", &format!("k{key} first")).is(200);
        call("put", &format!("k{key} value\n{key}")).is(200);
    }
    for key in (0..300).step_by(2) {
        call("del", &format!("k{key}")).is(200);
    }
    call("put", &format!("k1 {}", "x".repeat(959))).refuses(422, "the value is too long");
    call("put", &"k".repeat(63)).refuses(422, "the key is too long");
    for key in (0..300).step_by(2) {
        call("get", &format!("k{key}")).refuses(422, "no such key");
        assert_eq!(call("get", &format!("k{}\n", key + 1)).text(), format!("value\n{}", key + 1));
    }
    call("put", "empty").is(200);
    assert_eq!([call("get", "empty").is(200).text(), call("count", "").text()], ["", "151"]);
}

#[test]
fn a_crash_or_an_exit_status_is_an_error_and_is_rolled_back() {
    let server = serve("0 VALUE count", "--image cos-z80");
    for (code, message) in [("HERE 0 C, $76 C, EXECUTE", "the system crashed"), ("3 (BYE)", "ended with status 3")] {
        let result = server.eval("a", &format!("1 TO count {code}"));
        assert!(result["status"] == "error" && result["error"].as_str().unwrap().contains(message), "{result}");
        assert_eq!(server.output("a", "count ."), "0");
    }
}
