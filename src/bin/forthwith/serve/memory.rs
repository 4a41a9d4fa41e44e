//! Keeps the server within `--max-memory`. Whatever a client can make it hold has a charge on one budget.

use std::sync::Arc;

use forthwith::Snapshot;
use forthwith::blocks::Block;

use super::metrics::{self, Counted, LOADED_VMS};
use super::refusal::Refusal;
use super::{Serve, Server};
use crate::hosting::{Budget, Charge, Instance, Layer, Writes};

/// The program itself, its threads and the compiler's work.
const OWN_USE: usize = 16 << 20;
/// What a VM takes beside its guest's memory: the watch map, the dictionary's index and the compiler's tables.
const VM_OVERHEAD: usize = 48 << 10;

/// Each may fill the budget further than the one before, so a full server can still be read, and then still be reached.
#[derive(Clone, Copy)]
pub enum Need {
    /// A change that stays in memory, for want of `--state`.
    Storage,
    Work,
    Connection,
}

/// The budget, and the part of it that no client can have.
pub fn budget(options: &Serve) -> (Arc<Budget>, Charge) {
    let budget = Budget::new(options.max_memory);
    let own = budget.charge(OWN_USE.saturating_add(options.host.code_cache).min(options.max_memory / 4));
    (budget, own)
}

impl Server {
    pub fn need_to_store(&self) -> Need {
        if self.vms.store.is_durable() { Need::Work } else { Need::Storage }
    }

    pub fn claim(&self, size: usize, need: Need) -> Result<Charge, Refusal> {
        let mut charge = self.memory.charge(0);
        self.resize(&mut charge, size, need).map(|()| charge)
    }

    /// Unloads idle VMs if that is what it takes.
    pub fn resize(&self, charge: &mut Charge, size: usize, need: Need) -> Result<(), Refusal> {
        let step = self.memory.limit / 8;
        let ceiling = match need {
            Need::Storage => self.memory.limit - 2 * step,
            Need::Work => self.memory.limit - step,
            Need::Connection => self.memory.limit,
        };
        if !charge.try_set(size, ceiling) && size - charge.size() <= ceiling {
            // Looking through all VMs takes a while, so this makes room for more than is asked.
            let target = (ceiling - (size - charge.size())).saturating_sub(step / 2);
            self.vms.unload_until(|| self.memory.used() <= target);
            charge.try_set(size, ceiling);
        }
        if charge.size() == size { Ok(()) } else { Err(Refusal::Memory(self.memory.limit)) }
    }
}

/// A VM that counts as in memory, and whose work is counted when it leaves.
pub struct Loaded {
    pub instance: Instance,
    /// As it was last measured.
    pub guest_memory: usize,
    charge: Charge,
    _counted: Counted,
}

impl Loaded {
    /// Boxed, since it goes from thread to thread and its absence should take no room.
    pub fn new(server: &Server, state: &Snapshot, writes: Writes, below: Arc<dyn Layer>) -> Result<Box<Self>, Refusal> {
        let charge = server.claim(VM_OVERHEAD + state.size(), Need::Work)?;
        let instance = server.template.instance_from(state, writes, below)?;
        let mut loaded = Box::new(Self { instance, guest_memory: 0, charge, _counted: LOADED_VMS.add() });
        loaded.measure(server).map(|()| loaded)
    }

    /// A guest takes its memory without asking, so this follows each time slice. One that is refused must be dropped.
    pub fn measure(&mut self, server: &Server) -> Result<(), Refusal> {
        self.guest_memory = self.instance.vm.memory_in_use();
        let size = VM_OVERHEAD + self.guest_memory + size_of::<Block>() * self.instance.writes.count();
        server.resize(&mut self.charge, size, Need::Work)
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        metrics::count_guest_work(self.instance.vm.stats());
    }
}
