//! A named VM while it is in memory.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use forthwith::Snapshot;
use forthwith::blocks::Block;

use crate::hosting::{Charge, Layer};
use crate::serve::Server;
use crate::serve::memory::Loaded;
use crate::serve::refusal::Refusal;
use crate::store::{Journal, State};

/// The least depth that gets a warning. Upstream's Collapse OS has room for about twice as many cells.
const DEEP_STACK: usize = 64;

pub struct Resident {
    pub loaded: Box<Loaded>,
    pub journal: Arc<Journal>,
    /// As the last request that changed it left it.
    pub state: State,
    pub stack_depth: usize,
    pub last_used: Instant,
    /// For `state`.
    charge: Charge,
}

impl Resident {
    pub fn new(server: &Server, journal: Journal, state: State) -> Result<Box<Self>, Refusal> {
        let (journal, charge) = (Arc::new(journal), server.memory.charge(state.snapshot.size()));
        let mut loaded = load_with_blocks(server, &state.snapshot, &journal)?;
        let stack_depth = if loaded.instance.has_prompt { loaded.instance.vm.stack64()?.len() } else { 0 };
        Ok(Box::new(Self { loaded, journal, state, stack_depth, last_used: Instant::now(), charge }))
    }

    /// Puts another system on the same blocks. `state` stays until that is committed.
    pub fn start_from(&mut self, server: &Server, snapshot: &Snapshot) -> Result<(), Refusal> {
        load_with_blocks(server, snapshot, &self.journal).map(|loaded| self.loaded = loaded)
    }

    /// Takes on a state that has been stored, and warns each time that the stack has doubled.
    pub fn adopt(&mut self, name: &str, state: State, depth: usize) {
        if depth >= DEEP_STACK && Some(depth.ilog2()) > self.stack_depth.checked_ilog2() {
            tracing::warn!(vm = name, depth, "the stack is filling up; clear-stack empties it");
        }
        self.charge.set(state.snapshot.size());
        (self.state, self.stack_depth) = (state, depth);
    }
}

fn load_with_blocks(server: &Server, snapshot: &Snapshot, journal: &Arc<Journal>) -> Result<Box<Loaded>, Refusal> {
    let blocks = StoredBlocks { journal: Arc::clone(journal), below: Arc::clone(&server.template.blocks) };
    Loaded::new(server, snapshot, server.template.no_writes(), Arc::new(blocks))
}

/// The blocks that a VM's earlier requests have written.
struct StoredBlocks {
    journal: Arc<Journal>,
    below: Arc<dyn Layer>,
}

impl Layer for StoredBlocks {
    fn get(&self, number: u16) -> io::Result<Option<Block>> {
        match self.journal.block(number).map_err(io::Error::other)? {
            None => self.below.get(number),
            stored => Ok(stored),
        }
    }
}
