//! Blocks in layers, so that each VM sees its own writes and no file is ever changed.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Mutex};

use forthwith::blocks::{Block, BlockFile, BlockStore};

use super::lock;

pub type Blocks = BTreeMap<u16, Box<Block>>;

/// Blocks that VMs only read.
pub trait Layer: Send + Sync {
    fn get(&self, number: u16) -> io::Result<Option<Block>>;
}

/// What every VM starts with: the block file, if there is one, as the prelude has changed it.
pub(super) struct Base {
    pub file: Option<BlockFile>,
    pub changed: Blocks,
}

impl Layer for Base {
    fn get(&self, number: u16) -> io::Result<Option<Block>> {
        match (self.changed.get(&number), &self.file) {
            (Some(block), _) => Ok(Some(**block)),
            (None, Some(file)) => file.get(number),
            (None, None) => Ok(None),
        }
    }
}

/// The blocks that one VM has written, and that are nowhere else yet. Clones are the same set.
#[derive(Clone)]
pub struct Writes(Arc<Mutex<Written>>);

struct Written {
    blocks: Blocks,
    limit: usize,
    has_overflowed: bool,
}

impl Writes {
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Mutex::new(Written { blocks: Blocks::new(), limit, has_overflowed: false })))
    }

    /// Removes them, to drop them or to store them elsewhere.
    pub fn take(&self) -> Blocks {
        let written = &mut *lock(&self.0);
        written.has_overflowed = false;
        std::mem::take(&mut written.blocks)
    }

    pub fn extend(&self, blocks: Blocks) {
        lock(&self.0).blocks.extend(blocks);
    }

    pub fn count(&self) -> usize {
        lock(&self.0).blocks.len()
    }

    /// The limit, if a write was refused for it.
    pub(super) fn exceeded_limit(&self) -> Option<usize> {
        let written = lock(&self.0);
        written.has_overflowed.then_some(written.limit)
    }
}

pub(super) struct Disk {
    pub writes: Writes,
    pub below: Arc<dyn Layer>,
}

impl BlockStore for Disk {
    fn read(&mut self, number: u16) -> io::Result<Option<Block>> {
        lock(&self.writes.0).blocks.get(&number).map_or_else(|| self.below.get(number), |block| Ok(Some(**block)))
    }

    fn write(&mut self, number: u16, block: &Block) -> io::Result<()> {
        let written = &mut *lock(&self.writes.0);
        if written.blocks.len() >= written.limit && !written.blocks.contains_key(&number) {
            written.has_overflowed = true;
            return Err(io::Error::new(io::ErrorKind::QuotaExceeded, "too many blocks were written"));
        }
        written.blocks.insert(number, Box::new(*block));
        Ok(())
    }
}
