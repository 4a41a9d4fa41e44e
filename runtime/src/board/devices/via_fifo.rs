//! The USB link of WDC's boards: a FIFO chip behind a 6522 VIA, with its data on port A and its handshake on port B.
//!
//! The strobes are ignored, and bytes move when port A is accessed. OF816 leaves its read strobe low at boot, which a
//! model that waited for edges would take for a key.

use super::{Device, Host};
use crate::InvalidRegisters;

pub(super) const REGISTERS: u32 = 16;

const PORT_B: u32 = 0;
const PORT_A: u32 = 1;
const PORT_A_DIRECTION: u32 = 3;

/// The other inputs of port B are low, which says that the link is up and that there is room to send.
const NOTHING_RECEIVED: u8 = 0x02;

#[derive(Default)]
pub(super) struct ViaFifo {
    /// The lines of port A that are outputs.
    direction: u8,
}

impl Device for ViaFifo {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        match register {
            PORT_B if !host.poll_key() => NOTHING_RECEIVED,
            // Drivers also read the port while they drive it, to pass the time.
            PORT_A if self.direction == 0 => host.take_key().unwrap_or(0),
            PORT_A_DIRECTION => self.direction,
            _ => 0,
        }
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        match register {
            PORT_A => host.print(byte),
            PORT_A_DIRECTION => self.direction = byte,
            _ => {}
        }
    }

    fn save(&self) -> Vec<u8> {
        vec![self.direction]
    }

    fn has_only_scratch(&self) -> bool {
        true
    }

    fn restore(&mut self, saved: &[u8]) -> Result<(), InvalidRegisters> {
        [self.direction] = saved.try_into().map_err(|_| InvalidRegisters)?;
        Ok(())
    }
}
