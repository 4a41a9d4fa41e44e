//! One request's hold on a named VM. A request is a transaction: unless it commits, the VM goes back to its last state.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use forthwith::Snapshot;
use forthwith::blocks::Block;
use tokio::sync::OwnedMutexGuard;

use super::store::{Change, Store};
use super::{Place, Registry};
use crate::hosting::{Instance, Layer, Outcome, Program, Task, Template, Verdict, Writes};
use crate::serve::Server;
use crate::serve::metrics::{self, Loaded};
use crate::serve::refusal::Refusal;
use crate::serve::scheduler::Age;

/// A request that has run this long lets others on its thread have a turn before its connection goes on.
const NOTICEABLE: Duration = Duration::from_micros(200);

pub struct NamedVm {
    /// As the last request that succeeded left it. `None` if the store has that, or if there was none.
    state: Option<Snapshot>,
    /// With a store, only those of the present request.
    writes: Writes,
    /// A running request takes it, so it is lost with one that panics or is abandoned.
    loaded: Option<Box<Loaded>>,
    last_used: Instant,
}

impl NamedVm {
    pub fn new(template: &Template) -> Self {
        Self { state: None, writes: template.no_writes(), loaded: None, last_used: Instant::now() }
    }

    pub fn idle_time(&self) -> Duration {
        self.last_used.elapsed()
    }

    pub fn unload(&mut self, registry: &Registry) {
        self.loaded = None;
        self.state.take_if(|_| registry.durable.is_some());
    }
}

pub struct Lease {
    vm: OwnedMutexGuard<NamedVm>,
    place: Place,
}

impl Lease {
    pub(super) async fn await_turn(place: Place) -> Self {
        Self { vm: Arc::clone(&place.slot.vm).lock_owned().await, place }
    }

    pub async fn eval(mut self, program: Program, server: &Server) -> Result<Outcome, Refusal> {
        let outcome = self.run(program, server).await?;
        self.finish(outcome).await
    }

    /// The program is the call of `word`.
    pub async fn call(mut self, word: &str, program: Program, server: &Server) -> Result<Outcome, Refusal> {
        let missing = Refusal::Missing("word");
        if !self.instance()?.has_prompt {
            return Err(missing);
        }
        let outcome = self.run(program, server).await?;
        // Looking first would take longer than most calls do.
        if outcome.verdict == Verdict::Error && !self.instance()?.vm.has_word(word)? {
            return Err(missing);
        }
        self.finish(outcome).await
    }

    pub async fn remove(self) -> Result<(), Refusal> {
        if !self.place.slot.exists.load(Relaxed) {
            return Err(Refusal::Missing("VM"));
        }
        self.settle(None).await
    }

    /// Leaves the VM as the program did if it succeeded, and else as it was before.
    async fn run(&mut self, program: Program, server: &Server) -> Result<Outcome, Refusal> {
        let mut loaded = self.take_loaded()?;
        let task = Task::start(&mut loaded.0, program, server.options.host.limits()).keeping_state();
        let (mut work, mut age) = ((task, loaded), Age::default());
        let outcome = loop {
            let outcome;
            let run = |(task, loaded): &mut (Task, Box<Loaded>), pause| task.run_until(&mut loaded.0, pause);
            (work, outcome) = server.scheduler.slice(&mut age, work, run).await?;
            if let Some(outcome) = outcome {
                break outcome;
            }
        };
        let (_, mut loaded) = work;
        if outcome.verdict != Verdict::Ok {
            loaded.0.rewind(self.state())?;
        }
        (self.vm.loaded, self.vm.last_used) = (Some(loaded), Instant::now());
        Ok(outcome)
    }

    async fn finish(mut self, outcome: Outcome) -> Result<Outcome, Refusal> {
        let slot = Arc::clone(&self.place.slot);
        if outcome.verdict == Verdict::Ok {
            let state = self.instance()?.vm.snapshot().inspect_err(|_| self.vm.loaded = None)?;
            self.settle(Some(state)).await?;
        } else {
            drop(self);
        }
        let micros = outcome.time.as_micros() as u64;
        tracing::debug!(vm = &*slot.name, status = outcome.verdict.name(), micros, error = outcome.error, "request");
        metrics::count_request(&outcome);
        if outcome.time > NOTICEABLE {
            tokio::task::yield_now().await;
        }
        Ok(outcome)
    }

    /// Makes this the VM's state for good, together with its block writes. `None` removes the VM.
    async fn settle(mut self, state: Option<Snapshot>) -> Result<(), Refusal> {
        let Some(durable) = &self.place.registry.durable else {
            self.vm.writes.keep();
            self.adopt(state);
            return Ok(());
        };
        let contents = state.as_ref().map(|state| (state.to_bytes(), self.vm.writes.take()));
        let stored = durable.submit(Change { name: Arc::clone(&self.place.slot.name), contents });
        // A task of its own keeps the VM in step with the store even if the client leaves now.
        let conclusion = tokio::spawn(async move {
            if stored.await == Ok(true) {
                self.adopt(state);
                return Ok(());
            }
            // The write may have reached the disk all the same, so only the store knows the state.
            self.vm.unload(&self.place.registry);
            Err(Refusal::Store)
        });
        conclusion.await.unwrap_or(Err(Refusal::Internal))
    }

    fn adopt(&mut self, state: Option<Snapshot>) {
        self.place.slot.exists.store(state.is_some(), Relaxed);
        match state {
            Some(_) => self.vm.state = state,
            None => *self.vm = NamedVm::new(&self.place.registry.template),
        }
    }

    fn state(&self) -> &Snapshot {
        self.vm.state.as_ref().unwrap_or(&self.place.registry.template.snapshot)
    }

    fn instance(&mut self) -> Result<&mut Instance, Refusal> {
        let loaded = self.take_loaded()?;
        Ok(&mut self.vm.loaded.insert(loaded).0)
    }

    fn take_loaded(&mut self) -> Result<Box<Loaded>, Refusal> {
        if let Some(loaded) = self.vm.loaded.take() {
            return Ok(loaded);
        }
        let (Registry { template, durable, .. }, slot) = (&*self.place.registry, &self.place.slot);
        let mut below = Arc::clone(&template.blocks);
        if let Some(durable) = durable {
            self.vm.state = durable.store.state(&slot.name).map_err(|error| {
                tracing::error!(vm = &*slot.name, %error, "cannot read the store");
                Refusal::Store
            })?;
            slot.exists.store(self.vm.state.is_some(), Relaxed);
            below = Arc::new(StoredBlocks { store: Arc::clone(&durable.store), name: Arc::clone(&slot.name), below });
        }
        // An abandoned request may have left some, and may even be finishing its slice.
        self.vm.writes = self.vm.writes.kept_only();
        Ok(Loaded::new(template.instance_from(self.state(), self.vm.writes.clone(), below)?))
    }
}

/// The blocks that a VM's earlier requests have written.
struct StoredBlocks {
    store: Arc<Store>,
    name: Arc<str>,
    below: Arc<dyn Layer>,
}

impl Layer for StoredBlocks {
    fn get(&self, number: u16) -> io::Result<Option<Block>> {
        match self.store.block(&self.name, number).map_err(io::Error::other)? {
            None => self.below.get(number),
            stored => Ok(stored),
        }
    }
}
