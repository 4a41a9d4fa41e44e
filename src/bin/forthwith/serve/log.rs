//! The log. A thread of its own writes it, and lines are dropped when that falls behind, so nothing waits for a reader.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::time::Duration;

use tracing::level_filters::LevelFilter;

use crate::failure::Failure;
use crate::hosting::no_thread;

const MOST_WAITING: usize = 4096;
/// How long a server that is ending waits for its last lines to be read.
const PATIENCE: Duration = Duration::from_secs(1);

pub static DROPPED_LINES: AtomicU64 = AtomicU64::new(0);

/// Dropping it writes the lines that are waiting.
pub struct Log {
    queue: Arc<Queue>,
    has_ended: Receiver<()>,
}

/// `None` follows the last line.
struct Queue(SyncSender<Option<Vec<u8>>>);

impl Log {
    pub fn start(level: LevelFilter) -> Result<Self, Failure> {
        let ((queue, lines), (end, has_ended)) = (mpsc::sync_channel(MOST_WAITING), mpsc::channel());
        let thread = std::thread::Builder::new().name("log".into());
        let write = move || {
            write_all(&lines);
            end.send(())
        };
        thread.spawn(write).map_err(no_thread)?;
        let queue = Arc::new(Queue(queue));
        let log = tracing_subscriber::fmt().json().flatten_event(true).with_target(false).log_internal_errors(false);
        // Not `init`, which would also take in Cranelift's log, with the text of every function that it compiles.
        let log = log.with_max_level(level).with_writer(Arc::clone(&queue)).finish();
        tracing::subscriber::set_global_default(log).map_err(Failure::usage)?;
        std::panic::set_hook(Box::new(|panic| tracing::error!(%panic, "internal error")));
        Ok(Self { queue, has_ended })
    }
}

fn write_all(lines: &Receiver<Option<Vec<u8>>>) {
    let mut reported = 0;
    loop {
        let line = lines.try_recv().or_else(|_| {
            let dropped = DROPPED_LINES.load(Relaxed);
            if dropped > reported {
                tracing::warn!(lines = dropped - reported, "the log was not read in time, and has dropped lines");
                reported = dropped;
            }
            lines.recv()
        });
        let Ok(Some(line)) = line else { return };
        _ = io::stderr().write_all(&line);
    }
}

/// Each write is a whole line.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.0.try_send(Some(line.into())).is_err() {
            DROPPED_LINES.fetch_add(1, Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        _ = self.queue.0.try_send(None);
        _ = self.has_ended.recv_timeout(PATIENCE);
    }
}
