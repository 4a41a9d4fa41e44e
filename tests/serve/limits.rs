//! Each limit, and the refusal past it.

use rustix::process::Signal;

use crate::server::wait_until;
use crate::support::Folder;
use crate::{CONSOLE, LOOP, serve};

#[test]
fn a_large_body_or_line_is_refused() {
    let server = serve("", &format!("{CONSOLE} --max-body 100"));
    server.request("POST /vms/a/eval", [b' '; 100]).is(200);
    for size in [101, 3 << 20] {
        server.request("POST /vms/a/eval", vec![b' '; size]).refuses(413, "100 bytes");
    }
    let chunked = "POST /vms/a/call/HERE HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n";
    server.client().send(format!("{chunked}65\r\n{:101}\r\n", "")).reply().unwrap().refuses(413, "100 bytes");
    server.client().send(format!("{chunked}5\r\n1")).end_input().reply().unwrap().refuses(400, "incomplete");
    server.client().request("GET /vms", &[&format!("Cookie: {}", "x".repeat(200_000))], "").unwrap().is(431);
    assert!(server.console().send([b' '; 101]).rest().contains("100 bytes"));
}

#[test]
fn output_and_block_writes_are_limited() {
    let prelude = ": flood BEGIN 1 . AGAIN ; : write BLK@ WIPE FLUSH ;";
    for (state, third_block) in [("", "limit"), ("--state state", "ok")] {
        let folder = Folder::with("prelude.fs", prelude);
        let server = folder.serve(&format!("--prelude prelude.fs --max-output 10 --max-blocks 2 {state}"));
        server.call("a", "flood", "").refuses(503, "printed more than 10 bytes");
        assert_eq!(server.eval("a", "1 write 2 write 3 write")["status"], "limit");
        assert_eq!(server.eval("a", "1 write 2 write")["status"], "ok");
        assert_eq!(server.eval("a", "2 write 3 write")["status"], third_block);
    }
}

#[test]
fn vms_are_limited() {
    let server = serve("", "--max-vms 2");
    for (vm, code) in [("failed", "nonesuch"), ("a", "1"), ("b", "1")] {
        server.eval(vm, code);
    }
    assert!(server.request("POST /vms/c/eval", "1").refuses(503, "limit of 2 VMs").head.contains("retry-after"));
    server.request("DELETE /vms/c", "").is(404);
    server.output("a", "2");
    server.request("DELETE /vms/a", "").is(204);
    server.output("c", "1");
}

#[test]
fn the_queue_at_one_vm_is_limited() {
    let server = serve("", "--max-queue 2 --timeout 1000");
    let mut clients: Vec<_> = (0..4).map(|_| server.client()).collect();
    clients.iter_mut().for_each(|client| client.ask("POST /vms/a/eval", &[], LOOP).unwrap());
    server.wait_for_metric("refusals_total{reason=\"queue\"}", 1.0);
    server.request("POST /vms/a/eval", "1").refuses(429, "2 requests are waiting");
    server.output("b", "1");
}

#[test]
fn connections_are_limited_on_both_ports() {
    let server = serve("", &format!("{CONSOLE} --max-connections 2"));
    let (mut client, mut console) = (server.client(), server.console());
    client.request("GET /healthz", &[], "").unwrap().is(200);
    console.expect("leaves.");
    server.request("GET /healthz", "").refuses(503, "limit of 2 connections");
    assert_eq!(server.console().rest(), "the server has its limit of 2 connections\r\n");
    drop(console);
    wait_until(|| server.request("GET /healthz", "").status == 200);
}

#[test]
fn silent_clients_are_disconnected() {
    let server = serve("", &format!("{CONSOLE} --idle-timeout 1"));
    let (mut silent, mut slow_head, mut slow_body) = (server.client(), server.client(), server.client());
    let (mut prompt, mut in_key) = (server.console(), server.console());
    slow_head.send("GET /hea");
    slow_body.send("POST /vms/a/eval HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n1");
    in_key.send("KEY\n");
    server.output("a", "1");
    slow_body.reply().unwrap().refuses(408, "too long");
    assert_eq!([silent.rest(), slow_head.rest()], ["", ""]);
    assert!([prompt.rest(), in_key.rest()].iter().all(|rest| rest.ends_with("nothing came for too long\r\n")));
}

#[test]
fn a_client_that_does_not_read_holds_up_only_itself() {
    let prelude = ": lots 400 >R BEGIN 0 60000 STYPE NEXT ;";
    let options = format!("{CONSOLE} --jobs 1 --max-output 32M --timeout 1000 --idle-timeout 2");
    let server = serve(prelude, &options);
    let (mut client, mut console) = (server.client(), server.console());
    client.ask("POST /vms/a/call/lots", &[], "").unwrap();
    console.send("lots lots\n");
    server.wait_for_metric("requests_total{status=\"ok\"}", 1.0);
    assert_eq!(server.output("a", "1 ."), "1");
    server.console().send("2 .\n").expect("2 ok");
    // In the end both are dropped, which leaves only the connection that asks.
    server.wait_for_metric("connections", 1.0);
    assert!(client.reply().is_err());
}

#[test]
fn sigterm_lets_running_requests_finish() {
    let server = serve("", &format!("{CONSOLE} --timeout 2"));
    let (mut running, mut idle, mut console) = (server.client(), server.client(), server.console());
    idle.request("GET /healthz", &[], "").unwrap();
    console.expect("leaves.\r\n");
    running.ask("POST /vms/a/eval", &[], LOOP).unwrap();
    wait_until(|| server.metric("vms_loaded") + server.metric("request_seconds_count") > 0.0);
    server.signal(Signal::TERM);
    assert_eq!([idle.rest(), console.rest()], ["", "the server is stopping\r\n"]);
    assert_eq!(running.reply().unwrap().json()["status"], "timeout");
    let (code, log) = server.wait();
    assert!(code == Some(0) && log.contains("\"stopped\""), "{log}");
}

#[test]
fn steps_are_limited_for_each_request_and_each_line() {
    const PRELUDE: &str = "CREATE N 0 , : WORK 900 0 DO I DROP LOOP ; : COUNTING BEGIN WORK 1 N +! N @ . AGAIN ;";
    for image in ["cos", "ans", "cos-z80"] {
        let replies = ["interp", "jit"].map(|tier| {
            let server =
                serve(PRELUDE, &format!("{CONSOLE} --max-steps 3e6 --timeout 1000 --image {image} --tier {tier}"));
            server.call("a", "COUNTING", "").refuses(503, "took more than 3000000 steps");
            let mut console = server.console();
            let stop = console.send("COUNTING\n").expect("COUNTING\r\n");
            assert!(stop.contains("the program took more than 3000000 steps\r\n  in "), "{stop}");
            console.send("6 7 * .\n").expect("42");
            let replies = ["COUNTING", "N @ .", "N @ ."].map(|code| server.eval("a", code));
            replies.map(|reply| ["status", "output", "steps", "error"].map(|field| reply[field].clone()))
        });
        let [stopped, read, again] = &replies[0];
        assert!(stopped[0] == "limit" && stopped[2] == 3_000_000, "{stopped:?}");
        assert!(read[1].as_str().unwrap().trim() == "0" && read[2].is_u64() && read == again, "{read:?} {again:?}");
        assert_eq!(replies[0], replies[1], "{image}");
    }
}

#[test]
fn a_request_that_needs_all_its_steps_is_kept() {
    // Afterwards the line that tests the VM takes far more.
    let (prelude, code) = (": SLOW 30000 0 DO LOOP DROP ;", ": DROP SLOW ;");
    let steps = serve(prelude, "--image ans --max-steps 1e6").eval("a", code)["steps"].clone();
    assert_eq!(serve(prelude, &format!("--image ans --max-steps {steps}")).eval("a", code)["status"], "ok");
}
