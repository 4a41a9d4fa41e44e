//! The questions about `forthwith serve`. All traffic is on loopback.

use std::io::Write;
use std::process::Command;
use std::time::{Duration, Instant};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tempfile::{NamedTempFile, TempDir};

use crate::server::{Client, Server};
use crate::{forthwith, hot_word, kibibytes, percentile};

const PRELUDE: &str = "0 VALUE hits  : hit hits 1+ DUP [TO] hits . ;  : peek hits . ;  : forever BEGIN AGAIN ;
    : chat BEGIN 0 2000 0 DO I + LOOP . NL> KEY DROP AGAIN ;";

fn file(text: &str) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file
}

fn start(options: &[&str]) -> Server {
    let (mut command, prelude) = (forthwith(&["serve", "--prelude"]), file(PRELUDE));
    command.arg(prelude.path()).args(options);
    Server::spawn(command)
}

/// On the project's own disk, since the usual folder for temporary files may be in memory.
fn state_folder() -> TempDir {
    TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

fn memory(server: &Server) -> f64 {
    kibibytes(server.pid().as_raw_nonzero(), "VmRSS")
}

/// The time that all of the server's threads have run.
fn cpu_time(server: &Server) -> Duration {
    let threads = std::fs::read_dir(format!("/proc/{}/task", server.pid().as_raw_nonzero())).unwrap();
    let statistics = threads.map(|thread| std::fs::read_to_string(thread.unwrap().path().join("schedstat")).unwrap());
    Duration::from_nanos(statistics.map(|line| line.split(' ').next().unwrap().parse::<u64>().unwrap()).sum())
}

pub fn latency() {
    const REQUESTS: usize = 2000;
    let cores = std::thread::available_parallelism().unwrap().get();
    for loops in [4 * cores, 50 * cores] {
        let server = start(&["--timeout", "600"]);
        let mut spinners: Vec<_> = (0..loops).map(|_| server.client()).collect();
        for (number, spinner) in spinners.iter_mut().enumerate() {
            spinner.ask(&format!("POST /vms/spin{number}/eval"), &[], "forever").unwrap();
        }
        server.wait_for_metric("vms_loaded", loops as f64);
        // Each is on a new connection, and the first hundred create their VMs.
        let request = |number| {
            std::thread::sleep(Duration::from_millis(1));
            let start = Instant::now();
            assert_eq!(server.output(&format!("small{}", number % 100), "2 3 + ."), "5");
            start.elapsed().as_secs_f64() * 1e3
        };
        let times: Vec<_> = (0..REQUESTS).map(request).collect();
        let [median, high, most] = [0.5, 0.99, 1.0].map(|share| percentile(times.clone(), share));
        println!(
            "{loops} endless loops on {cores} cores: median {median:.2} ms, 99th percentile {high:.2} ms, most {most:.1} ms"
        );
    }
}

/// Requests a second, from 32 connections to this many VMs in turn. No VMs is `/healthz`.
fn wrk(server: &Server, word: &str, vms: u32) -> f64 {
    let script = file(&format!(
        "local requests, sent = {{}}, 0
         function init() for vm = 1, {vms} do requests[vm] = wrk.format('POST', '/vms/vm' .. vm .. '/call/{word}') end end
         if {vms} > 0 then function request() sent = sent + 1; return requests[sent % {vms} + 1] end end"
    ));
    let mut command = Command::new("wrk");
    command.args(["-t1", "-c32", "-d4s", "-s"]).arg(script.path()).arg(format!("http://{}/healthz", server.http));
    let report = String::from_utf8(command.output().expect("wrk should be installed").stdout).unwrap();
    assert!(!report.contains("Non-2xx") && !report.contains("Socket errors"), "{report}");
    report.lines().find_map(|line| line.strip_prefix("Requests/sec:")).unwrap().trim().parse().unwrap()
}

pub fn rate() {
    let (plain, state) = (start(&["--export", "hit"]), state_folder());
    let health = wrk(&plain, "", 0);
    println!("/healthz: {health:.0} a second");
    let durable = start(&["--export", "hit", "--state", state.path().to_str().unwrap()]);
    for (kind, server) in [("in memory", plain), ("durable", durable)] {
        for vms in [1, 32] {
            let rate = wrk(&server, "hit", vms);
            println!("a word in {vms} VMs, {kind}: {rate:.0} a second, {:.2} of /healthz", rate / health);
        }
    }
}

pub fn reads() {
    const ROUNDS: usize = 5;
    let state = state_folder();
    let servers = [start(&[]), start(&["--state", state.path().to_str().unwrap()])];
    for vms in [1, 32] {
        // They take turns, so that other load on the host falls on both.
        let rates: Vec<_> = (0..ROUNDS).map(|_| servers.each_ref().map(|server| wrk(server, "peek", vms))).collect();
        let median = |of: fn(&[f64; 2]) -> f64| percentile(rates.iter().map(of).collect(), 0.5);
        let (plain, ratio) = (median(|rates| rates[0]), median(|rates| rates[1] / rates[0]));
        println!("a read in {vms} VMs: {plain:.0} a second in memory, and {ratio:.2} of that with --state");
    }
}

/// As the kernel counts it, in whole pages that the server has made dirty.
fn bytes_to_disk(server: &Server) -> f64 {
    let counts = std::fs::read_to_string(format!("/proc/{}/io", server.pid().as_raw_nonzero())).unwrap();
    counts.lines().find_map(|line| line.strip_prefix("write_bytes: ")).unwrap().parse().unwrap()
}

pub fn writes() {
    const CHANGES: u32 = 200;
    let state = state_folder();
    let server = Server::spawn(forthwith(&["serve", "--image", "dtc816", "--state", state.path().to_str().unwrap()]));
    server.output("a", "VARIABLE n  HERE $400000 1 FILL  $300000 $400000 1 FILL");
    let totals = || [server.metric("store_written_bytes_total"), bytes_to_disk(&server)];
    let before = totals();
    (0..CHANGES).for_each(|_| _ = server.output("a", "1 n +!"));
    let [stored, dirtied] = [0, 1].map(|index| (totals()[index] - before[index]) / f64::from(CHANGES));
    let size = server.metric("store_bytes") / f64::from(1 << 20);
    println!(
        "a one-cell change in a VM of {size:.1} MiB: {stored:.0} bytes of journal, {dirtied:.0} bytes to the disk"
    );
}

pub fn idle() {
    const CONNECTIONS: usize = 5000;
    const REST: Duration = Duration::from_secs(3);
    let files = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: files, maximum: files }).unwrap();
    let cost = |kind: &str, options: &[&str], open: fn(&Server) -> Client| {
        let server = start(&[&["--tcp", "127.0.0.1:0", "--unload-after", "600"], options].concat());
        let before = memory(&server);
        let _clients: Vec<_> = (0..CONNECTIONS).map(|_| open(&server)).collect();
        std::thread::sleep(REST / 3);
        let (each, cpu_before) = ((memory(&server) - before) / CONNECTIONS as f64, cpu_time(&server));
        std::thread::sleep(REST);
        let cpu = cpu_time(&server) - cpu_before;
        println!("{CONNECTIONS} idle connections, {kind}: {each:.1} KiB each, {cpu:?} of CPU in {REST:?}");
    };
    cost("HTTP after a request", &[], |server| {
        let mut client = server.client();
        client.request("POST /vms/a/call/hit", &[], "").unwrap().is(200);
        client
    });
    cost("at the prompt after a hot loop", &[], |server| {
        let mut console = server.console();
        console.send(": sum 0 2000 0 DO I + LOOP ; sum .\n").expect(" ok\r\n");
        console
    });
    cost("inside an entry word", &["--entry", "chat"], |server| {
        let mut console = server.console();
        console.expect("\r\n");
        console
    });
}

pub fn soak(minutes: u64, pause_millis: u64) {
    let state = state_folder();
    let server = start(&["--state", state.path().to_str().unwrap()]);
    let (mut client, mut sent, start) = (server.client(), 0, Instant::now());
    println!("| minute | requests | memory, MiB | code cache, MiB | store, MiB |\n|---:|---:|---:|---:|---:|");
    for minute in 1..=minutes {
        while start.elapsed().as_secs() < 60 * minute {
            let code = format!("CREATE mark {} FORGET mark", hot_word(sent, 60_000));
            let result = client.request(&format!("POST /vms/vm{}/eval", sent % 8), &[], code).unwrap().json();
            assert_eq!(result["status"], "ok", "{result}");
            sent += 1;
            std::thread::sleep(Duration::from_millis(pause_millis));
        }
        let sizes = [memory(&server) * 1024.0, server.metric("code_cache_bytes"), server.metric("store_bytes")];
        let [memory, cache, store] = sizes.map(|bytes| bytes / f64::from(1 << 20));
        println!("| {minute} | {sent} | {memory:.1} | {cache:.1} | {store:.1} |");
    }
}
