//! The guest's console byte for byte, as on upstream's emulators.

use forthwith_runtime::Stop;

use super::{Phase, Status, Vm};
use crate::ProgramErrorKind::{Aborted, Unfinished};
use crate::dialect::Wait;
use crate::{Error, ProgramError};

impl Vm {
    /// Runs the guest with nothing hidden. It reads all that [`send_input`](Self::send_input) gives it, and its banner,
    /// echo, prompts and error messages are output. A fault becomes one of its own errors, and the run goes on.
    ///
    /// After [`close_input`](Self::close_input) the run is [`Status::Done`] when the guest has dealt with all its keys.
    /// A portable machine is told `BYE` first, as by upstream. The run fails only if the guest is too damaged to read
    /// another key.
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
        self.evaluation = None;
        if let Some(prompt) = self.prompt.clone() {
            prompt.set_silent(self.guest_mut(), false);
        }
        loop {
            let stop = self.run_guest();
            self.transcript.release_unchanged();
            match stop {
                Stop::Halted => return Ok(Status::Halted),
                Stop::OutputReady => return Ok(Status::OutputReady),
                Stop::Interrupted => return Ok(Status::Interrupted),
                Stop::NeedsInput => {
                    if self.input.is_closed && !std::mem::replace(&mut self.input.end_was_read, true) {
                        self.end_input_line();
                        self.input.keys.extend(self.machine.farewell());
                    }
                    if self.input.keys.is_empty() {
                        self.phase = if self.is_at_prompt() { Phase::Ready } else { Phase::Running };
                        return Ok(if self.input.is_closed { Status::Done } else { Status::NeedsInput });
                    }
                    let mut keys = std::mem::take(&mut self.input.keys);
                    if self.dialect.is_some_and(|dialect| dialect.ignores_line_feed()) {
                        for key in &mut keys {
                            let follows_cr = std::mem::replace(&mut self.input.last_was_cr, *key == b'\r');
                            *key = if *key == b'\n' && !follows_cr { b'\r' } else { *key };
                        }
                    }
                    self.guest_mut().devices_mut().console.feed(keys.make_contiguous());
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

    fn is_at_prompt(&self) -> bool {
        let wait = self.forth().ok().map(|(dialect, prompt)| dialect.wait(self.guest(), &prompt, &mut Vec::new()));
        !matches!(wait, Some(Wait::More | Wait::Keys))
    }

    /// Sends the key that ends a line in this Forth, unless the input so far ends in CR or LF.
    pub fn end_input_line(&mut self) {
        if std::mem::take(&mut self.input.is_mid_line) {
            self.input.keys.extend(self.dialect.map(|dialect| dialect.editor().enter));
        }
    }

    /// Closes the input of a raw run that has cross-compiled something in Collapse OS, with the line that makes the guest
    /// halt and say where the result is.
    pub fn close_input_to_stage(&mut self) -> Result<(), Error> {
        let ending = self.dialect.and_then(|dialect| dialect.stage_ending());
        let ending = ending.ok_or_else(|| Error::unusable("only Collapse OS from 2021 on can stage"))?;
        self.end_input_line();
        self.input.keys.extend(ending.as_bytes());
        (self.input.is_closed, self.input.end_was_read) = (true, true);
        Ok(())
    }

    /// The result of that run: the memory between the top two cells. There is none if the guest reported an error.
    pub fn staged(&self) -> Result<&[u8], Error> {
        let (kind, cause) = match (self.failures.since_boot, self.phase, self.guest().stack().last_chunk()) {
            (1, ..) => (Aborted, "the guest reported an error".into()),
            (errors @ 2.., ..) => (Aborted, format!("the guest reported {errors} errors")),
            (_, Phase::Halted, Some(&[start, end])) if start <= end => {
                return self.read_memory(start, (end - start) as usize);
            }
            (_, Phase::Halted, _) => (Aborted, "the guest left no range of memory on its stack".into()),
            _ => (Unfinished, "the input ends inside a definition, string or comment".into()),
        };
        Err(ProgramError::new(kind, format!("nothing was staged: {cause}")).into())
    }
}
