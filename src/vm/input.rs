//! The keys that a program reads.

use std::collections::VecDeque;

use super::Vm;

/// The keys that the host has for the guest.
#[derive(Default)]
pub(super) struct Input {
    pub keys: VecDeque<u8>,
    pub is_closed: bool,
    /// Whether the guest has been told so.
    pub end_was_read: bool,
    /// Whether the last key sent left a line unfinished.
    pub is_mid_line: bool,
    /// Whether the last key that a raw run was given is CR.
    pub last_was_cr: bool,
    /// The line that the host is editing, in a raw run of a guest that has no line editor.
    pub line: Vec<u8>,
}

impl Vm {
    /// Adds keys for the program to read with `KEY`.
    pub fn send_input(&mut self, keys: &[u8]) {
        self.input.keys.extend(keys);
        self.input.is_mid_line = keys.last().map_or(self.input.is_mid_line, |key| !b"\r\n".contains(key));
        (self.input.is_closed, self.input.end_was_read) = (false, false);
    }

    /// Says that no keys will follow those sent. In an evaluation `KEY` then gives 4 (EOT) once, and fails after that.
    pub fn close_input(&mut self) {
        self.input.is_closed = true;
    }

    /// Drops the keys that the program has not read.
    pub fn discard_input(&mut self) {
        self.input = Input::default();
    }

    /// Sends the key that ends a line in this Forth, unless the input so far ends in CR or LF.
    pub fn end_input_line(&mut self) {
        if std::mem::take(&mut self.input.is_mid_line) {
            self.input.keys.extend(self.dialect.map(|dialect| dialect.editor().enter));
        }
    }
}
