//! The guest's console byte for byte, as on upstream's emulators.

use forthwith_runtime::Stop;

use super::{Account, Phase, Status, Vm};
use crate::Error;
use crate::dialect::Wait;

impl Vm {
    /// Runs the guest with nothing hidden. It reads all that [`send_input`](Self::send_input) gives it, and its banner,
    /// echo, prompts and error messages are output. A fault becomes one of its own errors, and the run goes on.
    ///
    /// After [`close_input`](Self::close_input) the run is [`Status::Done`] when the guest has dealt with all its keys.
    /// A portable machine is told `BYE` first, as by upstream. The run fails only if the guest is too damaged to read
    /// another key, or is a Forth that halts in any way but `BYE`.
    ///
    /// ```
    /// # use forthwith::{Engine, Image, Status, Vm};
    /// # let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
    /// vm.send_input(b"2 3 + .\r");
    /// assert_eq!(vm.run_raw()?, Status::NeedsInput);
    /// assert_eq!(vm.take_output(), b"Collapse OS ok\r\n2 3 + .\r\n5 ok\r\n");
    /// # Ok::<(), forthwith::Error>(())
    /// ```
    pub fn run_raw(&mut self) -> Result<Status, Error> {
        if self.dialect.is_some_and(|dialect| dialect.script_reader().is_some()) {
            return self.run_raw_script();
        }
        (self.evaluation, self.stopped_at) = (None, None);
        if let Some(prompt) = self.prompt.clone() {
            prompt.set_silent(self.guest_mut(), false);
        }
        loop {
            let stop = self.run_guest(Account::Program).inspect(|&stop| self.note_raw_error(stop));
            self.transcript.release_unchanged();
            match stop? {
                Stop::Halted => return Ok(self.note_halt()?),
                Stop::OutputReady => return Ok(Status::OutputReady),
                Stop::Interrupted | Stop::OutOfSteps => return Ok(Status::Interrupted),
                Stop::NeedsInput => {
                    self.input.is_polled = false;
                    if self.input.is_closed && !std::mem::replace(&mut self.input.end_was_read, true) {
                        self.input.is_mid_line &= self.is_forth();
                        self.end_input_line();
                        self.input.keys.extend(self.machine.farewell());
                    }
                    if self.input.keys.is_empty() {
                        self.phase = if self.is_at_prompt() { Phase::Ready } else { Phase::Running };
                        return Ok(if self.input.is_closed { Status::Done } else { Status::NeedsInput });
                    }
                    let enter = self.machine_enter().filter(|_| self.input.is_paced);
                    let line = enter.and_then(|enter| self.input.keys.iter().position(|&key| key == enter));
                    let mut keys: Vec<_> =
                        self.input.keys.drain(..line.map_or(self.input.keys.len(), |end| end + 1)).collect();
                    if self.dialect.is_some_and(|dialect| dialect.ignores_line_feed()) {
                        for key in &mut keys {
                            let follows_cr = std::mem::replace(&mut self.input.last_was_cr, *key == b'\r');
                            *key = if *key == b'\n' && !follows_cr { b'\r' } else { *key };
                        }
                    }
                    self.guest_mut().devices_mut().console.feed(&keys);
                    self.phase = Phase::Running;
                }
                Stop::Aborted => self.count_failure(None)?,
                Stop::Fault(fault) => {
                    self.count_failure(Some(fault))?;
                    self.guest_mut().recover(fault);
                }
            }
        }
    }

    /// Whether a guest that has long looked for a key is to go on with its work, since there is none.
    pub(super) fn is_busy_polling(&mut self) -> bool {
        let is_only_polled = std::mem::take(&mut self.guest_mut().devices_mut().console.is_only_polled);
        is_only_polled && self.input.keys.is_empty() && (!self.is_forth() || self.wait() == Some(Wait::Keys))
    }

    fn wait(&self) -> Option<Wait> {
        self.forth().ok().map(|(dialect, prompt)| dialect.wait(self.guest(), &prompt, &mut Vec::new()))
    }

    fn is_at_prompt(&self) -> bool {
        // With no return stack to go by, a described Forth's prompt is known only by its text.
        let is_blind = self.dialect.is_some_and(|it| it.is_described())
            && self.prompt.as_ref().is_some_and(|it| it.frames.is_empty());
        is_blind || !matches!(self.wait(), Some(Wait::More | Wait::Refill | Wait::Keys | Wait::AnyKeys))
    }
}
