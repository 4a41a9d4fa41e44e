//! The compiler's thread.

use std::sync::mpsc;

/// The compilers recurse over expressions and trees of paths, to a bounded depth.
pub const STACK_SIZE: usize = 4 << 20;

/// Serves requests in order, until this is dropped.
pub struct Worker<T> {
    queue: mpsc::Sender<T>,
    has_spare_core: bool,
    affinity: affinity::Affinity,
}

impl<T: Send + 'static> Worker<T> {
    /// `None` if the host has no thread to give. `serve` must not panic.
    pub fn start(serve: fn(T)) -> Option<Self> {
        let ((queue, requests), (introduce, introduction)) = (mpsc::channel(), mpsc::sync_channel(1));
        let thread = std::thread::Builder::new().name("forthwith-jit".into()).stack_size(STACK_SIZE);
        let work = move || {
            _ = introduce.send(affinity::Affinity::of_this_thread());
            requests.into_iter().for_each(serve);
        };
        thread.spawn(work).ok()?;
        let has_spare_core = std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        Some(Self { queue, has_spare_core, affinity: introduction.recv().ok()? })
    }

    pub fn has_spare_core(&self) -> bool {
        self.has_spare_core
    }

    pub fn send(&self, request: T) {
        self.affinity.avoid_this_cpu();
        _ = self.queue.send(request);
    }
}

/// Linux tends to wake a thread on the CPU that woke it. There the compiler would wait some milliseconds for its turn,
/// and then hold up the guest, while other CPUs are idle.
#[cfg(target_os = "linux")]
mod affinity {
    use rustix::thread::{CpuSet, Pid, gettid, sched_getaffinity, sched_getcpu, sched_setaffinity};

    pub struct Affinity {
        thread: Pid,
    }

    impl Affinity {
        pub fn of_this_thread() -> Self {
            Self { thread: gettid() }
        }

        /// Leaves the thread every CPU that the caller may use but the one that it is on, unless that is the only one.
        pub fn avoid_this_cpu(&self) {
            let cpu = sched_getcpu();
            if let Ok(mut others) = sched_getaffinity(None)
                && others.count() > 1
                && cpu < CpuSet::MAX_CPU
            {
                others.unset(cpu);
                _ = sched_setaffinity(Some(self.thread), &others);
            }
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod affinity {
    pub struct Affinity;

    impl Affinity {
        pub fn of_this_thread() -> Self {
            Self
        }

        pub fn avoid_this_cpu(&self) {}
    }
}
