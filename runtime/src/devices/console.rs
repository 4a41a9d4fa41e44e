//! The keys that wait for a guest, and what it has printed.

use std::collections::VecDeque;

use crate::Stop;

/// A console that never blocks: the guest stops instead, and the host feeds or drains it.
pub struct Console {
    input: VecDeque<u8>,
    output: Vec<u8>,
    /// The guest stops with [`Stop::OutputReady`] rather than let more bytes than this wait.
    pub output_capacity: usize,
}

impl Default for Console {
    fn default() -> Self {
        Self { input: VecDeque::new(), output: Vec::new(), output_capacity: 64 * 1024 }
    }
}

impl Console {
    pub fn feed(&mut self, keys: &[u8]) {
        self.input.extend(keys);
    }

    /// How many keys the guest has yet to read.
    pub fn pending_input(&self) -> usize {
        self.input.len()
    }

    pub fn take_output(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.output)
    }

    /// Adds the machine's own message to the output, whatever its capacity.
    pub fn print(&mut self, text: &str) {
        self.output.extend(text.as_bytes());
    }

    #[inline]
    pub fn read(&mut self) -> Result<u8, Stop> {
        self.input.pop_front().ok_or(Stop::NeedsInput)
    }

    #[inline]
    pub fn write(&mut self, byte: u8) -> Result<(), Stop> {
        if self.output.len() >= self.output_capacity {
            return Err(Stop::OutputReady);
        }
        self.output.push(byte);
        Ok(())
    }
}
