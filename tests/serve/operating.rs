//! The operator's routes, and that no VM gets into a state with no way out.

use forthwith::Image;
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::server::Server;
use crate::support::{COLLAPSE_IMAGES, Folder};
use crate::{STORED, serve};

const OLD: &str = "0 VALUE hits  : hit hits 1+ DUP [TO] hits .\" v1 \" . ;  : save hits EMIT ;  : fail ABORT\" no\" ;
    : note 5 BLK@ hits BLK( C! BLK!! ;  5 BLK@";
const NEW: &str = "0 VALUE hits  : hit hits 1+ DUP [TO] hits .\" v2 \" . ;  : restore KEY [TO] hits ;
    : fail 9 BLK@ WIPE FLUSH ABORT\" no\" ;  : noted 5 BLK@ BLK( C@ . ;  5 BLK@ 77 BLK( C! BLK!!";
const COUNTER: &str = "CREATE n 0 ,  : bump n @ 1+ DUP n ! . ;  : peek n @ . ;  : put 5 BLK@ BLK( C! BLK!! FLUSH ;
    : get 5 BLK@ BLK( C@ . FLUSH ;";

impl Server {
    fn operate(&self, vm: &str, action: &str) -> Value {
        self.request(&format!("POST /vms/{vm}/{action}"), "").is(200).json()
    }

    fn describe(&self, vm: &str) -> Value {
        self.request(&format!("GET /vms/{vm}"), "").is(200).json()
    }

    pub fn stop(self) -> String {
        self.signal(Signal::TERM);
        let (code, log) = self.wait();
        assert_eq!(code, Some(0), "{log}");
        log
    }
}

#[test]
fn an_upgrade_keeps_the_data_and_happens_wholly_or_not_at_all() {
    let folder = Folder::with("prelude.fs", OLD);
    let server = folder.serve(STORED);
    // The block is still in the guest's buffer.
    server.output("a", "hit hit note");
    server.output("b", "hit");
    server.stop();
    assert!(!folder.serve(&format!("{STORED} --tier eager")).stop().contains("an older prelude"));

    folder.write("prelude.fs", NEW);
    let server = folder.serve(&format!("{STORED} --image cos-z80"));
    for (query, status, cause) in [
        ("save=fail&restore=restore", 422, "no"),
        ("save=save&restore=fail", 422, "no"),
        ("save=restore", 404, "no such word"),
        ("restore=save", 404, "no such word"),
        ("sav=save", 400, "the query"),
    ] {
        server.request(&format!("POST /vms/a/upgrade?{query}"), "").refuses(status, cause);
        let vm = server.describe("a");
        assert_eq!((&vm["current_prelude"], &vm["blocks"]), (&json!(false), &json!(0)), "{query}");
    }
    server.request("POST /vms/c/upgrade", "").refuses(404, "no such VM");
    server.operate("a", "upgrade?save=save&restore=restore");
    assert_eq!(server.operate("a", "undo")["current_prelude"], false);
    server.operate("a", "upgrade?save=save&restore=restore");
    assert_eq!(
        (server.describe("a")["current_prelude"].take(), server.metric("vms_older_prelude")),
        (json!(true), 1.0)
    );
    assert_eq!([server.output("a", "hit noted"), server.output("b", "hit")], ["v2 32", "v1 2"]);
    server.operate("b", "upgrade");
    assert_eq!(server.output("b", "hit noted"), "v2 177");
    assert!(server.stop().contains("\"older_prelude\":2"));
}

#[test]
fn an_upgrade_of_standard_forth_sees_the_vms_own_blocks() {
    let prelude = "VARIABLE n  : save n ? ;  : restore PAD DUP 9 ACCEPT -TRAILING S>NUMBER D>S n ! ;  5 BLOCK DROP";
    let server = serve(prelude, "--image ans");
    server.output("a", "12 n !  77 5 BLOCK C! UPDATE");
    server.operate("a", "upgrade?save=save&restore=restore");
    assert_eq!(server.output("a", "n ? 5 BLOCK C@ ."), "12 77");
}

#[test]
fn the_example_is_upgraded_with_its_entries_and_its_reads_change_nothing() {
    let example = include_str!("../../examples/service/key-value.fs");
    let folder = Folder::with("prelude.fs", example);
    let server = folder.serve(STORED);
    (0..12).for_each(|key| _ = server.call("shop", "put", format!("k{key} v{key}")).is(200));
    server.stop();
    folder.write("prelude.fs", format!("{example} : room slots entries - . ;"));
    let server = folder.serve(STORED);
    server.operate("shop", "upgrade?save=count&restore=restore");
    for (word, body, answer) in [("get", "k11", "v11"), ("room", "", "988"), ("get", "k1", "v1"), ("count", "", "12")] {
        assert_eq!(server.call("shop", word, body).is(200).text(), answer);
    }
    assert_eq!(server.metric("store_commits_total"), 1.0);
}

#[test]
fn undo_goes_back_past_reads_and_restarts_with_the_blocks() {
    for options in ["--prelude prelude.fs", STORED] {
        let folder = Folder::with("prelude.fs", COUNTER);
        let mut server = folder.serve(options);
        server.output("a", "bump 1 put");
        server.output("a", "bump 2 put");
        assert_eq!(server.eval("a", "bump nonesuch")["status"], "error");
        assert_eq!([server.output("a", "peek"), server.call("a", "peek", "").text()], ["2", "2"]);
        if options == STORED {
            drop(server);
            server = folder.serve(options);
        }
        server.operate("a", "undo");
        assert_eq!(server.output("a", "peek get"), "11");
        assert_eq!(server.operate("a", "undo")["blocks"], 0);
        server.request("POST /vms/a/undo", "").refuses(409, "no change left");
        // Enough for the journal to be rewritten many times, after each of which one change can still be undone.
        for count in 1..200 {
            server.output("a", &format!("bump {count} put"));
            server.output("a", "bump 0 put");
            server.operate("a", "undo");
            assert_eq!(server.output("a", "peek get"), format!("{count}{count}"));
        }
        assert!(server.describe("a")["size"].as_u64().unwrap() < 100_000);
    }
}

#[test]
fn a_filling_stack_gets_a_warning_and_never_locks_its_vm() {
    for image in ["cos", "cos-z80", "dtc816", "stc816"] {
        let server = serve("", &format!("--image {image}"));
        for code in ["1 1 1 1 1 1 1 1 1 1 1 1 1 1 1 1", "1"] {
            assert!((0..2000).any(|_| server.eval("a", code)["status"] == "error"), "{image}");
        }
        let depth = server.describe("a")["stack_depth"].as_u64().unwrap();
        assert_eq!(server.eval("a", "DROP")["stack"].as_array().unwrap().len() as u64, depth - 1, "{image}");
        assert_eq!(server.operate("a", "clear-stack")["stack_depth"], 0);
        assert_eq!(server.eval("a", "2 3 +")["stack"], json!([5]), "{image}");
        assert!((2..8).contains(&server.stop().matches("the stack is filling up").count()), "{image}");
    }
}

#[test]
fn a_state_that_cannot_read_its_next_line_is_not_kept() {
    let collapse = ["0 'CURRENT !", ": spin BEGIN AGAIN ; ' spin LN< ! : DROP spin ;"];
    let cases = COLLAPSE_IMAGES.into_iter().flat_map(|image| collapse.map(|code| (image, code)));
    for (image, code) in cases.chain(["dtc816", "stc816", "ans"].map(|image| (image, "0 SET-ORDER"))) {
        let server = serve("", &format!("--image {image} --timeout 1"));
        server.output("a", "7");
        assert_ne!(server.eval("a", code)["status"], "ok", "{image}: {code}");
        assert_eq!(server.output("a", "."), "7", "{image}: {code}");
    }
    // A prelude may hide the usual words on purpose.
    let server = serve("0 VALUE n  : bump n 1+ DUP [TO] n . ;  : DROP ABORT\" hidden\" ;", "");
    assert_eq!([server.output("a", "bump"), server.output("a", "bump")], ["1", "2"]);
}

#[test]
fn a_vm_of_any_image_moves_between_servers() {
    let folder = Folder::new();
    let target = folder.serve("--state state --max-body 100");
    for image in Image::builtin_names() {
        let source = serve("", &format!("--image {image}"));
        source.output("a", ": seven 7 ; 1");
        target.request("PUT /vms/b/archive", source.request("GET /vms/a/archive", "").is(200).body).is(200);
        assert_eq!(target.output("b", "seven + ."), "8", "{image}");
    }
}

#[test]
fn an_archive_replaces_all_blocks_and_a_bad_one_nothing() {
    let server = serve(COUNTER, "");
    server.output("a", "bump 1 put");
    server.output("b", "2 put 9 BLK@ WIPE FLUSH");
    let archive = server.request("GET /vms/a/archive", "").body;
    let mut flipped = archive.clone();
    flipped[archive.len() - 100] ^= 1;
    for bad in [&flipped[..], &archive[..archive.len() - 20], &[&archive[..], b"x"].concat(), b"", b"notes"] {
        server.request("PUT /vms/b/archive", bad).refuses(400, "not a sound archive");
    }
    assert_eq!(server.request("PUT /vms/b/archive", &archive).is(200).json()["blocks"], 1);
    assert_eq!(server.output("b", "peek get"), "11");
    assert_eq!(server.operate("b", "undo")["blocks"], 2);
    assert_eq!(server.output("b", "peek get"), "02");
}

#[test]
fn with_exports_the_operator_needs_the_admin_token() {
    const LINES: [&str; 8] = [
        "POST /vms/a/eval",
        "POST /vms/a/call/peek",
        "POST /vms/a/clear-stack",
        "POST /vms/a/upgrade",
        "POST /vms/a/undo",
        "GET /vms/a",
        "GET /vms/a/archive",
        "GET /backup",
    ];
    let folder = Folder::with("prelude.fs", COUNTER);
    for token in [None, Some("operator")] {
        let mut command = folder.serve_command("--prelude prelude.fs --export bump");
        command.envs(token.map(|token| ("FORTHWITH_ADMIN_TOKEN", token)));
        let server = Server::spawn(command);
        server.call("a", "bump", "").is(200);
        server.request("PUT /vms/a/archive", "").refuses(403, "only the operator");
        for line in LINES {
            server.request(line, "").is(403);
            let reply = server.client().request(line, &["Authorization: Bearer operator"], "").unwrap();
            reply.is(if token.is_some() { 200 } else { 403 });
        }
    }
}

#[test]
fn a_word_outside_ascii_can_be_exported() {
    for image in Image::builtin_names() {
        let server = serve(": café .\" ok\" ;", &format!("--image {image} --export café"));
        assert_eq!(server.call("a", "caf%C3%A9", "").is(200).text(), "ok", "{image}");
        server.call("a", "caf%E9", "").refuses(400, "not UTF-8");
    }
}
