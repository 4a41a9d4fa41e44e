//! `--state`: what has been answered is never lost.

use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use forthwith::Image;
use redb::{Database, TableDefinition};
use rustix::process::Signal;
use serde_json::json;

use crate::server::{Client, wait_until};
use crate::support::{Folder, finish};

/// Each request counts in memory, and writes the count all over three blocks.
const LEDGER: &str = "0 VALUE n
    : stamp BLK@ BLK( 1024 n FILL  n BLK( !  BLK!! FLUSH ;
    : add n 1+ [TO] n  1 stamp 200 stamp 30000 stamp  n . ;
    : read BLK@ BLK( @ ;  : audit n  1 read 200 read 30000 read FLUSH ;";
const STORED: &str = "--prelude prelude.fs --state state";

fn refusal_to_start(folder: &Folder, cause: &str) {
    finish(folder.serve_command("--http 0 --state state").stderr(Stdio::piped()).spawn().unwrap()).fails(2, cause);
}

/// The count, after checking that memory and all blocks agree on it.
fn audit(server: &crate::Server, vm: &str) -> u64 {
    let stack = server.eval(vm, "audit")["stack"].take();
    server.output(vm, "2DROP 2DROP");
    assert_eq!(stack, json!([stack[0], stack[0], stack[0], stack[0]]), "{vm} is half applied");
    stack[0].as_u64().unwrap()
}

#[test]
fn sigkill_under_load_loses_no_answered_request_and_applies_none_by_half() {
    const VMS: [&str; 4] = ["a", "b", "c", "d"];
    let (folder, mut random) = (Folder::with("prelude.fs", LEDGER), fastrand::Rng::with_seed(8));
    let mut server = folder.serve(STORED);
    let mut answered = VMS.map(|vm| server.output(vm, "add").parse::<u64>().unwrap());
    for _ in 0..20 {
        let answers = AtomicUsize::new(0);
        let write = |mut client: Client, vm, last: &mut u64| {
            while let Ok(reply) = client.request(&format!("POST /vms/{vm}/call/add"), &[], "") {
                *last += 1;
                assert_eq!(reply.is(200).text(), last.to_string());
                answers.fetch_add(1, Ordering::Relaxed);
            }
        };
        std::thread::scope(|scope| {
            for (vm, last) in VMS.into_iter().zip(&mut answered) {
                let client = server.client();
                scope.spawn(move || write(client, vm, last));
            }
            wait_until(|| answers.load(Ordering::Relaxed) > 0);
            std::thread::sleep(Duration::from_micros(random.u64(..40_000)));
            server.signal(Signal::KILL);
        });
        assert_eq!(server.wait().0, None);
        server = folder.serve(STORED);
        for (vm, last) in VMS.into_iter().zip(&mut answered) {
            // The request that was under way may have been stored, though never answered.
            let stored = audit(&server, vm);
            assert!((*last..=*last + 1).contains(&stored), "{vm} had answered {last}, and has {stored}");
            *last = stored;
        }
    }
}

#[test]
fn vms_of_every_image_come_back_after_a_restart() {
    let folder = Folder::new();
    for image in Image::builtin_names() {
        let server = folder.serve(&format!("--state state --image {image}"));
        server.output(image, ": seven 7 ; 1");
        assert_eq!(server.eval(image, ": seven 8 ; nonesuch")["status"], "error");
        server.signal(Signal::TERM);
        assert_eq!(server.wait().0, Some(0));
    }
    let server = folder.serve("--state state");
    assert_eq!(server.metric("vms"), Image::builtin_names().count() as f64);
    Image::builtin_names().for_each(|image| assert_eq!(server.output(image, "seven + ."), "8", "{image}"));
}

#[test]
fn a_removed_vm_takes_its_blocks_with_it() {
    let folder = Folder::with("prelude.fs", LEDGER);
    let server = folder.serve(STORED);
    assert_eq!(["a", "a.", "b"].map(|vm| server.output(vm, "add")), ["1"; 3]);
    server.request("DELETE /vms/a", "").is(204);
    drop(server);
    let server = folder.serve(STORED);
    assert_eq!(server.request("GET /vms", "").json(), json!({"vms": ["a.", "b"]}));
    assert_eq!((server.output("a", "1 read .X"), audit(&server, "a.")), ("2020".into(), 1));
}

#[test]
fn idle_vms_leave_memory_and_come_back() {
    for state in ["", "--state state"] {
        let folder = Folder::with("prelude.fs", LEDGER);
        let server = folder.serve(&format!("--prelude prelude.fs --unload-after 0.05 {state}"));
        for count in 1..3 {
            server.output("a", "add");
            server.wait_for_metric("vms_loaded", 0.0);
            assert_eq!(audit(&server, "a"), count);
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_is_an_error_and_the_server_gets_over_it() {
    use rustix::process::{Resource, Rlimit, getrlimit, prlimit};
    let folder = Folder::with("prelude.fs", LEDGER);
    let server = folder.serve(STORED);
    let limit_files = |current| {
        let limit = Rlimit { current, ..getrlimit(Resource::Fsize) };
        prlimit(Some(server.pid()), Resource::Fsize, limit).unwrap()
    };
    server.output("a", "add");
    let usual = limit_files(Some(1));
    for vm in ["a", "new", "a"] {
        server.call(vm, "add", "").refuses(503, "store has failed");
    }
    server.request("DELETE /vms/a", "").refuses(503, "store has failed");
    limit_files(usual.current);
    assert_eq!(server.request("GET /vms", "").json(), json!({"vms": ["a"]}));
    assert_eq!((server.output("a", "add"), audit(&server, "a")), ("2".into(), 2));
    assert!(server.metric("store_failures_total") > 0.0);
}

#[test]
fn one_folder_has_one_server() {
    let folder = Folder::new();
    let server = folder.serve("--state state");
    refusal_to_start(&folder, "state: another server is using this state folder");
    server.output("a", "1");
}

#[test]
fn a_newer_or_foreign_store_is_refused() {
    let folder = Folder::new();
    drop(folder.serve("--state state"));
    let database = Database::open(folder.path("state/vms.redb")).unwrap();
    let transaction = database.begin_write().unwrap();
    transaction.open_table(TableDefinition::<&str, u32>::new("meta")).unwrap().insert("version", 2).unwrap();
    transaction.commit().unwrap();
    drop(database);
    refusal_to_start(&folder, "the store has version 2, from a newer release");

    folder.write("state/vms.redb", "my notes");
    refusal_to_start(&folder, "state: vms.redb");
    assert_eq!(folder.read("state/vms.redb"), b"my notes");
}
