//! Times one process, from its start to its end.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::process::{Child, Command, ExitStatus};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};

pub struct Finished {
    pub time: Duration,
    pub status: ExitStatus,
    pub output: Vec<u8>,
    /// Its standard error.
    pub remarks: String,
}

/// All three streams are files, so that no reader or writer competes with the process. `None` if its time ran out.
pub fn run(command: &mut Command, input: &[u8], timeout: Option<Duration>) -> io::Result<Option<Finished>> {
    let (mut stdin, stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?, tempfile::tempfile()?);
    stdin.write_all(input)?;
    stdin.rewind()?;
    command.stdin(stdin).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    let start = Instant::now();
    let mut child = command.spawn()?;
    let has_ended = timeout.map_or(Ok(true), |timeout| ends_within(&child, timeout));
    let status = child.wait()?;
    let time = start.elapsed();
    if !has_ended? {
        return Ok(None);
    }
    let remarks = String::from_utf8_lossy(&contents(stderr)?).into();
    Ok(Some(Finished { time, status, output: contents(stdout)?, remarks }))
}

/// Kills the child if it does not. It is not reaped here, so its id cannot pass to another process meanwhile.
fn ends_within(child: &Child, timeout: Duration) -> io::Result<bool> {
    let pid = Pid::from_child(child);
    let (running, ended) = mpsc::channel::<()>();
    let watchdog = std::thread::spawn(move || {
        let is_late = ended.recv_timeout(timeout) == Err(RecvTimeoutError::Timeout);
        is_late && rustix::process::kill_process(pid, Signal::KILL).is_ok()
    });
    rustix::io::retry_on_intr(|| {
        rustix::process::waitid(WaitId::Pid(pid), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT)
    })?;
    drop(running);
    Ok(watchdog.join().is_ok_and(|was_killed| !was_killed))
}

fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
