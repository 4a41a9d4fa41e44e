//! The thread that writes to the store. The changes that arrive during one wait for the disk share the next.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};

use tokio::sync::oneshot;

use super::store::{Change, Store};
use crate::serve::metrics::{COMMITS, FAILED_COMMITS};

const LARGEST_GROUP: usize = 256;

pub struct Committer {
    pub store: Arc<Store>,
    changes: mpsc::Sender<(Change, oneshot::Sender<bool>)>,
}

impl Committer {
    pub fn start(store: Store) -> io::Result<Self> {
        let (store, (changes, queue)) = (Arc::new(store), mpsc::channel());
        let committer = Self { store: Arc::clone(&store), changes };
        std::thread::Builder::new().name("store".into()).spawn(move || {
            while let Ok(first) = queue.recv() {
                let group = std::iter::once(first).chain(queue.try_iter()).take(LARGEST_GROUP);
                let (changes, waiters): (Vec<_>, Vec<_>) = group.unzip();
                let outcome =
                    store.apply(&changes).inspect_err(|error| tracing::error!(%error, "cannot write to the store"));
                if outcome.is_ok() { &COMMITS } else { &FAILED_COMMITS }.fetch_add(1, Relaxed);
                waiters.into_iter().for_each(|waiter| _ = waiter.send(outcome.is_ok()));
            }
        })?;
        Ok(committer)
    }

    /// The answer is true once the change is on the disk.
    pub fn submit(&self, change: Change) -> oneshot::Receiver<bool> {
        let (waiter, answer) = oneshot::channel();
        // With the thread gone, the waiter is dropped, and that is an answer too.
        _ = self.changes.send((change, waiter));
        answer
    }
}
