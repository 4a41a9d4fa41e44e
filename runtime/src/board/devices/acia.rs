//! The Motorola 6850 serial chip, on a line of infinite speed.

use super::{Device, Host};
use crate::InvalidRegisters;

const CONTROL: u32 = 0;

const RECEIVED: u8 = 0x01;
const MAY_SEND: u8 = 0x02;
const INTERRUPTING: u8 = 0x80;

const MASTER_RESET: u8 = 0x03;
const EIGHT_BITS: u8 = 0x10;
const TRANSMITTER: u8 = 0x60;
/// The transmitter setting that interrupts while there is room to send, which here is always.
const SEND_INTERRUPTS: u8 = 0x20;
/// The transmitter setting that raises RTS, which asks the other end to hold its bytes back.
const HOLD_OFF: u8 = 0x40;
const RECEIVE_INTERRUPTS: u8 = 0x80;

#[derive(Default)]
pub(super) struct Acia {
    /// Zero until it is written, and the chip then works as if it had been set up for 8 bits.
    control: u8,
    /// The data register keeps the last byte received.
    received: u8,
}

impl Acia {
    fn is_reset(&self) -> bool {
        self.control & MASTER_RESET == MASTER_RESET
    }

    fn data_mask(&self) -> u8 {
        if self.control != 0 && self.control & EIGHT_BITS == 0 { 0x7f } else { 0xff }
    }

    fn is_interrupting(&self, key_waits: bool) -> bool {
        let transmitter = self.control & TRANSMITTER;
        let receives = key_waits && self.control & RECEIVE_INTERRUPTS != 0 && transmitter != HOLD_OFF;
        !self.is_reset() && (receives || transmitter == SEND_INTERRUPTS)
    }
}

impl Device for Acia {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        match register {
            _ if self.is_reset() => 0,
            CONTROL => {
                let key_waits = host.poll_key();
                MAY_SEND | (u8::from(key_waits) * RECEIVED) | (u8::from(self.is_interrupting(key_waits)) * INTERRUPTING)
            }
            _ => {
                self.received = host.take_key().map_or(self.received, |key| key & self.data_mask());
                self.received
            }
        }
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        match register {
            CONTROL => self.control = byte,
            _ if self.is_reset() => {}
            _ => host.print(byte & self.data_mask()),
        }
    }

    fn interrupt(&self, key_waits: bool, wired: u8) -> Option<u8> {
        self.is_interrupting(key_waits).then_some(wired)
    }

    fn save(&self) -> Vec<u8> {
        vec![self.control, self.received]
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        [self.control, self.received] = saved.try_into().map_err(|_| InvalidRegisters)?;
        Ok(())
    }
}
