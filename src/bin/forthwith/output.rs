//! Standard output.

use std::io::{self, Write};
use std::os::fd::BorrowedFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use crate::failure::Failure;
use crate::signals::is_stopping;

pub fn write_out(bytes: &[u8]) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    out.write_all(bytes).and_then(|()| out.flush()).map_err(Failure::output)
}

/// Writes a guest's output. Returns `false` if it has given up on a reader that takes nothing, to act on a timeout or
/// on Ctrl-C.
pub fn write_unless_stopped(stream: BorrowedFd, mut bytes: &[u8]) -> io::Result<bool> {
    const PATIENCE: Duration = Duration::from_millis(100);
    let (patience, mut progress) = (Timespec::try_from(PATIENCE).ok(), Instant::now());
    while !bytes.is_empty() {
        // A write that has begun returns at the next tick, but one that cannot begin would be restarted for ever.
        let written = match poll(&mut [PollFd::from_borrowed_fd(stream, PollFlags::OUT)], patience.as_ref()) {
            Ok(0) => Err(Errno::AGAIN),
            ready => ready.and_then(|_| rustix::io::write(stream, bytes)),
        };
        match written {
            Ok(size) => (bytes, progress) = (&bytes[size..], Instant::now()),
            Err(Errno::INTR | Errno::AGAIN) if is_stopping() && progress.elapsed() >= PATIENCE => return Ok(false),
            Err(Errno::INTR | Errno::AGAIN) => {}
            Err(error) => return Err(error.into()),
        }
    }
    Ok(true)
}
