//! Mass storage in blocks.

use std::io;

use crate::Fault;

pub const BLOCK_SIZE: usize = 1024;
pub type Block = [u8; BLOCK_SIZE];

/// Where a guest's blocks are kept.
pub trait BlockStore: Send {
    fn read(&mut self, number: u16) -> io::Result<Block>;
    fn write(&mut self, number: u16, block: &Block) -> io::Result<()>;
}

/// A guest's block store, if it has one. Its errors become faults.
#[derive(Default)]
pub struct BlockDrive {
    pub store: Option<Box<dyn BlockStore>>,
    error: Option<io::Error>,
}

impl BlockDrive {
    pub fn read(&mut self, number: u16) -> Result<Block, Fault> {
        self.access(number, |store| store.read(number))
    }

    pub fn write(&mut self, number: u16, block: &Block) -> Result<(), Fault> {
        self.access(number, |store| store.write(number, block))
    }

    /// The cause of the last [`Fault::Block`].
    pub fn take_error(&mut self) -> Option<io::Error> {
        self.error.take()
    }

    fn access<T>(&mut self, block: u16, action: impl FnOnce(&mut dyn BlockStore) -> io::Result<T>) -> Result<T, Fault> {
        let outcome = match &mut self.store {
            Some(store) => action(store.as_mut()),
            None => Err(io::Error::new(io::ErrorKind::NotFound, "there is no block file")),
        };
        outcome.map_err(|error| {
            self.error = Some(error);
            Fault::Block { block }
        })
    }
}
