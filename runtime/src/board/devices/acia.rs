//! The Motorola 6850 serial chip, on a line of infinite speed.

use super::{Device, Host};
use crate::InvalidRegisters;

const CONTROL: u32 = 0;

const RECEIVED: u8 = 0x01;
const MAY_SEND: u8 = 0x02;
const INTERRUPTING: u8 = 0x80;

const MASTER_RESET: u8 = 0x03;
const TRANSMITTER: u8 = 0x60;
/// The transmitter setting that raises RTS, which asks the other end to hold its bytes back.
const HOLD_OFF: u8 = 0x40;
const RECEIVE_INTERRUPTS: u8 = 0x80;

#[derive(Default)]
pub(super) struct Acia {
    control: u8,
    /// The data register keeps the last byte received.
    received: u8,
}

impl Device for Acia {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        if register != CONTROL {
            self.received = host.take_key().unwrap_or(self.received);
            return self.received;
        }
        match host.poll_key() {
            true if self.interrupts_on_key() => MAY_SEND | RECEIVED | INTERRUPTING,
            true => MAY_SEND | RECEIVED,
            false => MAY_SEND,
        }
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        match register {
            CONTROL if byte & MASTER_RESET == MASTER_RESET => self.control = 0,
            CONTROL => self.control = byte,
            _ => host.print(byte),
        }
    }

    fn interrupts_on_key(&self) -> bool {
        self.control & RECEIVE_INTERRUPTS != 0 && self.control & TRANSMITTER != HOLD_OFF
    }

    fn save(&self) -> Vec<u8> {
        vec![self.control, self.received]
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        [self.control, self.received] = saved.try_into().map_err(|_| InvalidRegisters)?;
        Ok(())
    }
}
