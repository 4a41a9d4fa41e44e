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

/// The blocks that one VM has written. Clones are the same set.
#[derive(Clone)]
pub struct Writes(Arc<Mutex<Written>>);

#[derive(Default)]
struct Written {
    /// By the program that is running, or has just run.
    recent: Blocks,
    /// By earlier ones.
    kept: Blocks,
    /// How many different blocks the two hold.
    count: usize,
    limit: usize,
    has_overflowed: bool,
}

impl Writes {
    pub fn new(limit: usize) -> Self {
        Self(Arc::new(Mutex::new(Written { limit, ..Written::default() })))
    }

    /// Removes the recent writes, to drop them or to store them elsewhere.
    pub fn take(&self) -> Blocks {
        let written = &mut *lock(&self.0);
        (written.count, written.has_overflowed) = (written.kept.len(), false);
        std::mem::take(&mut written.recent)
    }

    /// Puts the recent writes out of [`take`](Self::take)'s reach.
    pub fn keep(&self) {
        let written = &mut *lock(&self.0);
        written.kept.extend(std::mem::take(&mut written.recent));
    }

    /// Moves the kept writes to a new set.
    pub fn kept_only(&self) -> Self {
        let old = &mut *lock(&self.0);
        let kept = std::mem::take(&mut old.kept);
        Self(Arc::new(Mutex::new(Written { count: kept.len(), kept, limit: old.limit, ..Written::default() })))
    }

    /// The limit, if a recent write was refused for it.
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
        let written = lock(&self.writes.0);
        let own = written.recent.get(&number).or(written.kept.get(&number));
        own.map_or_else(|| self.below.get(number), |block| Ok(Some(**block)))
    }

    fn write(&mut self, number: u16, block: &Block) -> io::Result<()> {
        let written = &mut *lock(&self.writes.0);
        if !written.recent.contains_key(&number) && !written.kept.contains_key(&number) {
            if written.count == written.limit {
                written.has_overflowed = true;
                return Err(io::Error::new(io::ErrorKind::QuotaExceeded, "too many blocks were written"));
            }
            written.count += 1;
        }
        written.recent.insert(number, Box::new(*block));
        Ok(())
    }
}
