//! The devices that connect a guest to its host.

mod block_port;
mod blocks;
mod console;

pub use block_port::BlockPort;
pub use blocks::{BLOCK_SIZE, Block, BlockDrive, BlockStore};
pub use console::Console;

use crate::{Arena, Stop};

/// The host's side of a guest's input and output. Each machine wires these to its own ports or registers.
#[derive(Default)]
pub struct Devices {
    pub console: Console,
    pub blocks: BlockDrive,
    pub block_port: BlockPort,
}

const CONSOLE_PORT: u8 = 0;
const BLOCK_PORT: u8 = 3;

/// The ports of Collapse OS's own emulators. An access that returns a [`Stop`] has had no effect, and can be retried.
impl Devices {
    #[inline]
    pub fn read_port(&mut self, port: u8) -> Result<u8, Stop> {
        match port {
            CONSOLE_PORT => self.console.read(),
            _ => Ok(0),
        }
    }

    #[inline]
    pub fn write_port(&mut self, port: u8, byte: u8, arena: &mut Arena) -> Result<(), Stop> {
        match port {
            CONSOLE_PORT => self.console.write(byte),
            BLOCK_PORT => self.block_port.write(byte, &mut self.blocks, arena).map_err(Stop::Fault),
            _ => Ok(()),
        }
    }

    /// Whether a write to this port can read or change guest memory.
    #[inline]
    pub fn port_reaches_memory(port: u8) -> bool {
        port == BLOCK_PORT
    }
}
