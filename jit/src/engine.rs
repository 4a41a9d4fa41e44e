//! What VMs share: settings, the compiler thread and the code cache.

use std::any::Any;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};

use forthwith_runtime::board::Board;
use forthwith_runtime::cvm::Cvm;

use crate::backend::{Backend, BackendError};
use crate::cache::Cache;
use crate::inspect::Keep;
use crate::region::BoardRunner;
use crate::runner::{Interpreted, Runner};
use crate::unit::{Key, Unit};
use crate::word::WordRunner;
use crate::worker::Worker;

/// How guest code is run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Tier {
    /// Never compiles.
    Interp,
    /// Compiles hot code on a background thread.
    #[default]
    Jit,
    /// Compiles everything at first use, in the foreground.
    Eager,
}

#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Settings {
    pub tier: Tier,
    /// The most bytes that compiled code may hold. Past it, the older half is retired.
    pub cache_limit: usize,
    /// Runs Cranelift's slow checks on all generated IR.
    pub verify: bool,
    /// Makes [`Tier::Jit`] wait for the compiler, so that a run can be repeated exactly.
    pub foreground: bool,
    /// How many instructions a guest must have run before the compiler's thread is started for it. Starting and ending
    /// that thread takes about as long as a whole short run.
    pub patience: u64,
    pub keep: Keep,
}

impl Settings {
    pub fn new(tier: Tier) -> Self {
        Self {
            tier,
            cache_limit: 64 << 20,
            verify: cfg!(debug_assertions),
            foreground: tier == Tier::Eager,
            patience: 2_000_000,
            keep: Keep::Nothing,
        }
    }
}

/// A handle to an engine. Nothing is set up until the first code gets hot, so a short run pays nothing.
#[derive(Clone)]
pub struct Engine(Arc<Shared>);

struct Shared {
    settings: Settings,
    cache: Mutex<Cache>,
    /// Every unit so far, if [`Settings::keep`] asks for that.
    kept: Mutex<Vec<Arc<Unit>>>,
    retirements: AtomicU64,
    /// Backends that no compilation is using.
    backends: Mutex<Vec<Backend>>,
    /// `None` if it could not start.
    worker: OnceLock<Option<Worker<Request>>>,
    failure: OnceLock<BackendError>,
}

/// Compiles one unit from its own copy of what it needs. `None` declines.
pub(crate) type Job = Box<dyn FnOnce(&mut Backend) -> Result<Option<Unit>, BackendError> + Send>;

struct Request {
    job: Job,
    engine: Weak<Shared>,
    result: Weak<OnceLock<Compiled>>,
}

/// The outcome of a [`Job`]. The unit is in the cache already.
pub(crate) struct Compiled {
    pub unit: Option<Arc<Unit>>,
    pub time: Duration,
}

/// A job that may still be running. Dropping it cancels the job if it has not started.
pub(crate) struct Pending(Arc<OnceLock<Compiled>>);

impl Pending {
    #[inline]
    pub fn result(&self) -> Option<&Compiled> {
        self.0.get()
    }
}

impl Engine {
    pub fn new(settings: Settings) -> Self {
        Self(Arc::new(Shared {
            settings,
            cache: Mutex::new(Cache::new(settings.cache_limit)),
            kept: Mutex::default(),
            retirements: AtomicU64::new(0),
            backends: Mutex::default(),
            worker: OnceLock::new(),
            failure: OnceLock::new(),
        }))
    }

    pub fn settings(&self) -> Settings {
        self.0.settings
    }

    /// Why this engine has given up compiling and only interprets, if it has.
    pub fn fallback_reason(&self) -> Option<String> {
        self.0.failure.get().map(BackendError::to_string)
    }

    /// The bytes that count towards [`Settings::cache_limit`].
    pub fn cache_size(&self) -> usize {
        lock(&self.0.cache).size()
    }

    /// Runs a portable machine in this engine's tier.
    pub fn cvm_runner(&self, cvm: Cvm) -> io::Result<Box<dyn Runner>> {
        Ok(match self.0.settings.tier {
            Tier::Interp => Box::new(Interpreted(cvm)),
            Tier::Jit | Tier::Eager => Box::new(WordRunner::new(self.clone(), cvm)?),
        })
    }

    /// Runs a machine with a real CPU in this engine's tier.
    pub fn board_runner(&self, board: Board) -> Box<dyn Runner> {
        match self.0.settings.tier {
            Tier::Interp => Box::new(Interpreted(board)),
            Tier::Jit | Tier::Eager => Box::new(BoardRunner::new(self, board)),
        }
    }

    #[inline]
    pub(crate) fn has_failed(&self) -> bool {
        self.0.failure.get().is_some()
    }

    /// How many instructions a guest must have run before it is worth profiling.
    pub(crate) fn patience(&self) -> u64 {
        if self.0.settings.foreground || self.0.worker.get().is_some() { 0 } else { self.0.settings.patience }
    }

    /// The newest unit for this key, compiled for any VM, that `fits`.
    pub(crate) fn find(&self, key: Key, fits: impl Fn(&Unit) -> bool) -> Option<Arc<Unit>> {
        lock(&self.0.cache).find(key, fits)
    }

    /// The kept units of the compiler whose details are a `T`, oldest first.
    pub(crate) fn kept_units<T: Any>(&self) -> Vec<Arc<Unit>> {
        lock(&self.0.kept).iter().filter(|unit| unit.has_details::<T>()).cloned().collect()
    }

    /// A number that changes whenever units have been retired.
    #[inline]
    pub(crate) fn retirements(&self) -> u64 {
        self.0.retirements.load(Ordering::Acquire)
    }

    /// Starts a job. With [`Settings::foreground`], or with no thread to be had, it is done on return.
    pub(crate) fn submit(&self, job: Job) -> Pending {
        let result = Arc::new(OnceLock::new());
        let request = Request { job, engine: Arc::downgrade(&self.0), result: Arc::downgrade(&result) };
        let start = || Worker::start(Request::serve);
        match if self.0.settings.foreground { &None } else { self.0.worker.get_or_init(start) } {
            Some(worker) => worker.send(request),
            None => request.serve(),
        }
        Pending(result)
    }
}

impl Request {
    fn serve(self) {
        let (Some(engine), Some(result)) = (self.engine.upgrade(), self.result.upgrade()) else { return };
        let start = Instant::now();
        let unit = engine.compile(self.job).unwrap_or_else(|error| {
            engine.failure.get_or_init(|| error);
            None
        });
        result.get_or_init(|| Compiled { unit, time: start.elapsed() });
    }
}

impl Shared {
    fn compile(&self, job: Job) -> Result<Option<Arc<Unit>>, BackendError> {
        if self.failure.get().is_some() {
            return Ok(None);
        }
        let idle = lock(&self.backends).pop();
        let mut backend = idle.map_or_else(|| Backend::new(self.settings), Ok)?;
        let unit = job(&mut backend)?.map(Arc::new);
        lock(&self.backends).push(backend);
        if self.settings.keep >= Keep::Code {
            lock(&self.kept).extend(unit.clone());
        }
        if unit.as_ref().is_some_and(|unit| lock(&self.cache).insert(unit)) {
            self.retirements.fetch_add(1, Ordering::Release);
        }
        Ok(unit)
    }
}

/// A panic elsewhere cannot leave the cache or the list of backends half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
