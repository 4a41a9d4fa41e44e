//! Evaluates source on a guest that reads it by host calls, and tells the host what it wants.

use forthwith_runtime::Stop;
use forthwith_runtime::devices::Request;

use super::feed::Feed;
use super::{Account, Phase, Status, Vm};
use crate::dialect::{Dialect, Entry, ScriptReader, System};
use crate::{Error, Location, ProgramError, ProgramErrorKind, Source};

/// The name of the lines that a raw run types.
const CONSOLE: &str = "console";

impl Vm {
    /// Whether the program waits for a whole line of input, which a terminal can then let the user edit.
    pub fn waits_for_line(&self) -> bool {
        let accepts = |dialect: &dyn Dialect| dialect.reads_line_for_program(self.guest());
        let request = self.guest().devices().process.request();
        self.phase == Phase::Running && (request == Some(Request::Line) || self.dialect.is_some_and(accepts))
    }

    pub(super) fn advance_script(&mut self, feed: &mut Feed, reader: &dyn ScriptReader) -> Result<Status, Error> {
        if std::mem::take(&mut feed.wants_line) {
            self.guest_mut().devices_mut().process.script = feed.lines.take_script();
            self.phase = Phase::Running;
        }
        let is_open = loop {
            let stop = self.run_with_input();
            self.transcript.release_unchanged();
            match (stop?, self.guest().devices().process.request()) {
                (Stop::Halted, _) => return Ok(self.note_halt()?),
                (Stop::OutputReady, _) => return Ok(Status::OutputReady),
                (Stop::Interrupted | Stop::OutOfSteps, _) => return Ok(Status::Interrupted),
                (Stop::Aborted, _) => {
                    let error = reader.uncaught(self.guest_mut());
                    // The input stays, since in a raw run it holds the lines to come.
                    let input = std::mem::take(&mut self.input);
                    self.recover();
                    self.input = input;
                    return Err(error.into());
                }
                (Stop::Fault(fault), _) => {
                    return Err(ProgramError::new(ProgramErrorKind::Fault, fault.to_string()).into());
                }
                (Stop::NeedsInput, Some(Request::Key | Request::Line)) => return Ok(Status::NeedsInput),
                (Stop::NeedsInput, Some(Request::AnyKeys)) if self.note_poll() => return Ok(Status::OutputReady),
                (Stop::NeedsInput, Some(Request::AnyKeys)) => {
                    self.answer_poll()
                        .map_err(|error| ProgramError { location: reader.location(self.guest()), ..error })?;
                }
                (Stop::NeedsInput, Some(Request::Decompile(token))) => {
                    self.guest_mut().devices_mut().process.answer();
                    let source = self.source_of(token).unwrap_or_default();
                    self.guest_mut().devices_mut().console.print(&format!("\n{}", source.trim_end()));
                    return Ok(Status::OutputReady);
                }
                (Stop::NeedsInput, Some(Request::MoreSource)) => break true,
                (Stop::NeedsInput, Some(Request::Source) | None) => match reader.unfinished(self.guest()) {
                    Some(error) if feed.lines.is_complete() => return Err(error.into()),
                    unfinished => break unfinished.is_some(),
                },
            }
        };
        feed.wants_line = true;
        feed.note_closed();
        if is_open {
            feed.note_open(0);
        } else {
            self.phase = Phase::Ready;
        }
        Ok(Status::Done)
    }

    /// The guest sees all input at once, and what it leaves is the host's again.
    fn run_with_input(&mut self) -> Result<Stop, Error> {
        let exchange = |vm: &mut Self| {
            let devices = vm.runner.guest_mut().devices_mut();
            std::mem::swap(devices.console.keys(), &mut vm.input.keys);
            std::mem::swap(&mut devices.process.end_was_read, &mut vm.input.end_was_read);
            devices.process.input_has_ended = vm.input.is_closed;
            devices.process.end_is_key = vm.input.end_is_key;
        };
        exchange(self);
        let stop = self.run_guest(Account::Program);
        exchange(self);
        stop
    }

    fn source_of(&self, token: u32) -> Option<String> {
        let dialect = self.dialect?;
        let system = System::new(dialect, self.guest(), self.isa());
        let word = system.dictionary.entries.iter().find(|entry| entry.token == token);
        dialect.decompile(&system, word.unwrap_or(&Entry::nameless(token..token)))
    }

    /// Such a guest has no console of its own, so the host plays one: it echoes, prompts and shows errors.
    pub(super) fn run_raw_script(&mut self) -> Result<Status, Error> {
        loop {
            if self.evaluation.as_ref().is_none_or(|feed| feed.wants_line) {
                match self.edit_line() {
                    Some(line) => self.start(Source::new(CONSOLE, line).part_from_line(1)),
                    None if self.phase == Phase::Halted => return Ok(Status::Halted),
                    None => return Ok(if self.input.is_closed { Status::Done } else { Status::NeedsInput }),
                }
            }
            let reply = match self.resume() {
                Ok(Status::Done) => format!("{}\n", if self.is_unfinished() { " compiled" } else { " ok" }),
                Err(Error::Program(mut error))
                    if !matches!(error.kind, ProgramErrorKind::Broken | ProgramErrorKind::Crashed) =>
                {
                    error.location.take_if(|place| matches!(place, Location::Line { name, .. } if **name == *CONSOLE));
                    self.failures.first.get_or_insert_with(|| (*error).clone());
                    format!("\n{error}\n")
                }
                other => return other,
            };
            self.show(reply.as_bytes());
        }
    }

    /// `None` until the keys make a whole line.
    fn edit_line(&mut self) -> Option<Vec<u8>> {
        const BACKSPACE: u8 = 8;
        const DELETE: u8 = 127;
        loop {
            let ends_input = self.input.is_closed && !self.input.line.is_empty();
            let key = self.input.keys.pop_front().or(ends_input.then_some(b'\r'))?;
            let follows_cr = std::mem::replace(&mut self.input.last_was_cr, key == b'\r');
            match key {
                b'\n' if follows_cr => {}
                b'\r' | b'\n' => {
                    self.input.last_was_cr &= self.input.keys.pop_front_if(|key| *key == b'\n').is_none();
                    self.show(b" ");
                    return Some(std::mem::take(&mut self.input.line));
                }
                BACKSPACE | DELETE if self.input.line.pop().is_some() => self.show(b"\x08 \x08"),
                BACKSPACE | DELETE => {}
                _ if self.input.line.len() as u64 >= Source::SIZE_LIMIT => {}
                _ => {
                    self.input.line.push(key);
                    self.show(&[key]);
                }
            }
        }
    }

    fn show(&mut self, text: &[u8]) {
        self.transcript.pending().extend(text);
        self.transcript.release_unchanged();
    }
}
