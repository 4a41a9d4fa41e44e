//! One request to a named VM. Unless it commits, the VM goes back to its last state.

use std::sync::Arc;
use std::time::{Duration, Instant};

use forthwith::blocks::Block;
use forthwith::{Snapshot, Source};

use super::Lease;
use super::resident::Resident;
use crate::hosting::{Charge, Instance, Limits, Outcome, Program, Task, Verdict, lock};
use crate::serve::memory::Need;
use crate::serve::refusal::Refusal;
use crate::serve::scheduler::Age;
use crate::serve::{Server, metrics};
use crate::store::{Change, Journal, PreludeId, State};

/// A request that has run this long lets others on its thread have a turn before its connection goes on.
const NOTICEABLE: Duration = Duration::from_micros(200);
/// It needs the line reader, the dictionary and some room on the stack, and is valid in any base.
const TEST_LINE: &str = "0 DROP";
/// Plenty for that line or for `FLUSH`, on any system.
const OWN_STEPS: u64 = 10_000_000;
/// What is longer in a journal is most likely blocks, which stay in the store.
const LARGE_STATE: u64 = 16 << 20;

/// It goes along to whichever thread does its work, so the VM stays held even if the client leaves meanwhile. One that
/// is dropped takes its VM out of memory, and the next request reads that from the store.
pub struct Transaction {
    pub vm: Box<Resident>,
    /// For the output, and then for the reply.
    output: Charge,
    pub lease: Lease,
}

/// What a request has come to, and the memory held for its reply.
pub struct Answer {
    pub outcome: Outcome,
    pub charge: Charge,
}

impl Lease {
    pub async fn eval(self, program: Program, server: &Server) -> Result<Answer, Refusal> {
        let (transaction, outcome) = self.begin(server).await?.run(program, server).await?;
        transaction.conclude(outcome, None, server).await
    }

    /// The program is the call of `word`.
    pub async fn call(self, word: &str, program: Program, server: &Server) -> Result<Answer, Refusal> {
        let (transaction, outcome) = self.begin(server).await?.call(word, program, server).await?;
        transaction.conclude(outcome, None, server).await
    }

    pub(super) async fn begin(self, server: &Server) -> Result<Transaction, Refusal> {
        let vm = match self.take_idle() {
            Some(vm) => vm,
            None => self.load(server).await?,
        };
        Ok(Transaction::new(self, vm, server))
    }

    async fn load(&self, server: &Server) -> Result<Box<Resident>, Refusal> {
        let (store, name) = (&server.vms.store, Arc::clone(self.name()));
        if store.size_of(&name).is_none() {
            let state = State { snapshot: server.template.snapshot.clone(), prelude: server.vms.prelude };
            return Resident::new(server, Journal::blank(store, &name), state);
        }
        let reading = server.claim(self.memory_to_load(server), Need::Work)?;
        let stored = server.vms.with_store(move |store| Ok(Journal::load(store, &name)?)).await?;
        let (journal, state) = stored.ok_or(Refusal::Missing("VM"))?;
        drop(reading);
        Resident::new(server, journal, state)
    }

    /// For the journal's bytes, the snapshot in them, and that with its patches.
    pub(super) fn memory_to_load(&self, server: &Server) -> usize {
        3 * server.vms.store.size_of(self.name()).unwrap_or(0).min(LARGE_STATE) as usize
    }
}

impl Transaction {
    pub fn new(lease: Lease, vm: Box<Resident>, server: &Server) -> Self {
        Self { vm, output: server.memory.charge(0), lease }
    }

    pub fn instance(&mut self) -> &mut Instance {
        &mut self.vm.loaded.instance
    }

    /// Leaves the VM as the program did, even if that failed.
    pub async fn run(self, program: Program, server: &Server) -> Result<(Self, Outcome), Refusal> {
        self.run_within(program, server.options.host.limits(), server).await
    }

    /// Runs a program of the server's own, which may need more steps than a request has.
    pub async fn run_own(self, program: Program, server: &Server) -> Result<(Self, Outcome), Refusal> {
        let limits = server.options.host.limits();
        self.run_within(program, Limits { steps: limits.steps.map(|steps| steps.max(OWN_STEPS)), ..limits }, server)
            .await
    }

    async fn run_within(
        mut self,
        program: Program,
        limits: Limits,
        server: &Server,
    ) -> Result<(Self, Outcome), Refusal> {
        let earlier_output = self.output.size();
        let task = Task::start(self.instance(), program, limits).keeping_state();
        let (mut work, mut age) = ((task, self), Age::default());
        loop {
            let outcome;
            let run = |(task, this): &mut (Task, Self), pause| task.run_until(this.instance(), pause);
            (work, outcome) = server.scheduler.slice(&mut age, work, run).await?;
            let (task, this) = &mut work;
            if this.vm.journal.has_failed_read() {
                return Err(Refusal::Store);
            }
            this.vm.loaded.measure(server)?;
            let output = outcome.as_ref().map_or(task.output_size(), Outcome::size_with_json);
            server.resize(&mut this.output, earlier_output + output, Need::Work)?;
            if let Some(outcome) = outcome {
                return Ok((work.1, outcome));
            }
        }
    }

    /// Runs the call of `word`, in a VM that has not run since its last state.
    pub async fn call(mut self, word: &str, program: Program, server: &Server) -> Result<(Self, Outcome), Refusal> {
        if self.instance().has_prompt {
            let outcome;
            (self, outcome) = self.run(program, server).await?;
            if outcome.verdict != Verdict::Error {
                return Ok((self, outcome));
            }
            // Looking first would take longer than most calls do.
            self.roll_back()?;
            if self.instance().vm.has_word(word)? {
                return Ok((self, outcome));
            }
        }
        self.release();
        Err(Refusal::Missing("word"))
    }

    /// Commits if the outcome is good, and else rolls back. The VM has been started anew if there is a `prelude`.
    pub async fn conclude(
        mut self,
        mut outcome: Outcome,
        prelude: Option<PreludeId>,
        server: &Server,
    ) -> Result<Answer, Refusal> {
        if outcome.verdict == Verdict::Ok {
            let failure;
            (self, failure) = self.commit(outcome.stack.len(), prelude, server).await?;
            if let Some(failure) = failure {
                outcome = Outcome { output: outcome.output, time: outcome.time, steps: outcome.steps, ..failure };
            }
        }
        let (name, micros) = (&**self.lease.name(), outcome.time.as_micros() as u64);
        tracing::debug!(vm = name, status = outcome.verdict.name(), micros, error = outcome.error, "request");
        metrics::count_request(&outcome);
        let charge = std::mem::replace(&mut self.output, server.memory.charge(0));
        match outcome.verdict {
            Verdict::Ok => self.release(),
            // The old system is not in memory any more.
            _ if prelude.is_some() => drop(self),
            _ => self.roll_back().map(|()| self.release())?,
        }
        if outcome.time > NOTICEABLE {
            tokio::task::yield_now().await;
        }
        Ok(Answer { outcome, charge })
    }

    /// Makes the VM's present state its own for good, or returns why that cannot be.
    async fn commit(
        mut self,
        stack_depth: usize,
        prelude: Option<PreludeId>,
        server: &Server,
    ) -> Result<(Self, Option<Outcome>), Refusal> {
        let Resident { loaded, journal, state, .. } = &mut *self.vm;
        let mut copies = server.claim(loaded.guest_memory, Need::Work)?;
        let (snapshot, mut blocks) = (loaded.instance.vm.snapshot()?, loaded.instance.writes.take());
        blocks.retain(|&number, block| !journal.holds(number, block));
        let is_changed =
            prelude.is_some() || !blocks.is_empty() || !loaded.instance.vm.is_unchanged(&snapshot, &state.snapshot);
        if !is_changed && journal.size() > 0 {
            return Ok((self, None));
        }
        // Without `--state`, a VM's blocks are all in memory.
        let most_blocks = server.template.max_blocks;
        let new_blocks = blocks.keys().filter(|&&number| !journal.has_block(number)).count();
        if !server.vms.store.is_durable() && new_blocks > 0 && journal.block_count() + new_blocks > most_blocks {
            let cause = format_args!("the VM would have written more than {most_blocks} blocks");
            return Ok((self, Some(Outcome::failed(Verdict::Limit, cause))));
        }
        // The snapshot, its patch, and the bytes for the store.
        server.resize(
            &mut copies,
            3 * snapshot.size() + 2 * size_of::<Block>() * blocks.len(),
            server.need_to_store(),
        )?;

        let before = state.clone();
        if is_changed && self.instance().has_prompt {
            let start = if prelude.is_some() { &server.template.snapshot } else { &before.snapshot };
            let dead_end;
            (self, dead_end) = self.find_dead_end(&snapshot, start, server).await?;
            if dead_end.is_some() {
                return Ok((self, dead_end));
            }
        }
        let state = State { snapshot, prelude: prelude.unwrap_or(before.prelude) };
        let change = Change { state, blocks, replaces_blocks: false };
        Ok((self.store(is_changed.then_some(before), change, stack_depth, server).await?, None))
    }

    /// Fails if the VM, which is in the state `present`, cannot read a line that it could read at the `start`.
    async fn find_dead_end(
        self,
        present: &Snapshot,
        start: &Snapshot,
        server: &Server,
    ) -> Result<(Self, Option<Outcome>), Refusal> {
        let test = || Program { sources: vec![Source::new("test", TEST_LINE)], input: Vec::new() };
        let (mut this, outcome) = self.run_own(test(), server).await?;
        if let Some(error) = outcome.error {
            this.instance().rewind(start)?;
            let at_start;
            (this, at_start) = this.run_own(test(), server).await?;
            if at_start.verdict == Verdict::Ok {
                let error = error.lines().next().unwrap_or_default().trim_start_matches("test:1: ");
                let cause = format_args!("undone, since the VM could not have run even `{TEST_LINE}` next: {error}");
                return Ok((this, Some(Outcome::failed(Verdict::Error, cause))));
            }
        }
        this.instance().rewind(present)?;
        Ok((this, None))
    }

    /// After a failure only the store knows the VM's state, since the write may have reached the disk all the same.
    pub async fn store(
        mut self,
        before: Option<State>,
        change: Change,
        stack_depth: usize,
        server: &Server,
    ) -> Result<Self, Refusal> {
        let write = move |_: &_| {
            self.vm.journal.commit(before.as_ref(), &change)?;
            self.vm.adopt(self.lease.name(), change.state, stack_depth);
            Ok(self)
        };
        server.vms.with_store(write).await
    }

    fn roll_back(&mut self) -> Result<(), Refusal> {
        Ok(self.vm.loaded.instance.rewind(&self.vm.state.snapshot)?)
    }

    /// Leaves the VM in memory for the next request.
    pub fn release(mut self) {
        self.vm.last_used = Instant::now();
        *lock(&self.lease.place.slot.idle) = Some(self.vm);
    }
}
