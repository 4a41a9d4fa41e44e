//! The keys that wait for a guest, and what it has printed.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Stop;

/// A console that never blocks: the guest stops instead, and the host feeds or drains it.
pub struct Console {
    input: VecDeque<u8>,
    output: Vec<u8>,
    /// Set when the guest prints, so that another thread can tell whether stopping it would bring any output.
    pub has_printed: Arc<AtomicBool>,
    /// The guest stops with [`Stop::OutputReady`] rather than let more bytes than this wait.
    pub output_capacity: usize,
    /// Set with a [`Stop::NeedsInput`] from a guest that has long looked for a key, but may be at work meanwhile.
    pub is_only_polled: bool,
}

impl Default for Console {
    fn default() -> Self {
        Self {
            input: VecDeque::new(),
            output: Vec::new(),
            has_printed: Arc::default(),
            output_capacity: Self::USUAL_CAPACITY,
            is_only_polled: false,
        }
    }
}

impl Console {
    pub const USUAL_CAPACITY: usize = 64 << 10;

    pub fn feed(&mut self, keys: &[u8]) {
        self.input.extend(keys);
    }

    /// How many keys the guest has yet to read.
    pub fn pending_input(&self) -> usize {
        self.input.len()
    }

    pub fn clear_input(&mut self) {
        self.input.clear();
    }

    /// Appends the output to `to`, and keeps its own buffer for more.
    pub fn move_output(&mut self, to: &mut Vec<u8>) {
        to.append(&mut self.output);
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }

    /// Adds the machine's own message to the output, whatever its capacity.
    pub fn print(&mut self, text: &str) {
        self.output.extend(text.as_bytes());
    }

    /// Adds the guest's output, whatever its capacity.
    pub(crate) fn write_anyway(&mut self, text: &[u8]) {
        self.output.extend(text);
        self.has_printed.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn read(&mut self) -> Result<u8, Stop> {
        self.input.pop_front().ok_or(Stop::NeedsInput)
    }

    /// The keys that the guest has yet to read.
    pub fn keys(&mut self) -> &mut VecDeque<u8> {
        &mut self.input
    }

    /// Takes all of the text or none, so the output may come to exceed its capacity.
    #[inline]
    pub(crate) fn write_all(&mut self, text: &[u8]) -> Result<(), Stop> {
        let Some((&first, rest)) = text.split_first() else { return Ok(()) };
        self.write(first).map(|()| self.output.extend_from_slice(rest))
    }

    #[inline]
    pub fn write(&mut self, byte: u8) -> Result<(), Stop> {
        if self.output.len() >= self.output_capacity {
            return Err(Stop::OutputReady);
        }
        self.output.push(byte);
        self.has_printed.store(true, Ordering::Relaxed);
        Ok(())
    }
}
