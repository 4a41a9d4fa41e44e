//! `--state`: what has been answered is never lost.

use std::process::Stdio;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use forthwith::Image;
use redb::{Database, TableDefinition};
use rustix::process::Signal;
use serde_json::json;

use crate::STORED;
use crate::server::{Client, wait_until};
use crate::setups::setups;
use crate::support::{Folder, finish};

/// Each request counts in memory, and writes the count all over three blocks.
pub const LEDGER: &str = "0 VALUE n
    : stamp BLK@ BLK( 1024 n FILL  n BLK( !  BLK!! FLUSH ;
    : add n 1+ [TO] n  1 stamp 200 stamp 30000 stamp  n . ;
    : read BLK@ BLK( @ ;  : audit n  1 read 200 read 30000 read FLUSH ;
    : save n . ;  : restore 0 BEGIN KEY DUP 4 <> WHILE '0' - SWAP 10 * + REPEAT DROP [TO] n ;";

fn refusal_to_start(folder: &Folder, cause: &str) {
    finish(folder.serve_command("--http 0 --state state").stderr(Stdio::piped()).spawn().unwrap()).fails(2, cause);
}

/// The count, after checking that memory and all blocks agree on it.
pub fn audit(server: &crate::Server, vm: &str) -> u64 {
    let stack = server.eval(vm, "audit")["stack"].take();
    server.output(vm, "2DROP 2DROP");
    assert_eq!(stack, json!([stack[0], stack[0], stack[0], stack[0]]), "{vm} is half applied");
    stack[0].as_u64().unwrap()
}

/// The counts that a VM may have: that of its last answered request, and that of one that was under way.
type Counts = [u64; 2];

/// Counts, upgrades and undoes until the server is gone. `floor` is a count that no later state is below.
fn write_until_killed(mut client: Client, vm: &str, mut count: u64, floor: &AtomicU64) -> Counts {
    let actions = [("call/add", 1), ("upgrade?save=save&restore=restore", 0), ("call/add", 1), ("undo", -1)];
    for (action, step) in actions.into_iter().cycle() {
        let next = count.wrapping_add_signed(step);
        let Ok(reply) = client.request(&format!("POST /vms/{vm}/{action}"), &[], "") else { return [count, next] };
        let text = reply.is(200).text();
        assert!(step != 1 || text == next.to_string(), "{vm} has answered {text}, not {next}");
        count = next;
        if step == 0 {
            floor.store(count, Ordering::SeqCst);
        }
    }
    unreachable!("the cycle has no end")
}

#[test]
fn sigkill_under_load_loses_no_answered_request_and_applies_none_by_half() {
    const VMS: [&str; 4] = ["a", "b", "A", "d"];
    let (folder, mut random) = (Folder::with("prelude.fs", LEDGER), fastrand::Rng::with_seed(8));
    let mut server = folder.serve(STORED);
    let mut counts = VMS.map(|vm| server.output(vm, "add").parse::<u64>().unwrap());
    for round in 0..12 {
        let (floors, backups) = (counts.map(AtomicU64::new), Mutex::new(Vec::new()));
        let back_up = |mut client: Client| {
            loop {
                let floors = floors.each_ref().map(|floor| floor.load(Ordering::SeqCst));
                let Ok(reply) = client.request("GET /backup", &[], "") else { break };
                backups.lock().unwrap().push((floors, reply.is(200).body));
                std::thread::sleep(Duration::from_millis(50));
            }
        };
        let possible = std::thread::scope(|scope| {
            let writers = [0, 1, 2, 3].map(|index| {
                let (client, floor) = (server.client(), &floors[index]);
                scope.spawn(move || write_until_killed(client, VMS[index], counts[index], floor))
            });
            let client = server.client();
            scope.spawn(move || back_up(client));
            wait_until(|| floors[0].load(Ordering::SeqCst) > counts[0] && !backups.lock().unwrap().is_empty());
            std::thread::sleep(Duration::from_micros(random.u64(..40_000)));
            server.signal(Signal::KILL);
            writers.map(|writer| writer.join().unwrap())
        });
        assert_eq!(server.wait().0, None);
        server = folder.serve(STORED);
        counts = VMS.map(|vm| audit(&server, vm));
        assert!(
            possible.iter().zip(counts).all(|(possible, count)| possible.contains(&count)),
            "{possible:?} {counts:?}"
        );

        for (number, (floors, backup)) in backups.into_inner().unwrap().into_iter().enumerate() {
            let copy = format!("copy-{round}-{number}");
            folder.write("backup", backup);
            folder.run(&["state", "restore", "backup", &copy]).fails(0, "");
            let restored = folder.serve(&format!("--state {copy}"));
            assert!(VMS.into_iter().zip(floors).all(|(vm, floor)| audit(&restored, vm) >= floor));
        }
    }
}

#[test]
fn a_backup_is_of_the_moment_when_it_began() {
    let folder = Folder::with("prelude.fs", format!("{LEDGER} : bulk 2000 1000 DO I 1000 n * + stamp LOOP ;"));
    let server = folder.serve(STORED);
    // More than the sockets hold, so the other VMs are not read before they change.
    (0..24).for_each(|_| _ = server.output("a", "add bulk"));
    ["b", "c", "d"].iter().for_each(|vm| _ = server.output(vm, "add"));
    let mut client = server.client();
    client.ask("GET /backup", &[], "").unwrap();
    client.wait_for_reply();
    server.output("b", "add");
    server.request("DELETE /vms/c", "").is(204);
    (0..50).for_each(|_| _ = server.output("d", "add"));
    server.output("e", "add");
    folder.write("backup", client.reply().unwrap().is(200).body);
    assert!(folder.run(&["state", "restore", "backup", "copy"]).fails(0, "").text().starts_with("4 VMs"));
    let restored = folder.serve("--state copy");
    assert_eq!(["a", "b", "c", "d"].map(|vm| audit(&restored, vm)), [24, 1, 1, 1]);
}

#[test]
fn a_read_writes_nothing_and_a_small_change_little() {
    let prelude = "CREATE n 0 ,  : peek n @ . ;  : bump 1 n +! ;  : deep DUP IF DUP 1- DUP DUP + + DROP THEN DROP ;";
    for (image, tier) in setups() {
        let folder = Folder::with("prelude.fs", prelude);
        let server = folder.serve(&format!("{STORED} --image {image} --tier {tier}"));
        server.output("a", "bump 7");
        let written = server.metric("store_written_bytes_total");
        for code in ["peek", "", "1 2 3 4 5 6 7 8 + + + + + + + . 9 deep", "( a long, long comment ) -12345 . DUP ."] {
            server.output("a", code);
            server.call("a", "peek", "unread").is(200);
            assert_eq!(server.metric("store_written_bytes_total"), written, "{image} {tier}: {code}");
        }
        server.call("a", "bump", "").is(200);
        assert!((1.0..2000.0).contains(&(server.metric("store_written_bytes_total") - written)), "{image} {tier}");
    }
}

#[test]
fn all_that_a_program_can_rely_on_is_stored() {
    let collapse = [("5 >A", "A> .", "5"), ("5 BLK@", "BLK> .", "5"), ("1", "1+", ""), ("DROP 3", ".", "3")];
    let standard = [
        ("HEX", "BASE @ DECIMAL .", "16"),
        ("7 PAD C!", "PAD C@ .", "7"),
        ("S\" ab\" DROP", "DUP C@ EMIT", "a"),
        ("66 OVER C!", "C@ EMIT", "B"),
        ("1", "1+", ""),
        ("DROP 3", ".", "3"),
    ];
    for image in Image::builtin_names() {
        let server = crate::serve("", &format!("--image {image}"));
        for (change, question, answer) in if image.starts_with("cos") { &collapse[..] } else { &standard } {
            server.output("a", change);
            // A failure takes the VM back to what has been stored.
            server.eval("a", "nonesuch");
            assert_eq!(server.output("a", question), *answer, "{image}: {change}");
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
    ["a", "b"].iter().for_each(|vm| _ = server.output(vm, "add"));
    let usual = limit_files(Some(1));
    for vm in ["a", "new", "a"] {
        server.call(vm, "add", "").refuses(503, "store has failed");
    }
    assert_eq!(server.output("a", "n ."), "1");
    server.request("DELETE /vms/b", "").is(204);
    server.request("GET /healthz", "").refuses(503, "store has failed");
    limit_files(usual.current);
    server.request("GET /healthz", "").is(200);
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
    transaction.open_table(TableDefinition::<&str, u32>::new("meta")).unwrap().insert("version", 3).unwrap();
    transaction.commit().unwrap();
    drop(database);
    refusal_to_start(&folder, "the store has version 3, from a newer release");

    folder.write("state/vms.redb", "my notes");
    refusal_to_start(&folder, "state: vms.redb");
    assert_eq!(folder.read("state/vms.redb"), b"my notes");
}
