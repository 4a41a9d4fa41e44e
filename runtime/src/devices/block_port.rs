//! The one-port block protocol of Collapse OS's emulators.

use super::{BLOCK_SIZE, BlockDrive};
use crate::{Arena, Fault};

/// The operation that writes a block. Any other but 0 reads one.
const WRITE: u8 = 2;

/// Collects a request: operation, block number and address, high bytes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BlockPort {
    /// The last four bytes written. A request is complete when its operation has been shifted to the top.
    pub received: u32,
}

impl BlockPort {
    /// After a fault the request still waits for its last byte.
    pub fn write(&mut self, byte: u8, drive: &mut BlockDrive, arena: &mut Arena) -> Result<(), Fault> {
        let [operation, block_high, block_low, address_high] = self.received.to_be_bytes();
        if operation == 0 {
            self.received = self.received << 8 | u32::from(byte);
            return Ok(());
        }
        let number = u16::from_be_bytes([block_high, block_low]);
        let address = u16::from_be_bytes([address_high, byte]).into();
        if operation == WRITE {
            let mut block = [0; BLOCK_SIZE];
            arena.read_all(address, &mut block);
            drive.write(number, &block)?;
        } else {
            arena.write_all(address, &drive.read(number)?);
        }
        self.received = 0;
        Ok(())
    }
}
