//! What the VMs of an engine share: the compiler's thread, the code cache, and the record of failures.

use std::any::Any;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};

use super::backend::Backend;
use super::cache::Cache;
use super::compilation::Compilation;
use super::failure::{CompileError, contain_panics};
use super::unit::{Keep, Key, Listing, Unit};
use super::worker::{self, Worker};
use crate::debug::{DebugOptions, InjectedFault};

/// A bug tends to strike many units alike. Past this many different messages, failures are only counted.
const MOST_REPORTS: usize = 16;

/// A handle. Nothing is set up until the first job, so a short run pays nothing.
#[derive(Clone)]
pub struct Compiler(Arc<Shared>);

type Reporter = Box<dyn Fn(&str) + Send + Sync>;

struct Shared {
    options: DebugOptions,
    keep: Keep,
    cache: Mutex<Cache>,
    /// Every unit so far, if `keep` asks for that.
    kept: Mutex<Vec<Arc<Unit>>>,
    retirements: AtomicU64,
    has_started: AtomicBool,
    jobs: AtomicU32,
    units: AtomicU32,
    /// Backends that no compilation is using.
    backends: Mutex<Vec<Backend>>,
    /// `None` if it could not start.
    worker: OnceLock<Option<Worker<Request>>>,
    permanent_failure: OnceLock<CompileError>,
    failures: AtomicU64,
    /// The first line of each different failure.
    reported: Mutex<Vec<String>>,
    reporter: OnceLock<Reporter>,
}

/// Compiles one unit from its own copy of what it needs.
pub trait Job: Send {
    /// The guest address that names the unit in messages.
    fn address(&self) -> u32;
    /// `None` declines.
    fn compile(self: Box<Self>, compilation: &mut Compilation) -> Result<Option<Unit>, CompileError>;
}

struct Request {
    job: Box<dyn Job>,
    compiler: Weak<Shared>,
    result: Weak<OnceLock<Compiled>>,
}

/// What came of a [`Job`]. The unit is in the cache already.
pub struct Compiled {
    pub unit: Result<Option<Arc<Unit>>, CompileError>,
    /// For statistics. No decision depends on it.
    pub time: Duration,
}

/// A job that may still be running. Dropping it cancels the job if it has not started.
pub struct Pending(Arc<OnceLock<Compiled>>);

impl Pending {
    #[inline]
    pub fn result(&self) -> Option<&Compiled> {
        self.0.get()
    }
}

impl Compiler {
    pub fn new(cache_limit: usize, keep: Keep, options: DebugOptions) -> Self {
        Self(Arc::new(Shared {
            options,
            keep,
            cache: Mutex::new(Cache::new(cache_limit)),
            kept: Mutex::default(),
            retirements: AtomicU64::new(0),
            has_started: AtomicBool::new(false),
            jobs: AtomicU32::new(0),
            units: AtomicU32::new(0),
            backends: Mutex::default(),
            worker: OnceLock::new(),
            permanent_failure: OnceLock::new(),
            failures: AtomicU64::new(0),
            reported: Mutex::default(),
            reporter: OnceLock::new(),
        }))
    }

    pub fn options(&self) -> &DebugOptions {
        &self.0.options
    }

    /// Whether any VM has given it a job.
    pub fn has_started(&self) -> bool {
        self.0.has_started.load(Ordering::Relaxed)
    }

    /// Whether its thread can run beside a guest's. False until that thread has started.
    pub fn has_spare_core(&self) -> bool {
        self.0.worker.get().and_then(Option::as_ref).is_some_and(Worker::has_spare_core)
    }

    /// Why nothing can be compiled on this host, once that is known.
    #[inline]
    pub fn permanent_failure(&self) -> Option<&CompileError> {
        self.0.permanent_failure.get()
    }

    /// How many compilations have failed for any other reason.
    pub fn failures(&self) -> u64 {
        self.0.failures.load(Ordering::Relaxed)
    }

    /// Has each different failure passed to `report`, once, on the thread that compiled. Only the first call counts.
    pub fn report_failures_to(&self, report: Reporter) {
        _ = self.0.reporter.set(report);
    }

    pub fn cache_size(&self) -> usize {
        lock(&self.0.cache).size()
    }

    /// The newest unit for this key, compiled for any VM, that `fits`.
    pub fn find(&self, key: Key, fits: impl Fn(&Unit) -> bool) -> Option<Arc<Unit>> {
        lock(&self.0.cache).find(key, fits)
    }

    pub fn withdraw(&self, unit: &Arc<Unit>) {
        lock(&self.0.cache).withdraw(unit);
    }

    /// The kept units of the compiler whose details are a `T`, oldest first.
    pub fn kept_units<T: Any>(&self) -> Vec<Arc<Unit>> {
        lock(&self.0.kept).iter().filter(|unit| unit.has_details::<T>()).cloned().collect()
    }

    /// A number that changes whenever units have been retired.
    #[inline]
    pub fn retirements(&self) -> u64 {
        self.0.retirements.load(Ordering::Acquire)
    }

    /// Starts a job. Unless it is for the background and there is a thread to be had, it is done on return.
    pub fn submit(&self, job: Box<dyn Job>, in_background: bool) -> Pending {
        self.0.has_started.store(true, Ordering::Relaxed);
        let result = Arc::new(OnceLock::new());
        let request = Request { job, compiler: Arc::downgrade(&self.0), result: Arc::downgrade(&result) };
        match if in_background { self.0.worker.get_or_init(|| Worker::start(Request::serve)) } else { &None } {
            Some(worker) => worker.send(request),
            // The guest's thread may have a small stack, and compiled frames on it.
            None => stacker::maybe_grow(worker::STACK_SIZE / 2, worker::STACK_SIZE, || request.serve()),
        }
        Pending(result)
    }
}

impl Request {
    /// Never panics, so the thread lives and every job gets its result.
    fn serve(self) {
        let (Some(compiler), Some(result)) = (self.compiler.upgrade(), self.result.upgrade()) else { return };
        let (start, address) = (Instant::now(), self.job.address());
        let unit = contain_panics(|| compiler.compile(self.job));
        if let Err(error) = &unit {
            _ = contain_panics(|| {
                compiler.note_failure(error, address);
                Ok(())
            });
        }
        result.get_or_init(|| Compiled { unit, time: start.elapsed() });
    }
}

impl Shared {
    fn compile(&self, job: Box<dyn Job>) -> Result<Option<Arc<Unit>>, CompileError> {
        let is_past_limit = self.options.unit_limit.is_some_and(|limit| self.units.load(Ordering::Relaxed) >= limit);
        if is_past_limit || self.permanent_failure.get().is_some() {
            return Ok(None);
        }
        let number = self.jobs.fetch_add(1, Ordering::Relaxed).wrapping_add(1);
        let fault = self.options.fault.filter(|_| self.options.faulty_job.is_none_or(|faulty| faulty == number));
        assert!(fault != Some(InjectedFault::Thread), "a fault was injected into the compiler's thread");

        // After a failure the backend is dropped, since it may be in any state.
        let idle = lock(&self.backends).pop();
        let mut backend = idle.map_or_else(|| Backend::new(self.options.verifies, self.keep == Keep::Listings), Ok)?;
        let (address, options) = (job.address(), DebugOptions { fault, ..self.options });
        let listing = (self.keep == Keep::Listings).then(Listing::default);
        let mut compilation = Compilation { backend: &mut backend, options, listing };
        let unit = job.compile(&mut compilation)?.map(|unit| Arc::new(unit.with_listing(compilation.listing)));
        lock(&self.backends).push(backend);
        Ok(unit.inspect(|unit| self.publish(unit, address)))
    }

    fn publish(&self, unit: &Arc<Unit>, address: u32) {
        let number = self.units.fetch_add(1, Ordering::Relaxed) + 1;
        if self.options.logs_units {
            eprintln!("unit {number}: ${address:04x}, {} bytes", unit.code.size());
        }
        if self.keep >= Keep::Code {
            lock(&self.kept).push(Arc::clone(unit));
        }
        if lock(&self.cache).insert(unit) {
            self.retirements.fetch_add(1, Ordering::Release);
        }
    }

    fn note_failure(&self, error: &CompileError, address: u32) {
        if error.is_permanent() {
            self.permanent_failure.get_or_init(|| error.clone());
            return;
        }
        self.failures.fetch_add(1, Ordering::Relaxed);
        let cause = error.to_string().lines().next().unwrap_or_default().to_owned();
        let mut reported = lock(&self.reported);
        if reported.len() < MOST_REPORTS && !reported.contains(&cause) {
            let message = format!("the code at ${address:04x} stays interpreted, because {cause}");
            reported.push(cause);
            drop(reported);
            self.reporter.get().inspect(|report| report(&message));
        }
    }
}

/// A panic elsewhere cannot leave any of these lists half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
