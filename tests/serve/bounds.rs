//! The totals of memory and store, and a log that nobody reads.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::server::{Client, Server, wait_until};
use crate::support::Folder;
use crate::{CONSOLE, STORED};

const MEMORY: usize = 160 << 20;
/// For `dtc816`. A VM that has run `grow` has 4 MiB in use.
const GREEDY: &str = ": grow HERE $400000 1 FILL ;  : forever BEGIN AGAIN ;";

fn capped(prelude: &str, options: &str) -> (Folder, Server) {
    let folder = Folder::with("prelude.fs", prelude);
    let server = folder.serve(&format!("--prelude prelude.fs --max-memory {MEMORY} --timeout 1000 {options}"));
    (folder, server)
}

fn refusals(server: &Server) -> f64 {
    server.metric("refusals_total{reason=\"memory\"}")
}

#[track_caller]
fn assert_within_budget(server: &Server) {
    assert!(server.metric("memory_bytes") <= MEMORY as f64);
    if let Ok(status) = std::fs::read_to_string(format!("/proc/{}/status", server.pid().as_raw_nonzero())) {
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        assert!(peak.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10 <= MEMORY, "{peak}");
    }
}

#[test]
fn vms_that_fill_memory_are_refused_and_the_others_still_answer() {
    let (_folder, server) = capped(GREEDY, "--image dtc816");
    let grow = |vm: &usize| server.call(&vm.to_string(), "grow", "");
    let refused = (0..100).find(|vm| grow(vm).status != 200).unwrap();
    grow(&refused).refuses(503, "bytes of memory");
    assert!(refused > 10 && (0..refused).all(|vm| server.output(&vm.to_string(), "HERE 9 + C@ .") == "1"));
    (0..3).for_each(|vm| _ = server.request(&format!("DELETE /vms/{vm}"), "").is(204));
    grow(&refused).is(200);
    assert_within_budget(&server);
}

#[test]
fn with_a_store_they_are_unloaded_instead() {
    let (_folder, server) = capped(GREEDY, "--image dtc816 --state state");
    (0..30).for_each(|vm| _ = server.call(&vm.to_string(), "grow", "").is(200));
    assert!(server.metric("vms_loaded") < 20.0 && server.output("0", "HERE 9 + C@ .") == "1");
    assert_within_budget(&server);
}

#[test]
fn running_guests_and_consoles_are_refused_as_they_grow() {
    let (_folder, server) = capped(GREEDY, &format!("--image dtc816 {CONSOLE}"));
    let mut clients: Vec<_> = (0..60).map(|_| (server.client(), server.console())).collect();
    for (vm, (client, console)) in clients.iter_mut().enumerate() {
        client.ask(&format!("POST /vms/{vm}/eval"), &[], "grow forever").unwrap();
        console.send("grow\n");
    }
    wait_until(|| refusals(&server) >= 80.0);
    assert_within_budget(&server);
}

#[test]
fn queues_and_unread_replies_are_refused_until_their_clients_leave() {
    let prelude = ": forever BEGIN AGAIN ;  : lots 150 >R BEGIN 0 60000 STYPE NEXT ;";
    for (word, body, count) in [("lots", 0, 20), ("forever", 1 << 20, 200)] {
        let (_folder, server) = capped(prelude, "--max-output 16M");
        let ask = |_| {
            let mut client = server.client();
            _ = client.ask(&format!("POST /vms/a/call/{word}"), &[], vec![b' '; body]);
            client
        };
        let clients: Vec<_> = (0..count).map(ask).collect();
        wait_until(|| refusals(&server) >= 3.0);
        assert_within_budget(&server);
        drop(clients);
        if word == "lots" {
            wait_until(|| server.call("b", word, "").status == 200);
        }
    }
}

#[test]
fn a_full_store_refuses_growth_and_has_room_again_after_a_removal() {
    let folder = Folder::with("prelude.fs", "0 VALUE n  : grow n 1+ DUP [TO] n BLK@ WIPE FLUSH ;");
    let server = folder.serve(&format!("{STORED} --max-store 100K"));
    server.output("b", "grow");
    let grown = (0..100).find(|_| server.call("a", "grow", "").status != 200).unwrap();
    server.call("a", "grow", "").refuses(503, "the store has its limit of 102400 bytes");
    assert_eq!(server.output("a", "n ."), grown.to_string());
    assert!(grown > 50 && folder.read("state/vms/a.vm").len() + folder.read("state/vms/b.vm").len() <= 100 << 10);
    server.request("DELETE /vms/b", "").is(204);
    server.call("a", "grow", "").is(200);
    assert_eq!(folder.path("state/vms").read_dir().unwrap().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn no_vm_can_get_a_huge_page() {
    let server = crate::serve("", "--tier eager");
    let refusing = || {
        let maps = std::fs::read_to_string(format!("/proc/{}/smaps", server.pid().as_raw_nonzero())).unwrap();
        let (mut size, mut total) = (0, 0);
        for line in maps.lines() {
            size = line.strip_prefix("Size:").map_or(size, |it| it.trim_end_matches("kB").trim().parse().unwrap());
            total += if line.starts_with("VmFlags:") && line.contains(" nh") { size } else { 0 };
        }
        total
    };
    let before: usize = refusing();
    server.output("a", "1");
    // An arena has 140 KiB, and the compiler's tables more.
    assert!(refusing() > before + 200 || !std::path::Path::new("/sys/kernel/mm/transparent_hugepage").exists());
}

#[test]
fn a_log_that_nobody_reads_holds_nothing_up() {
    let mut command = Folder::new().serve_command("--http 0 --log debug");
    let mut child = command.current_dir("/").stderr(Stdio::piped()).spawn().unwrap();
    let (mut log, mut line) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    log.read_line(&mut line).unwrap();
    let address = serde_json::from_str::<serde_json::Value>(&line).unwrap()["address"].as_str().unwrap().parse();
    let mut client = Client::to(address.unwrap());
    let answered = (0..6000).take_while(|_| client.request("GET /nowhere", &[], "").is_ok()).count();
    let is_reported = answered == 6000 && log.lines().any(|line| line.unwrap().contains("has dropped lines"));
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(is_reported, "{answered} requests were answered");
}
