//! The Zilog Z80 SIO/2 in asynchronous mode, on lines of infinite speed. Channel A is the console, and B is not connected.

use serde::Deserialize;

use super::{Device, Host};
use crate::InvalidRegisters;

/// Boards differ in which address line chooses the channel.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub(in crate::board) enum Register {
    AControl,
    AData,
    BControl,
    BData,
}

impl Register {
    /// As on the RC2014.
    pub const ALL: [Self; 4] = [Self::AControl, Self::AData, Self::BControl, Self::BData];
}

const A: usize = 0;
const B: usize = 1;

/// Bits 5 to 3 of write register 0.
mod command {
    pub const RESET_CHANNEL: u8 = 3;
    pub const INTERRUPT_ON_NEXT: u8 = 4;
    pub const RESET_SEND_INTERRUPT: u8 = 5;
}

/// Write register 1.
const SEND_INTERRUPTS: u8 = 0x02;
const STATUS_AFFECTS_VECTOR: u8 = 0x04;
const RECEIVE_INTERRUPTS: u8 = 0x18;
const ON_FIRST_CHARACTER: u8 = 0x08;
/// Write register 3.
const RECEIVER_IS_ON: u8 = 0x01;
/// Write register 5.
const REQUEST_TO_SEND: u8 = 0x02;

/// Read register 0. The last has room to send, a carrier, and leave to send.
const RECEIVED: u8 = 0x01;
const INTERRUPT_IS_PENDING: u8 = 0x02;
const ALWAYS: u8 = 0x2c;
/// Read register 1.
const ALL_SENT: u8 = 0x01;

/// Bits 3 to 1 of a vector that the status affects.
mod cause {
    pub const B_HAS_SENT: u8 = 0;
    pub const NONE: u8 = 3;
    pub const A_HAS_SENT: u8 = 4;
    pub const A_HAS_RECEIVED: u8 = 6;
}

#[derive(Clone, Copy, Default)]
struct Channel {
    /// The write registers. The first holds only the number of the register that the next access is to.
    written: [u8; 8],
    /// The data register keeps the last byte received.
    received: u8,
    has_sent: bool,
    awaits_first: bool,
    /// RTS has been on and is now off. A driver that never turns it on has no flow control.
    holds_off: bool,
}

impl Channel {
    const SAVED_SIZE: usize = 12;

    fn control(&mut self, byte: u8) {
        match (std::mem::take(&mut self.written[0]), byte >> 3 & 7) {
            (0, command::RESET_CHANNEL) => {
                *self = Self { written: [0, 0, self.written[2], 0, 0, 0, 0, 0], ..Self::default() }
            }
            (0, command) => {
                self.awaits_first |= command == command::INTERRUPT_ON_NEXT;
                self.has_sent &= command != command::RESET_SEND_INTERRUPT;
                self.written[0] = byte & 7;
            }
            (register, _) => {
                let earlier = std::mem::replace(&mut self.written[usize::from(register)], byte);
                self.awaits_first |= register == 1 && byte & RECEIVE_INTERRUPTS == ON_FIRST_CHARACTER;
                if register == 5 {
                    self.holds_off = byte & REQUEST_TO_SEND == 0 && (self.holds_off || earlier & REQUEST_TO_SEND != 0);
                }
            }
        }
    }

    fn receives(&self) -> bool {
        self.written[3] & RECEIVER_IS_ON != 0
    }

    fn interrupts_on_key(&self) -> bool {
        let mode = self.written[1] & RECEIVE_INTERRUPTS;
        self.receives() && !self.holds_off && mode != 0 && (mode != ON_FIRST_CHARACTER || self.awaits_first)
    }

    fn interrupts_to_send(&self) -> bool {
        self.has_sent && self.written[1] & SEND_INTERRUPTS != 0
    }
}

pub(super) struct Sio {
    order: [Register; 4],
    channels: [Channel; 2],
}

impl Sio {
    pub fn new(order: [Register; 4]) -> Self {
        Self { order, channels: Default::default() }
    }

    /// The most urgent.
    fn cause(&self, key_waits: bool) -> Option<u8> {
        let [a, b] = &self.channels;
        let causes = [
            (key_waits && a.interrupts_on_key(), cause::A_HAS_RECEIVED),
            (a.interrupts_to_send(), cause::A_HAS_SENT),
            (b.interrupts_to_send(), cause::B_HAS_SENT),
        ];
        causes.into_iter().find_map(|(is_pending, cause)| is_pending.then_some(cause))
    }

    fn vector(&self, cause: u8) -> u8 {
        let [_, settings, vector, ..] = self.channels[B].written;
        if settings & STATUS_AFFECTS_VECTOR == 0 { vector } else { vector & 0xf1 | cause << 1 }
    }

    fn status(&mut self, channel: usize, host: &mut Host) -> u8 {
        let key_waits = self.channels[A].receives() && host.poll_key();
        let cause = self.cause(key_waits);
        match (std::mem::take(&mut self.channels[channel].written[0]), channel) {
            (0, A) => ALWAYS | (u8::from(key_waits) * RECEIVED) | (u8::from(cause.is_some()) * INTERRUPT_IS_PENDING),
            (0, _) => ALWAYS,
            (1, _) => ALL_SENT,
            (2, B) => self.vector(cause.unwrap_or(cause::NONE)),
            _ => 0,
        }
    }
}

impl Device for Sio {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        let a = &mut self.channels[A];
        match self.order[register as usize] {
            Register::AControl => self.status(A, host),
            Register::BControl => self.status(B, host),
            Register::AData => {
                if let Some(key) = a.receives().then(|| host.take_key()).flatten() {
                    (a.received, a.awaits_first) = (key, false);
                }
                a.received
            }
            Register::BData => 0,
        }
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        let [a, b] = &mut self.channels;
        match self.order[register as usize] {
            Register::AControl => a.control(byte),
            Register::BControl => b.control(byte),
            Register::AData => {
                host.print(byte);
                a.has_sent = !host.events.retries && a.written[1] & SEND_INTERRUPTS != 0;
            }
            Register::BData => b.has_sent = b.written[1] & SEND_INTERRUPTS != 0,
        }
    }

    fn interrupt(&self, key_waits: bool, _: u8) -> Option<u8> {
        self.cause(key_waits).map(|cause| self.vector(cause))
    }

    fn save(&self) -> Vec<u8> {
        let bytes = |it: &Channel| {
            it.written.into_iter().chain([it.received, it.has_sent.into(), it.awaits_first.into(), it.holds_off.into()])
        };
        self.channels.iter().flat_map(bytes).collect()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        let (&[a, b], []) = saved.as_chunks::<{ Channel::SAVED_SIZE }>() else { return Err(InvalidRegisters) };
        self.channels = [a, b].map(|[mut written @ .., received, has_sent, awaits_first, holds_off]| {
            written[0] &= 7;
            Channel {
                written,
                received,
                has_sent: has_sent != 0,
                awaits_first: awaits_first != 0,
                holds_off: holds_off != 0,
            }
        });
        Ok(())
    }
}
