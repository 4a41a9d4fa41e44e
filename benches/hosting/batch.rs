//! The questions about `forthwith batch`.

use std::fs::File;
use std::io::{BufRead, BufReader, BufWriter, Seek, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::{Value, json};

use crate::{forthwith, hot_word, kibibytes, percentile};

/// The seconds that a command takes, and its output.
fn timed(command: &mut Command) -> (f64, Vec<u8>) {
    let start = Instant::now();
    let output = command.stderr(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{command:?} failed");
    (start.elapsed().as_secs_f64(), output.stdout)
}

/// The seconds that a batch takes from start to exit, and its results.
fn batch(jobs: impl Iterator<Item = Value>, options: &[&str]) -> (f64, Vec<Value>) {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(jobs.map(|job| format!("{job}\n")).collect::<String>().as_bytes()).unwrap();
    file.rewind().unwrap();
    let (seconds, output) = timed(forthwith(&["batch"]).args(options).stdin(file));
    (seconds, output.lines().map(|line| serde_json::from_str(&line.unwrap()).unwrap()).collect())
}

fn small_job(number: u64) -> String {
    format!(": square DUP * ; {} square .", number % 180)
}

pub fn small_jobs() {
    const JOBS: u64 = 20_000;
    let jobs = || (0..JOBS).map(|number| json!({"id": number, "code": small_job(number)}));
    let (together, results) = batch(jobs(), &["--jobs", "1"]);
    let mut apart = 0.0;
    for (number, result) in (0..).zip(results) {
        let (seconds, output) = timed(&mut forthwith(&["run", "-e", &small_job(number)]));
        assert_eq!(result["output"].as_str().unwrap().as_bytes(), output);
        apart += seconds;
    }
    println!("{JOBS} small jobs: {together:.3} s on one thread, {apart:.2} s as processes: {:.1}x", apart / together);
}

pub fn threads() {
    const JOBS: u32 = 100;
    let code = ": mix 0 30000 0 DO I + 31 * DUP 7 RSHIFT XOR LOOP ; : work 0 150 0 DO mix + LOOP ; work .";
    let run = |threads| batch((0..JOBS).map(|_| json!({"code": code})), &["--jobs", threads]).0;
    let (one, two): (Vec<_>, Vec<_>) = (0..3).map(|_| (run("1"), run("2"))).unzip();
    let (one, two) = (percentile(one, 0.5), percentile(two, 0.5));
    println!("{JOBS} CPU-bound jobs: {one:.2} s on one thread, {two:.2} s on two: {:.2}x", one / two);
}

#[derive(clap::Args)]
pub struct Rebuild {
    #[arg(long)]
    image: String,
    #[arg(long)]
    blocks: String,
    /// The Forth that does the build.
    #[arg(long)]
    source: PathBuf,
    /// Forth that leaves the start and end of what was built.
    #[arg(long, default_value = "ORG HERE")]
    range: String,
    /// A shell command that reads the source and writes the binary.
    #[arg(long)]
    peer: String,
}

impl Rebuild {
    pub fn measure(&self) {
        const JOBS: usize = 400;
        let run_peer = |_| timed(Command::new("sh").args(["-c", &self.peer]).stdin(File::open(&self.source).unwrap()));
        let (peer, binaries): (Vec<_>, Vec<_>) = (0..9).map(run_peer).unzip();
        let expected: String = binaries[0].iter().map(|byte| format!("{byte:02x}")).collect();

        let code = format!("{}\n{}", std::fs::read_to_string(&self.source).unwrap(), self.range);
        let options = ["--jobs", "1", "--image", &self.image, "--blocks", &self.blocks];
        let (whole, results) = batch((0..JOBS).map(|_| json!({"code": code, "dump": true})), &options);
        assert!(results.iter().all(|result| result["dump"] == *expected), "the binaries differ");
        let warm = results[JOBS / 2..].iter().map(|result| result["micros"].as_f64().unwrap() / 1e3).collect();
        let (warm, mean, peer) = (percentile(warm, 0.5), 1e3 * whole / JOBS as f64, 1e3 * percentile(peer, 0.5));
        println!(
            "rebuilding the same {} bytes: the peer {peer:.1} ms; warm {warm:.2} ms, {:.1}x; mean of {JOBS} from cold {mean:.2} ms, {:.1}x",
            binaries[0].len(),
            peer / warm,
            peer / mean
        );
    }
}

pub fn memory() {
    let hot_job: fn(u64) -> String = |seed| hot_word(seed, 1000);
    for (kind, code) in [("different hot words", hot_job), ("small jobs", small_job)] {
        let [early, late] = peaks(code, [100_000, 1_000_000]).map(|peak| peak / 1024.0);
        println!("{kind}: peak {early:.1} MiB after 100,000, {late:.1} MiB after a million: {:.2}x", late / early);
    }
}

/// The peak memory of one batch after each of these numbers of results.
fn peaks(code: fn(u64) -> String, counts: [u64; 2]) -> [f64; 2] {
    let mut child = forthwith(&["batch"]).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut jobs = BufWriter::new(child.stdin.take().unwrap());
    let feeder = std::thread::spawn(move || {
        (0..counts[1]).for_each(|number| writeln!(jobs, "{}", json!({"id": number, "code": code(number)})).unwrap());
        // Its input stays open, so that the batch is still there to be measured.
        jobs.into_inner().unwrap()
    });
    let mut results = (1..).zip(BufReader::new(child.stdout.take().unwrap()).lines());
    let peaks =
        counts.map(|count| results.find(|(number, _)| *number == count).map(|_| kibibytes(child.id(), "VmHWM")));
    drop(feeder.join());
    assert!(child.wait().unwrap().success());
    peaks.map(Option::unwrap)
}
