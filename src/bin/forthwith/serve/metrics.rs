//! What the server counts, as Prometheus text.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{LazyLock, Mutex};
use std::time::Duration;

use forthwith::Stats;

use super::Server;
use super::log::DROPPED_LINES;
use crate::hosting::{Outcome, Verdict, lock};

pub static CONNECTIONS: Gauge = Gauge::new();
pub static LOADED_VMS: Gauge = Gauge::new();
static TOTALS: LazyLock<Mutex<Totals>> = LazyLock::new(Mutex::default);

/// The upper bounds of the histogram of run times, in seconds.
const BUCKETS: [f64; 7] = [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, f64::INFINITY];

#[derive(Default)]
struct Totals {
    requests: [u64; Verdict::ALL.len()],
    at_most: [u64; BUCKETS.len()],
    time: Duration,
    refusals: BTreeMap<&'static str, u64>,
    guest_work: Stats,
}

/// How many of something there are.
pub struct Gauge(AtomicUsize);

/// One of them.
pub struct Counted(&'static Gauge);

impl Gauge {
    pub const fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    pub fn add(&'static self) -> Counted {
        self.0.fetch_add(1, Relaxed);
        Counted(self)
    }

    /// `None` if there are `limit` already.
    pub fn add_within(&'static self, limit: usize) -> Option<Counted> {
        self.0.fetch_update(Relaxed, Relaxed, |count| (count < limit).then_some(count + 1)).ok().map(|_| Counted(self))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

pub fn count_guest_work(work: Stats) {
    lock(&TOTALS).guest_work += work;
}

pub fn guest_work() -> Stats {
    lock(&TOTALS).guest_work
}

pub fn count_request(outcome: &Outcome) {
    let mut totals = lock(&TOTALS);
    totals.requests[outcome.verdict as usize] += 1;
    totals.time += outcome.time;
    let first = BUCKETS.partition_point(|&bound| bound < outcome.time.as_secs_f64());
    totals.at_most[first..].iter_mut().for_each(|count| *count += 1);
}

pub fn count_refusal(reason: &'static str) {
    *lock(&TOTALS).refusals.entry(reason).or_default() += 1;
}

pub fn render(server: &Server) -> String {
    let (mut page, store) = (Page(String::new()), &server.vms.store);
    let older = store.count_with_other_prelude(server.vms.prelude);
    page.single("vms", "gauge", "Named VMs, in memory or stored.", store.names().len());
    page.single("vms_older_prelude", "gauge", "Named VMs that began with another prelude or image.", older);
    page.single("vms_damaged", "gauge", "Named VMs that have been found damaged.", store.count_damaged());
    page.single("memory_bytes", "gauge", "What counts towards --max-memory.", server.memory.used());
    page.single("vms_loaded", "gauge", "VMs in memory, consoles included.", LOADED_VMS.0.load(Relaxed));
    page.single("connections", "gauge", "Open connections.", CONNECTIONS.0.load(Relaxed));
    page.single("code_cache_bytes", "gauge", "Memory held by compiled code.", server.template.engine.cache_size());
    page.single("store_commits_total", "counter", "Writes to the store.", store.writes.succeeded.load(Relaxed));
    page.single(
        "store_failures_total",
        "counter",
        "Writes to the store that failed.",
        store.writes.failed.load(Relaxed),
    );
    page.single(
        "store_written_bytes_total",
        "counter",
        "Bytes written to the store.",
        store.writes.bytes.load(Relaxed),
    );
    page.single(
        "store_bytes",
        "gauge",
        "What counts towards --max-store.",
        if store.is_durable() { store.space.used() } else { 0 },
    );
    page.single(
        "log_dropped_total",
        "counter",
        "Lines of the log that were not read in time.",
        DROPPED_LINES.load(Relaxed),
    );
    let compile_failures = server.template.engine.compile_failures();
    page.single(
        "compile_failures_total",
        "counter",
        "Compilations that failed, and left code interpreted.",
        compile_failures,
    );

    let totals = lock(&TOTALS);
    page.family("requests_total", "counter", "Requests that ran in a VM.");
    for (verdict, count) in Verdict::ALL.into_iter().zip(totals.requests) {
        page.sample(format_args!("requests_total{{status=\"{}\"}}", verdict.name()), count);
    }
    page.family("refusals_total", "counter", "Requests and connections that were turned away.");
    for (reason, count) in &totals.refusals {
        page.sample(format_args!("refusals_total{{reason=\"{reason}\"}}"), count);
    }
    page.family("request_seconds", "histogram", "How long requests ran.");
    for (bound, count) in BUCKETS.into_iter().zip(totals.at_most) {
        let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
        page.sample(format_args!("request_seconds_bucket{{le=\"{bound}\"}}"), count);
    }
    page.sample("request_seconds_sum", totals.time.as_secs_f64());
    page.sample("request_seconds_count", totals.requests.iter().sum::<u64>());
    page.0
}

struct Page(String);

impl Page {
    fn family(&mut self, name: &str, kind: &str, help: &str) {
        self.0 += &format!("# HELP forthwith_{name} {help}\n# TYPE forthwith_{name} {kind}\n");
    }

    fn sample(&mut self, name: impl Display, value: impl Display) {
        self.0 += &format!("forthwith_{name} {value}\n");
    }

    fn single(&mut self, name: &str, kind: &str, help: &str, value: impl Display) {
        self.family(name, kind, help);
        self.sample(name, value);
    }
}
