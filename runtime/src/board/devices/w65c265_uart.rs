//! UART 0 of the W65C265S microcontroller, from its flags at DF48 to its data at DF71, on a line of infinite speed.

use super::{Device, Host};
use crate::InvalidRegisters;

pub(super) const REGISTERS: u32 = DATA + 1;

const FLAGS: u32 = 0x00;
const DATA: u32 = 0x29;

const RECEIVED: u8 = 0x01;
const MAY_SEND: u8 = 0x02;

pub(super) struct Uart {
    /// The timers and controls between the two only keep what is written to them.
    registers: [u8; REGISTERS as usize],
}

impl Default for Uart {
    fn default() -> Self {
        Self { registers: [0; REGISTERS as usize] }
    }
}

impl Device for Uart {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        let kept = &mut self.registers[register as usize];
        match register {
            FLAGS => *kept = if host.poll_key() { MAY_SEND | RECEIVED } else { MAY_SEND },
            DATA => *kept = host.take_key().unwrap_or(*kept),
            _ => {}
        }
        *kept
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        match register {
            DATA => host.print(byte),
            _ => self.registers[register as usize] = byte,
        }
    }

    fn save(&self) -> Vec<u8> {
        self.registers.into()
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        self.registers = saved.try_into().map_err(|_| InvalidRegisters)?;
        Ok(())
    }
}
