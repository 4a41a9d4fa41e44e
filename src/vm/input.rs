//! The keys that a program reads.

use std::collections::VecDeque;

use super::feed::Feed;
use super::idle::Idle;
use super::{Phase, Vm};
use crate::dialect::{Dialect, Keys, Wait};
use crate::{ProgramError, ProgramErrorKind};

/// What `KEY` gives at the end of input.
const END_OF_TRANSMISSION: u8 = 4;

/// The keys that the host has for the guest.
#[derive(Default)]
pub(super) struct Input {
    pub keys: VecDeque<u8>,
    pub is_closed: bool,
    /// Whether the guest has been told so.
    pub end_was_read: bool,
    /// Whether `KEY?` takes the end for a key. It does so only for a program that does nothing but wait for one.
    pub end_is_key: bool,
    /// Whether `KEY?` has asked since the guest last read a key.
    pub was_asked: bool,
    pub idle: Idle,
    /// Whether the last key sent left a line unfinished.
    pub is_mid_line: bool,
    /// Whether `KEY?` has found no key since the last were sent.
    pub is_polled: bool,
    /// Whether the last key that a line editor was given is CR.
    pub last_was_cr: bool,
    /// Whether the keys are text for a program that may drop what is typed ahead, and so go a line at a time.
    pub is_paced: bool,
    /// Whether the last key of that text was CR.
    pub text_ends_in_cr: bool,
    /// Whether a person is at the keyboard, whose keys should not wait for a busy guest to pause.
    pub is_live: bool,
    /// The line that the host is editing, in a raw run of a guest that has no line editor.
    pub line: Vec<u8>,
}

impl Vm {
    /// Adds keys for the program to read with `KEY`.
    pub fn send_input(&mut self, keys: &[u8]) {
        self.input.keys.extend(keys);
        self.input.is_mid_line = keys.last().map_or(self.input.is_mid_line, |key| !b"\r\n".contains(key));
        (self.input.is_closed, self.input.end_was_read, self.input.is_polled) = (false, false, false);
        self.input.end_is_key = false;
    }

    /// Says that no keys will follow those sent. In an evaluation `KEY` then gives 4 (EOT) once, and fails after that.
    pub fn close_input(&mut self) {
        self.input.is_closed = true;
    }

    /// Whether the running program has looked for a key with `KEY?`, and found none. It goes on working, so a host
    /// should send it what has arrived at each pause.
    pub fn polls_for_input(&self) -> bool {
        self.input.is_polled && !self.input.is_closed && self.phase == Phase::Running
    }

    /// Has the VM return [`Status::OutputReady`](crate::Status::OutputReady) when it begins to
    /// [poll](Self::polls_for_input), before `KEY?` has its answer. This suits a host that reads input only on demand.
    pub fn pause_for_key_polls(&mut self) {
        self.pauses_for_polls = true;
    }

    /// Gives back the keys that the program has not read.
    pub fn take_unread_input(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.input.keys).into()
    }

    /// Drops the keys that the program has not read.
    pub fn discard_input(&mut self) {
        self.input = Input::default();
    }

    /// Sends the key that ends a line in this Forth, or in [text](Self::send_text) on this machine, unless the input so
    /// far ends in CR or LF.
    pub fn end_input_line(&mut self) {
        if std::mem::take(&mut self.input.is_mid_line) {
            let enter = self.dialect.map(|dialect| dialect.editor(self.guest()).enter);
            self.input.keys.extend(enter.or(self.machine_enter().filter(|_| self.input.is_paced)));
        }
    }

    /// Adds text for a [raw](Self::run_raw) run. Unless the guest is a built-in kind of Forth, each of its line ends
    /// becomes the machine's Enter key, and the guest gets a line only when it waits for one.
    pub fn send_text(&mut self, text: &[u8]) {
        let Some(enter) = self.machine_enter() else { return self.send_input(text) };
        let mut keys = Vec::with_capacity(text.len());
        for &byte in text {
            match (std::mem::replace(&mut self.input.text_ends_in_cr, byte == b'\r'), byte) {
                (true, b'\n') => {}
                (_, b'\r' | b'\n') => keys.push(enter),
                _ => keys.push(byte),
            }
        }
        self.send_input(&keys);
        self.input.is_mid_line &= keys.last() != Some(&enter);
        self.input.is_paced = true;
    }

    /// The Enter key of a guest that is not a built-in kind of Forth, and so has uses of its own for control keys.
    pub fn machine_enter(&self) -> Option<u8> {
        let board = self.guest().board().filter(|_| self.dialect.is_none_or(|dialect| dialect.is_described()))?;
        Some(board.machine().enter())
    }

    /// Gives a [raw](Self::run_raw) guest keys at once, even while it is busy, as a terminal does. From then on
    /// [`interrupt_for_output`](crate::Interrupter::interrupt_for_output) always pauses it, for the host to bring more.
    pub fn press_keys(&mut self, keys: &[u8]) {
        self.input.is_live = true;
        self.guest_mut().devices_mut().console.feed(keys);
    }
}

/// An evaluation's side of the input.
impl Vm {
    /// `KEY?` has been run. Returns whether the host should have a turn first.
    pub(super) fn note_poll(&mut self) -> bool {
        self.input.was_asked = true;
        let finds_none = self.input.keys.is_empty() && !self.input.is_closed;
        finds_none && !std::mem::replace(&mut self.input.is_polled, true) && self.pauses_for_polls
    }

    /// Lets a guest that reads by host calls go on from `KEY?`, unless it waits for a key that can never come.
    pub(super) fn answer_poll(&mut self) -> Result<(), ProgramError> {
        let input = &mut self.input;
        if input.is_closed && input.keys.is_empty() && input.idle.judge(self.runner.guest_mut()) {
            input.end_is_key = true;
            if input.end_was_read {
                return Err(past_the_end());
            }
        }
        self.guest_mut().devices_mut().process.answer();
        Ok(())
    }

    pub(super) fn answer_polls(&mut self, dialect: &dyn Dialect) {
        let Input { keys, end_is_key, end_was_read, .. } = &self.input;
        let keys = if !keys.is_empty() || (*end_is_key && !end_was_read) { Keys::Waiting } else { Keys::None };
        dialect.tell_keys(self.guest_mut(), keys);
    }

    /// Returns whether the guest can go on. Keys go one at a time, since the next to read from the console may be
    /// the prompt.
    pub(super) fn give_key(
        &mut self,
        feed: &mut Feed,
        dialect: &dyn Dialect,
        wait: Wait,
    ) -> Result<bool, ProgramError> {
        if !self.input.keys.is_empty() && std::mem::take(&mut self.input.last_was_cr) {
            self.input.keys.pop_front_if(|key| *key == b'\n');
        }
        let key = self.input.keys.pop_front();
        let may_be_at_work = key.is_none() && wait == Wait::Keys && dialect.cell_bits(self.guest()) > 16;
        if may_be_at_work && !self.input.idle.judge(self.runner.guest_mut()) {
            return Ok(true);
        } else if key.is_none() && !self.input.is_closed {
            return Ok(false);
        }
        let enter = dialect.editor(self.guest()).enter;
        let echo = dialect.echo(self.guest(), &[enter]);
        // Asking takes a walk through the dictionary, so it is done only where the answer matters.
        let matters = !echo.is_empty() || key.is_none_or(|key| b"\r\n".contains(&key));
        let is_for_line = matters && dialect.reads_line_for_program(self.guest());
        let key = match key {
            Some(end @ (b'\r' | b'\n')) if is_for_line => {
                self.input.last_was_cr = end == b'\r';
                enter
            }
            Some(key) => key,
            None if wait == Wait::Refill => {
                dialect.end_source(self.guest_mut());
                enter
            }
            None if is_for_line && wait == Wait::Keys => enter,
            // It is `KEY?` that waits, or else the guest comes straight back.
            None if self.input.was_asked && !std::mem::replace(&mut self.input.end_is_key, true) => return Ok(true),
            None if !std::mem::replace(&mut self.input.end_was_read, true) => END_OF_TRANSMISSION,
            None => return Err(past_the_end()),
        };
        if is_for_line && wait == Wait::Keys {
            feed.put_back(dialect.prepare_for_line_key(self.guest_mut(), key));
            if !echo.is_empty() {
                self.transcript.expect_echo(if key == enter { echo } else { vec![key] });
            }
        }
        self.input.was_asked = false;
        dialect.tell_keys(self.guest_mut(), Keys::Unknown);
        self.guest_mut().devices_mut().console.feed(&[key]);
        Ok(true)
    }
}

fn past_the_end() -> ProgramError {
    ProgramError::new(ProgramErrorKind::EndOfInput, "KEY read past the end of input")
}
