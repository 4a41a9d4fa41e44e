//! Any serial chip that is polled, by where its two registers are and what its status says.

use super::{Device, Host};

#[derive(Clone, Copy, Debug)]
pub(super) struct Uart {
    /// The offsets of the registers. Those between them read as 0.
    pub data: u8,
    pub status: u8,
    /// The status with no key waiting. There is always room to send.
    pub idle: u8,
    /// The bits of it that a key inverts.
    pub received: u8,
}

impl Device for Uart {
    fn read(&mut self, register: u32, host: &mut Host) -> u8 {
        match register as u8 {
            register if register == self.data => host.take_key().unwrap_or(0),
            register if register == self.status => self.idle ^ if host.poll_key() { self.received } else { 0 },
            _ => 0,
        }
    }

    fn write(&mut self, register: u32, byte: u8, host: &mut Host) {
        if register == self.data.into() {
            host.print(byte);
        }
    }
}
