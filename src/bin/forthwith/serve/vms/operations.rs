//! What the operator can do to a named VM.

use std::sync::Arc;

use forthwith::blocks::Block;
use forthwith::{Snapshot, Vm};
use serde::Serialize;

use super::resident::Resident;
use super::transaction::Transaction;
use super::{Answer, Lease};
use crate::hosting::{Charge, Instance, Outcome, Program, Verdict};
use crate::serve::memory::Need;
use crate::serve::refusal::Refusal;
use crate::serve::{Server, call_of};
use crate::store::{self, Change, Journal, State};

#[derive(Serialize)]
pub struct Description {
    id: String,
    /// Of its journal.
    size: u64,
    blocks: usize,
    stack_depth: usize,
    current_prelude: bool,
}

impl Lease {
    pub async fn describe(self, server: &Server) -> Result<Description, Refusal> {
        Ok(self.begin(server).await?.end_with_description(server))
    }

    pub async fn remove(self, server: &Server) -> Result<(), Refusal> {
        self.take_idle();
        server.vms.with_store(move |store| Ok(store.remove(self.name())?)).await
    }

    pub async fn undo(self, server: &Server) -> Result<Description, Refusal> {
        self.take_idle();
        let undo = move |store: &Arc<_>| Journal::undo(store, self.name())?.then_some(self).ok_or(Refusal::NoChange);
        server.vms.with_store(undo).await?.describe(server).await
    }

    pub async fn clear_stack(self, server: &Server) -> Result<Description, Refusal> {
        let mut transaction = self.begin(server).await?;
        if transaction.vm.stack_depth > 0 {
            let before = transaction.vm.state.clone();
            let _copies = server.claim(2 * transaction.vm.loaded.guest_memory, Need::Work)?;
            let vm = &mut transaction.instance().vm;
            let state = State { snapshot: vm.clear_stack().and_then(|()| vm.snapshot())?, ..before };
            let change = Change { state, blocks: Default::default(), replaces_blocks: false };
            transaction = transaction.store(Some(before), change, 0, server).await?;
        }
        Ok(transaction.end_with_description(server))
    }

    pub async fn archive(self, server: &Server) -> Result<(Vec<u8>, Charge), Refusal> {
        let transaction = self.begin(server).await?;
        let Resident { state, journal, .. } = &*transaction.vm;
        let charge =
            server.claim(2 * state.snapshot.size() + size_of::<Block>() * journal.block_count(), Need::Work)?;
        let read = move |_: &_| {
            let archive = transaction.vm.journal.archive(&transaction.vm.state)?;
            transaction.release();
            Ok((archive, charge))
        };
        server.vms.with_store(read).await
    }

    /// This can be undone, unless the VM is new or damaged.
    pub async fn replace(self, archive: Vec<u8>, server: &Server) -> Result<Description, Refusal> {
        let _copies = server.claim(2 * archive.len() + self.memory_to_load(server), server.need_to_store())?;
        let change = Change::from_archive(archive).map_err(|error| Refusal::Archive(error.to_string()))?;
        // Checksums cannot show that its parts fit its machine.
        let snapshot = Snapshot::from_bytes(&change.state.snapshot.to_bytes());
        let trial = |snapshot: Snapshot| Vm::new(&server.template.engine, &snapshot.into());
        snapshot.and_then(trial).map_err(|error| Refusal::Archive(error.to_string()))?;
        self.take_idle();
        let write = move |store: &Arc<_>| {
            match Journal::load(store, self.name()) {
                Ok(Some((journal, before))) => journal.commit(Some(&before), &change),
                Ok(None) | Err(store::Error::Damaged(_)) => Journal::blank(store, self.name()).commit(None, &change),
                Err(error) => Err(error),
            }?;
            Ok(self)
        };
        server.vms.with_store(write).await?.describe(server).await
    }

    /// Starts the VM anew from the template, with its blocks. `restore` reads what `save` has printed.
    pub async fn upgrade(self, save: Option<&str>, restore: Option<&str>, server: &Server) -> Result<Answer, Refusal> {
        let (mut transaction, mut outcome) = (self.begin(server).await?, Outcome::default());
        if let Some(word) = save {
            (transaction, outcome) = transaction.call(word, call(word, Vec::new())?, server).await?;
        }
        let saved = std::mem::take(&mut outcome.output);
        if outcome.verdict == Verdict::Ok && transaction.instance().vm.unsaved_block().is_some() {
            (transaction, outcome) = transaction.run_own(flush(), server).await?;
        }
        if outcome.verdict != Verdict::Ok {
            return transaction.conclude(Outcome { output: saved, ..outcome }, None, server).await;
        }

        (transaction, outcome) = transaction.start_anew(server).await?;
        if let Some(word) = restore.filter(|_| outcome.verdict == Verdict::Ok) {
            if !transaction.instance().has_prompt || !transaction.instance().vm.has_word(word)? {
                return Err(Refusal::Missing("word"));
            }
            (transaction, outcome) = transaction.run(call(word, saved)?, server).await?;
        }
        transaction.conclude(outcome, Some(server.vms.prelude), server).await
    }
}

impl Transaction {
    async fn start_anew(mut self, server: &Server) -> Result<(Self, Outcome), Refusal> {
        let written = self.instance().writes.take();
        self.vm.start_from(server, &server.template.snapshot)?;
        // The prelude may have left a block in its buffer that this VM has its own version of.
        let Instance { vm, has_prompt, .. } = self.instance();
        let has_buffer = *has_prompt && (vm.has_word("BLK@")? || vm.has_word("EMPTY-BUFFERS")?);
        let (mut this, outcome) = self.run_own(if has_buffer { flush() } else { Program::default() }, server).await?;
        let mut blocks = this.instance().writes.take();
        blocks.retain(|&number, _| !this.vm.journal.has_block(number));
        blocks.extend(written);
        this.instance().writes.extend(blocks);
        Ok((this, outcome))
    }

    fn end_with_description(self, server: &Server) -> Description {
        let Resident { journal, state, stack_depth, .. } = &*self.vm;
        let description = Description {
            id: self.lease.name().to_string(),
            size: journal.size(),
            blocks: journal.block_count(),
            stack_depth: *stack_depth,
            current_prelude: state.prelude == server.vms.prelude,
        };
        self.release();
        description
    }
}

fn call(word: &str, input: Vec<u8>) -> Result<Program, Refusal> {
    Ok(Program { sources: vec![call_of(word).ok_or(Refusal::Missing("word"))?], input })
}

fn flush() -> Program {
    Program { sources: vec!["FLUSH".into()], input: Vec::new() }
}
