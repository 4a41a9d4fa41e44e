//! The one-register devices of emulators, which model no real chip.

use super::{Device, Host};

#[derive(Clone, Copy, Debug)]
pub(super) struct Console {
    /// Printing this byte ends the run instead.
    pub exit_byte: Option<u8>,
}

impl Device for Console {
    fn read(&mut self, _: u32, host: &mut Host) -> u8 {
        host.await_key()
    }

    fn write(&mut self, _: u32, byte: u8, host: &mut Host) {
        if self.exit_byte == Some(byte) { host.exit() } else { host.print(byte) }
    }
}

pub(super) struct ConsoleStatus;

impl Device for ConsoleStatus {
    fn read(&mut self, _: u32, host: &mut Host) -> u8 {
        if host.poll_key() { 0xff } else { 0 }
    }
}

pub(super) struct ExitStatus;

impl Device for ExitStatus {
    fn write(&mut self, _: u32, byte: u8, host: &mut Host) {
        host.set_exit_status(byte);
    }
}

pub(super) struct Blocks;

impl Device for Blocks {
    fn write(&mut self, _: u32, byte: u8, host: &mut Host) {
        host.write_block_port(byte);
    }
}
