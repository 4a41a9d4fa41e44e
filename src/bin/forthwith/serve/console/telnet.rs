//! Turns what `telnet` or `nc` sends into keys: commands are taken out, and every kind of line end becomes LF.

use std::collections::VecDeque;

/// Starts a command, and is doubled to stand for itself.
pub const ESCAPE: u8 = 255;
const DO_NOT: u8 = 254;
const DO: u8 = 253;
const WILL_NOT: u8 = 252;
const WILL: u8 = 251;
const BEGIN_DETAILS: u8 = 250;
const INTERRUPT: u8 = 244;
const END_DETAILS: u8 = 240;

#[derive(Default)]
pub struct Decoder {
    pub keys: VecDeque<u8>,
    /// Refusals of the options that the client has proposed.
    pub replies: Vec<u8>,
    pub is_interrupted: bool,
    /// Whether the client has sent a command, and so would also read one.
    pub is_telnet: bool,
    state: State,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Text,
    AfterReturn,
    Command,
    Option(u8),
    Details,
    DetailsCommand,
}

impl Decoder {
    pub fn feed(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.state = self.next(byte);
        }
    }

    fn next(&mut self, byte: u8) -> State {
        match (self.state, byte) {
            (State::Text | State::AfterReturn, ESCAPE) => return State::Command,
            (State::Text | State::AfterReturn, b'\r') => {
                self.keys.push_back(b'\n');
                return State::AfterReturn;
            }
            (State::AfterReturn, b'\n' | 0) => {}
            (State::Text | State::AfterReturn, _) | (State::Command, ESCAPE) => self.keys.push_back(byte),
            (State::Command, _) => {
                self.is_telnet = true;
                match byte {
                    WILL..=DO_NOT => return State::Option(byte),
                    BEGIN_DETAILS => return State::Details,
                    INTERRUPT => self.is_interrupted = true,
                    _ => {}
                }
            }
            // After Ctrl-C, `telnet` shows nothing until it has had one of these answers.
            (State::Option(DO), option) => self.replies.extend([ESCAPE, WILL_NOT, option]),
            (State::Option(WILL), option) => self.replies.extend([ESCAPE, DO_NOT, option]),
            (State::Option(_), _) | (State::DetailsCommand, END_DETAILS) => {}
            (State::Details, ESCAPE) => return State::DetailsCommand,
            (State::Details | State::DetailsCommand, _) => return State::Details,
        }
        State::Text
    }
}
