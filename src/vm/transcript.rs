//! A guest's output on its way to the host.

use std::time::Duration;

use forthwith_runtime::devices::Console;

/// The end of the output may yet turn out to be an error message or a prompt, so it waits before it is released.
#[derive(Default)]
pub(super) struct Transcript {
    pending: Vec<u8>,
    /// How much of `pending` was there at the last pause.
    aged: usize,
    /// How long the guest had waited for the compiler by then, in all.
    stalled: Duration,
    released: Vec<u8>,
    /// What the guest has yet to print for the line just typed.
    echo: Vec<u8>,
}

impl Transcript {
    /// More than any guest's message or prompt.
    const LONGEST_NOTICE: usize = 400;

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

    /// The same, and whatever has waited since the last pause: a guest prints a notice in no time, unless it has had to
    /// wait for the compiler in the middle. `stalled` is the sum of those waits.
    pub fn release_at_pause(&mut self, stalled: Duration) {
        if std::mem::replace(&mut self.stalled, stalled) != stalled {
            self.aged = 0;
            return self.release_most();
        }
        self.release_while_running(self.aged.min(self.pending.len()));
        self.aged = self.pending.len();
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
    fn output_does_not_age_while_the_guest_waits_for_the_compiler() {
        let mut transcript = Transcript::default();
        transcript.pending().push(b's');
        for stalled in [0, 50, 50] {
            transcript.release_at_pause(Duration::from_millis(stalled));
            assert_eq!(transcript.take(), b"");
        }
        transcript.release_at_pause(Duration::from_millis(50));
        assert_eq!(transcript.take(), b"s");
    }
}
