//! The named VMs: the queue of requests at each, and which of them are in memory.

mod operations;
mod resident;
mod transaction;

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::OwnedMutexGuard;
use tracing::{info, warn};

use self::resident::Resident;
pub use self::transaction::Answer;
use super::Serve;
use super::refusal::Refusal;
use crate::failure::Failure;
use crate::hosting::{Budget, Template, lock};
use crate::store::{self, Folder, PreludeId, Store};

pub struct Registry {
    slots: Mutex<BTreeMap<Arc<str>, Arc<Slot>>>,
    pub store: Arc<Store>,
    /// That of the template.
    pub prelude: PreludeId,
    max_vms: usize,
    max_queue: usize,
}

/// There is one for each VM that exists or has a request.
struct Slot {
    name: Arc<str>,
    /// The one that runs and those that wait. It changes only while the registry is locked.
    requests: AtomicUsize,
    /// This lock is fair.
    queue: Arc<tokio::sync::Mutex<()>>,
    /// A request takes it out, and puts it back only if it agrees with the store.
    idle: Mutex<Option<Box<Resident>>>,
}

/// A request's place at a slot.
struct Place {
    registry: Arc<Registry>,
    slot: Arc<Slot>,
}

/// One request's hold on a named VM, which need not exist.
pub struct Lease {
    _turn: OwnedMutexGuard<()>,
    place: Place,
}

impl Registry {
    pub fn open(options: &Serve, template: &Template, memory: &Arc<Budget>) -> Result<Self, Failure> {
        let prelude = PreludeId(template.instance()?.vm.fingerprint(&template.snapshot));
        let store = match &options.state {
            None => Store::in_memory(Arc::clone(memory)),
            Some(path) => {
                let open = |folder: Folder| folder.prepare().and_then(|()| Store::open(folder, options.max_store));
                let failure = |error| Failure::usage(format_args!("{}: {error}", path.display()));
                let store = Folder::create(path).and_then(open).inspect(Store::tidy).map_err(failure)?;
                let older_prelude = store.count_with_other_prelude(prelude);
                info!(folder = %path.display(), vms = store.names().len(), older_prelude, "opened the store");
                if older_prelude > 0 {
                    warn!(vms = older_prelude, "VMs on an older prelude stay on it until each has an upgrade");
                }
                store
            }
        };
        let slots = Mutex::new(store.names().into_iter().map(|name| (Arc::clone(&name), Slot::new(name))).collect());
        Ok(Self { slots, store: Arc::new(store), prelude, max_vms: options.max_vms, max_queue: options.max_queue })
    }

    /// Waits for the earlier requests to a VM, which need not exist yet.
    pub async fn lease(self: &Arc<Self>, name: &str) -> Result<Lease, Refusal> {
        let place = self.join_queue(name)?;
        Ok(Lease { _turn: Arc::clone(&place.slot.queue).lock_owned().await, place })
    }

    pub async fn lease_existing(self: &Arc<Self>, name: &str) -> Result<Lease, Refusal> {
        match self.lease(name).await {
            Ok(lease) if self.store.size_of(name).is_some() => Ok(lease),
            Ok(_) | Err(Refusal::Vms(_)) => Err(Refusal::Missing("VM")),
            refusal => refusal,
        }
    }

    fn join_queue(self: &Arc<Self>, name: &str) -> Result<Place, Refusal> {
        if !store::is_name(name) {
            return Err(Refusal::Name);
        }
        let mut slots = lock(&self.slots);
        let slot = match slots.get(name) {
            Some(slot) if slot.requests.load(Relaxed) > self.max_queue => return Err(Refusal::Queue(self.max_queue)),
            Some(slot) => Arc::clone(slot),
            None if slots.len() >= self.max_vms => return Err(Refusal::Vms(self.max_vms)),
            None => Arc::clone(slots.entry(name.into()).or_insert(Slot::new(name.into()))),
        };
        slot.requests.fetch_add(1, Relaxed);
        Ok(Place { registry: Arc::clone(self), slot })
    }

    /// Runs something that may wait for the disk. It runs to its end even if the client leaves, so it must own any lease
    /// that it needs.
    pub async fn with_store<T: Send + 'static>(
        &self,
        action: impl FnOnce(&Arc<Store>) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        if !self.store.is_durable() {
            return action(&self.store);
        }
        let store = Arc::clone(&self.store);
        tokio::task::spawn_blocking(move || action(&store)).await.unwrap_or(Err(Refusal::Internal))
    }

    pub async fn unload_idle(self: Arc<Self>, after: Duration) {
        loop {
            tokio::time::sleep(after / 2).await;
            for slot in self.slots() {
                lock(&slot.idle).take_if(|vm| vm.last_used.elapsed() >= after);
                tokio::task::coop::consume_budget().await;
            }
        }
    }

    /// Unloads idle VMs, those that have waited longest first.
    pub fn unload_until(&self, is_enough: impl Fn() -> bool) {
        let last_used = |slot: &Slot| lock(&slot.idle).as_ref().map(|vm| vm.last_used);
        let mut idle: Vec<_> = self.slots().into_iter().filter_map(|slot| Some((last_used(&slot)?, slot))).collect();
        idle.sort_unstable_by_key(|(last_used, _)| *last_used);
        idle.iter().take_while(|_| !is_enough()).for_each(|(_, slot)| *lock(&slot.idle) = None);
    }

    fn slots(&self) -> Vec<Arc<Slot>> {
        lock(&self.slots).values().cloned().collect()
    }
}

impl Slot {
    fn new(name: Arc<str>) -> Arc<Self> {
        Arc::new(Self { name, requests: 0.into(), queue: Arc::default(), idle: Mutex::default() })
    }
}

impl Lease {
    fn name(&self) -> &Arc<str> {
        &self.place.slot.name
    }

    fn take_idle(&self) -> Option<Box<Resident>> {
        lock(&self.place.slot.idle).take()
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut slots = lock(&self.registry.slots);
        if self.slot.requests.fetch_sub(1, Relaxed) == 1 && self.registry.store.size_of(&self.slot.name).is_none() {
            slots.remove(&self.slot.name);
        }
    }
}
