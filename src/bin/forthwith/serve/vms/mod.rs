//! The named VMs, and the queue of requests at each.

mod committer;
mod lease;
mod store;

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use self::committer::Committer;
use self::lease::{Lease, NamedVm};
use self::store::Store;
use super::Serve;
use super::refusal::Refusal;
use crate::failure::Failure;
use crate::hosting::{Template, lock};

const LONGEST_NAME: usize = 64;

pub struct Registry {
    slots: Mutex<BTreeMap<Arc<str>, Arc<Slot>>>,
    template: Arc<Template>,
    /// `None` keeps every VM's state in memory.
    durable: Option<Committer>,
    max_vms: usize,
    max_queue: usize,
}

/// There is one for each VM that exists or has a request.
struct Slot {
    name: Arc<str>,
    /// Whether a request has succeeded since the last removal.
    exists: AtomicBool,
    /// The one that runs and those that wait. It changes only while the registry is locked.
    requests: AtomicUsize,
    /// This lock is fair, so it is the queue.
    vm: Arc<tokio::sync::Mutex<NamedVm>>,
}

/// A request's place at a slot.
struct Place {
    registry: Arc<Registry>,
    slot: Arc<Slot>,
}

impl Registry {
    pub fn open(options: &Serve, template: Arc<Template>) -> Result<Self, Failure> {
        let (mut slots, mut durable) = (BTreeMap::new(), None);
        if let Some(folder) = &options.state {
            let failure = |error: store::Error| Failure::usage(format_args!("{}: {error}", folder.display()));
            let store = Store::open(folder).map_err(failure)?;
            for name in store.names().map_err(failure)? {
                slots.insert(name.as_str().into(), Slot::new(&name, true, &template));
            }
            tracing::info!(folder = %folder.display(), vms = slots.len(), "opened the store");
            durable = Some(Committer::start(store).map_err(|error| failure(error.into()))?);
        }
        Ok(Self { slots: Mutex::new(slots), template, durable, max_vms: options.max_vms, max_queue: options.max_queue })
    }

    /// Sorted.
    pub fn names(&self) -> Vec<String> {
        lock(&self.slots).values().filter(|slot| slot.exists.load(Relaxed)).map(|slot| slot.name.to_string()).collect()
    }

    /// Waits for the earlier requests to a VM, which need not exist yet.
    pub async fn lease(self: &Arc<Self>, name: &str) -> Result<Lease, Refusal> {
        Ok(Lease::await_turn(self.join_queue(name)?).await)
    }

    pub async fn remove(self: &Arc<Self>, name: &str) -> Result<(), Refusal> {
        match self.lease(name).await {
            Err(Refusal::Vms(_)) => Err(Refusal::Missing("VM")),
            lease => lease?.remove().await,
        }
    }

    fn join_queue(self: &Arc<Self>, name: &str) -> Result<Place, Refusal> {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
        if !(1..=LONGEST_NAME).contains(&name.len()) || name.starts_with('.') || !name.bytes().all(is_plain) {
            return Err(Refusal::Name);
        }
        let mut slots = lock(&self.slots);
        let slot = match slots.get(name) {
            Some(slot) if slot.requests.load(Relaxed) > self.max_queue => return Err(Refusal::Queue(self.max_queue)),
            Some(slot) => Arc::clone(slot),
            None if slots.len() >= self.max_vms => return Err(Refusal::Vms(self.max_vms)),
            None => Arc::clone(slots.entry(name.into()).or_insert(Slot::new(name, false, &self.template))),
        };
        slot.requests.fetch_add(1, Relaxed);
        Ok(Place { registry: Arc::clone(self), slot })
    }

    pub async fn unload_idle(self: Arc<Self>, after: Duration) {
        loop {
            tokio::time::sleep(after / 2).await;
            let slots: Vec<_> = lock(&self.slots).values().cloned().collect();
            for slot in slots {
                if let Ok(mut vm) = slot.vm.try_lock()
                    && vm.idle_time() >= after
                {
                    vm.unload(&self);
                }
                tokio::task::coop::consume_budget().await;
            }
        }
    }

    /// Every answered request is stored already. A store that has been closed opens without a repair.
    pub fn close(&self) {
        lock(&self.slots).clear();
        self.durable.as_ref().inspect(|durable| durable.store.close());
    }
}

impl Slot {
    fn new(name: &str, exists: bool, template: &Template) -> Arc<Self> {
        let vm = Arc::new(tokio::sync::Mutex::new(NamedVm::new(template)));
        Arc::new(Self { name: name.into(), exists: exists.into(), requests: 0.into(), vm })
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        let mut slots = lock(&self.registry.slots);
        if self.slot.requests.fetch_sub(1, Relaxed) == 1 && !self.slot.exists.load(Relaxed) {
            slots.remove(&self.slot.name);
        }
    }
}
