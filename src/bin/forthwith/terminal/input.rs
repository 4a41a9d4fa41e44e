//! Standard input, which may hold the source, the program's keys, or both in turn.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use rustix::buffer::spare_capacity;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;
use rustix::stdio::stdin;

const CHUNK: usize = 64 << 10;

#[derive(Default)]
pub struct Input {
    pub unread: VecDeque<u8>,
    pub has_ended: bool,
    /// How many line ends have been taken.
    pub lines_taken: u32,
    /// Whether the last byte taken was CR, so that an LF belongs to it.
    after_cr: bool,
    /// How much of `unread` is known to hold no line end.
    searched: usize,
}

impl Input {
    /// Waits for more bytes. It returns with none if the time runs out or a signal comes.
    pub fn wait(&mut self, patience: Option<Duration>) -> io::Result<()> {
        let patience = patience.and_then(|patience| Timespec::try_from(patience).ok());
        let mut chunk = Vec::with_capacity(CHUNK);
        let outcome = match poll(&mut [PollFd::from_borrowed_fd(stdin(), PollFlags::IN)], patience.as_ref()) {
            Ok(0) => return Ok(()),
            Ok(_) => rustix::io::read(stdin(), spare_capacity(&mut chunk)),
            Err(error) => Err(error),
        };
        match outcome {
            Ok(size) => self.has_ended = size == 0,
            Err(Errno::INTR | Errno::AGAIN) => {}
            Err(error) => return Err(error.into()),
        }
        self.unread.extend(chunk);
        Ok(())
    }

    /// Whether the input starts like UTF-16, whose lines cannot be found byte by byte.
    pub fn is_wide(&self) -> bool {
        self.unread.iter().take(2).any(|byte| matches!(byte, 0 | 0xfe | 0xff))
    }

    /// A whole line with its end, or at the end of input whatever is left.
    pub fn take_line(&mut self) -> Option<Vec<u8>> {
        self.skip_line_feed();
        let end = self.unread.range(self.searched..).position(|byte| b"\r\n".contains(byte));
        let size = match end {
            Some(end) => self.searched + end + 1,
            None if self.has_ended && !self.unread.is_empty() => self.unread.len(),
            None => {
                self.searched = self.unread.len();
                return None;
            }
        };
        Some(self.take(size))
    }

    /// The next byte of a source, for a program that reads what follows it.
    pub fn take_key(&mut self) -> Option<Vec<u8>> {
        self.skip_line_feed();
        (!self.unread.is_empty()).then(|| self.take(1))
    }

    pub fn take_all(&mut self) -> Option<Vec<u8>> {
        (!self.unread.is_empty()).then(|| self.take(self.unread.len()))
    }

    /// Undoes the taking of some keys.
    pub fn put_back(&mut self, keys: &[u8]) {
        for &key in keys.iter().rev() {
            self.unread.push_front(key);
            self.lines_taken = self.lines_taken.saturating_sub(b"\r\n".contains(&key).into());
            (self.after_cr, self.searched) = (false, 0);
        }
    }

    fn skip_line_feed(&mut self) {
        if !self.unread.is_empty() && std::mem::take(&mut self.after_cr) {
            self.unread.pop_front_if(|byte| *byte == b'\n');
        }
    }

    fn take(&mut self, size: usize) -> Vec<u8> {
        let bytes: Vec<u8> = self.unread.drain(..size).collect();
        self.after_cr = bytes.ends_with(b"\r");
        self.lines_taken = self.lines_taken.saturating_add((self.after_cr || bytes.ends_with(b"\n")).into());
        self.searched = 0;
        bytes
    }
}
