//! A guest's output on its way to the host.

use forthwith_runtime::devices::Console;

/// The end of the output may yet turn out to be an error message or a prompt, so it waits before it is released.
#[derive(Default)]
pub(super) struct Transcript {
    pending: Vec<u8>,
    /// How much of `pending` was there when the guest had run `aged_at` instructions.
    aged: usize,
    aged_at: u64,
    released: Vec<u8>,
    /// What the guest has yet to print for the line just typed.
    echo: Vec<u8>,
}

impl Transcript {
    /// More than any guest's message or prompt.
    const LONGEST_NOTICE: usize = 1024;
    /// More instructions than any guest takes to print one.
    const SLOWEST_NOTICE: u64 = 2_000_000;

    pub fn expect_echo(&mut self, echo: Vec<u8>) {
        self.echo = echo;
    }

    pub fn collect(&mut self, console: &mut Console) {
        console.move_output(&mut self.pending);
        let echoed = self.pending.iter().zip(&self.echo).take_while(|(printed, echo)| printed == echo).count();
        self.pending.drain(..echoed);
        self.echo.drain(..if self.pending.is_empty() { echoed } else { self.echo.len() });
    }

    pub fn pending(&mut self) -> &mut Vec<u8> {
        &mut self.pending
    }

    pub fn is_holding(&self) -> bool {
        !self.pending.is_empty()
    }

    pub fn released_size(&self) -> usize {
        self.released.len()
    }

    pub fn discard_pending(&mut self) {
        self.pending.clear();
        self.echo.clear();
        self.aged = 0;
    }

    pub fn release_unchanged(&mut self) {
        self.released.append(&mut self.pending);
        self.aged = 0;
    }

    pub fn release_all(&mut self) {
        self.release(self.pending.len());
    }

    /// Releases all but what could be the start of a notice.
    pub fn release_most(&mut self) {
        self.release_while_running(0);
    }

    /// Releases all, while more may follow.
    pub fn release_so_far(&mut self) {
        self.release_while_running(self.pending.len());
    }

    /// Releases whatever is too old to be the start of a notice, now that the guest has run so many instructions.
    pub fn release_aged(&mut self, instructions: u64) {
        let is_due = self.aged == 0 || instructions.saturating_sub(self.aged_at) >= Self::SLOWEST_NOTICE;
        self.release_while_running(if is_due { self.aged.min(self.pending.len()) } else { 0 });
        if is_due {
            (self.aged, self.aged_at) = (self.pending.len(), instructions);
        }
    }

    fn release_while_running(&mut self, at_least: usize) {
        let end = self.pending.len().saturating_sub(Self::LONGEST_NOTICE).max(at_least);
        let may_split_newline =
            self.pending[..end].ends_with(b"\r") && self.pending.get(end).is_none_or(|&b| b == b'\n');
        self.release(end - usize::from(may_split_newline));
    }

    /// Turns the guest's CR LF into LF.
    fn release(&mut self, end: usize) {
        for line in self.pending[..end].split_inclusive(|&byte| byte == b'\n') {
            match line.strip_suffix(b"\r\n") {
                Some(text) => self.released.extend(text.iter().chain(b"\n")),
                None => self.released.extend(line),
            }
        }
        self.pending.drain(..end);
        self.aged = self.aged.saturating_sub(end);
    }

    /// Undoes a [`take`](Self::take).
    pub fn put_back(&mut self, taken: Vec<u8>) {
        self.released.splice(..0, taken);
    }

    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.released)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn output_ages_by_instructions_and_not_by_pauses() {
        let mut transcript = Transcript::default();
        transcript.pending().push(b's');
        for instructions in [7, 7, 8, Transcript::SLOWEST_NOTICE] {
            transcript.release_aged(instructions);
            assert_eq!(transcript.take(), b"");
        }
        transcript.pending().push(b't');
        transcript.release_aged(7 + Transcript::SLOWEST_NOTICE);
        assert_eq!(transcript.take(), b"s");
    }
}
