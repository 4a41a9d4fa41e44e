//! A guest's mass storage: numbered blocks of 1,024 bytes, and the two kinds of file that hold them.
//!
//! ```
//! use forthwith::blocks::BlockFile;
//! use forthwith::{Engine, Image, Vm};
//!
//! let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
//! vm.set_blocks(BlockFile::from_text("demo", b"( ----- 001 )\n: answer 42 . ;\n")?);
//! assert_eq!(vm.eval("1 LOAD answer")?, b"42");
//! # Ok::<(), forthwith::Error>(())
//! ```

mod file;
mod text;

use std::io;

pub use file::BlockFile;
use forthwith_runtime::devices;
pub use text::{Packer, unpack};

#[doc(hidden)]
pub use crate::text::refuse_as_source;

/// The bytes in a block.
pub const BLOCK_SIZE: usize = devices::BLOCK_SIZE;
/// The characters in each of a block's 16 lines.
pub const LINE_SIZE: usize = 64;

/// The size of a file of all the blocks that have a number.
const SIZE_LIMIT: u64 = (BLOCK_SIZE as u64) << 16;

/// One block.
pub type Block = [u8; BLOCK_SIZE];

/// Where a VM's blocks are kept. An error stops the guest program, and becomes its message.
pub trait BlockStore: Send {
    /// `None` past the last block. Loading such a block is an error, and any other read finds it blank.
    fn read(&mut self, number: u16) -> io::Result<Option<Block>>;

    /// Replaces a block, or adds it.
    fn write(&mut self, number: u16, block: &Block) -> io::Result<()>;
}

/// A store as the machine's drive sees it.
pub(crate) struct Mounted<S>(pub S);

impl<S: BlockStore> devices::BlockStore for Mounted<S> {
    fn read(&mut self, number: u16) -> io::Result<Block> {
        self.0
            .read(number)?
            .ok_or_else(|| io::Error::new(io::ErrorKind::UnexpectedEof, "it is past the end of the blocks"))
    }

    fn write(&mut self, number: u16, block: &Block) -> io::Result<()> {
        self.0.write(number, block)
    }
}
