//! Reads ahead from a pipe or a terminal, so that a guest that waits for one can be interrupted.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, ErrorKind, Read};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// What one call of the guest's is going to read.
#[derive(Clone, Copy)]
pub(crate) struct Wanted {
    pub size: u64,
    pub is_line: bool,
}

#[derive(Default)]
pub(super) struct Stream {
    pub ahead: VecDeque<u8>,
}

impl Stream {
    /// Waits until there is enough or there will be no more. Returns `false` if it has given up.
    pub fn gather(&mut self, mut file: &File, wanted: Wanted, gives_up: impl Fn() -> bool) -> io::Result<bool> {
        const LONGEST_WAIT: Timespec = Timespec { tv_sec: 0, tv_nsec: 20_000_000 };
        let is_ready = |file, time| matches!(poll(&mut [PollFd::new(file, PollFlags::IN)], Some(&time)), Ok(1..));
        while !self.has(wanted) {
            if !is_ready(file, Timespec::default()) {
                if gives_up() {
                    return Ok(false);
                }
                is_ready(file, LONGEST_WAIT);
                continue;
            }
            let mut chunk = [0; 8 << 10];
            match file.read(&mut chunk) {
                Ok(0) => break,
                Ok(size) => self.ahead.extend(&chunk[..size]),
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }

    /// An LF that is yet to come would belong to a CR at the end.
    fn has(&self, wanted: Wanted) -> bool {
        let ends_line = |(index, &byte): (usize, _)| byte == b'\n' || byte == b'\r' && index + 1 < self.ahead.len();
        self.ahead.len() as u64 >= wanted.size.max(1) || wanted.is_line && self.ahead.iter().enumerate().any(ends_line)
    }
}
