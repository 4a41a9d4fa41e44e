//! Shares a fixed number of threads among running VMs, a slice at a time.
//!
//! Most requests end within their first slice, which runs on the network thread that read them: a handover would cost
//! more than they do, and they never wait behind a long one. Later slices take turns on a pool.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::refusal::Refusal;
use crate::hosting::lock;

const FIRST_SLICE: Duration = Duration::from_millis(1);
const SLICE: Duration = Duration::from_millis(4);
/// The numbers of slices at which work moves to the next queue. The queues take turns, so young work gets its share of
/// the pool however much old work there is.
const AGES: [u32; 2] = [2, 10];

pub struct Scheduler(Arc<Pool>);

#[derive(Default)]
struct Pool {
    queues: Mutex<Queues>,
    has_work: Condvar,
}

#[derive(Default)]
struct Queues {
    by_age: [VecDeque<Box<dyn FnOnce() + Send>>; AGES.len() + 1],
    last_served: usize,
}

/// How many slices a piece of work has had.
#[derive(Clone, Copy, Default)]
pub struct Age(u32);

impl Scheduler {
    pub fn start(threads: usize) -> io::Result<Self> {
        let pool = Arc::new(Pool::default());
        for pool in std::iter::repeat_n(Arc::clone(&pool), threads) {
            std::thread::Builder::new().name("guests".into()).spawn(move || pool.work())?;
        }
        Ok(Self(pool))
    }

    /// Has `run` work until the time that it is given. If it panics, or the caller has left, `work` is dropped.
    pub async fn slice<W: Send + 'static, T: Send + 'static>(
        &self,
        age: &mut Age,
        mut work: W,
        run: fn(&mut W, Instant) -> T,
    ) -> Result<(W, T), Refusal> {
        let slices = std::mem::replace(age, Age(age.0.saturating_add(1))).0;
        let attempt = move |time: Duration| {
            let outcome = catch_unwind(AssertUnwindSafe(move || (run(&mut work, Instant::now() + time), work)));
            outcome.map(|(outcome, work)| (work, outcome)).or(Err(Refusal::Internal))
        };
        if slices == 0 {
            return attempt(FIRST_SLICE);
        }
        let (sender, outcome) = oneshot::channel();
        let turn = Box::new(move || {
            // The caller measures what the guest has taken. On a busy host, turns would otherwise run far ahead of that.
            let (receipt, received) = mpsc::channel::<()>();
            _ = sender.send((attempt(SLICE), receipt));
            _ = received.recv();
        });
        lock(&self.0.queues).by_age[AGES.partition_point(|&age| age <= slices)].push_back(turn);
        self.0.has_work.notify_one();
        outcome.await.map_or(Err(Refusal::Internal), |(outcome, _receipt)| outcome)
    }
}

impl Pool {
    fn work(&self) {
        loop {
            let is_idle = |queues: &mut Queues| queues.by_age.iter().all(VecDeque::is_empty);
            let turn =
                self.has_work.wait_while(lock(&self.queues), is_idle).unwrap_or_else(PoisonError::into_inner).next();
            turn.into_iter().for_each(|turn| turn());
        }
    }
}

impl Queues {
    fn next(&mut self) -> Option<Box<dyn FnOnce() + Send>> {
        (0..self.by_age.len()).find_map(|_| {
            self.last_served = (self.last_served + 1) % self.by_age.len();
            self.by_age[self.last_served].pop_front()
        })
    }
}
