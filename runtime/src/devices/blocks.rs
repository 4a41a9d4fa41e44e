//! Mass storage in blocks.

use std::io;

use crate::Fault;

pub const BLOCK_SIZE: usize = 1024;
pub type Block = [u8; BLOCK_SIZE];

/// Where a guest's blocks are kept.
pub trait BlockStore: Send {
    /// Fails with [`io::ErrorKind::UnexpectedEof`] past the last block.
    fn read(&mut self, number: u16) -> io::Result<Block>;
    fn write(&mut self, number: u16, block: &Block) -> io::Result<()>;
}

/// A guest's block store, if it has one. Its errors become faults.
#[derive(Default)]
pub struct BlockDrive {
    pub store: Option<Box<dyn BlockStore>>,
    error: Option<io::Error>,
    forgiven: Option<u16>,
}

impl BlockDrive {
    pub fn read(&mut self, number: u16) -> Result<Block, Fault> {
        if self.forgiven.take() == Some(number) {
            return Ok([b' '; BLOCK_SIZE]);
        }
        self.access(number, |store| store.read(number))
    }

    pub fn write(&mut self, number: u16, block: &Block) -> Result<(), Fault> {
        self.forgiven = None;
        self.access(number, |store| store.write(number, block))
    }

    /// Whether the last [`Fault::Block`] came from a read past the last block.
    pub fn read_past_the_end(&self) -> bool {
        self.error.as_ref().is_some_and(|error| error.kind() == io::ErrorKind::UnexpectedEof)
    }

    /// Makes the failed read of this block give a blank one when the guest tries again.
    pub fn forgive(&mut self, number: u16) {
        (self.error, self.forgiven) = (None, Some(number));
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
