//! What VMs share, and what each has made of it.

use std::fmt;
use std::time::Duration;

use forthwith_jit as jit;

/// How guest code is run. Every tier gives the same results, with one exception: on a portable machine, compiled code
/// may leave other values in the dead bytes between the two stacks. Only a program that reads past the top of a stack,
/// or a host that reads that memory or compares snapshots, can tell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tier {
    /// Never compiles.
    Interp,
    /// Compiles hot code on a background thread.
    #[default]
    Jit,
    /// Compiles everything at first use, in the foreground.
    Eager,
}

/// A compiler and its code cache. Clones are the same engine, and code compiled for one of its VMs serves all others
/// whose bytes match. It starts no thread until a VM has run for some milliseconds.
#[derive(Clone)]
pub struct Engine(pub(crate) jit::Engine);

impl Engine {
    /// An engine with a code cache of 64 MiB.
    pub fn new(tier: Tier) -> Self {
        Self::with_settings(tier, |_| {})
    }

    /// An engine that compiles the first code to get hot. That saves a long run some milliseconds, and costs a short
    /// one about one.
    pub fn for_long_runs(tier: Tier) -> Self {
        Self::with_settings(tier, |settings| settings.tuning.startup = 0)
    }

    /// An engine that retires its older code when the cache passes this many bytes.
    pub fn with_cache_limit(tier: Tier, bytes: usize) -> Self {
        Self::with_settings(tier, |settings| settings.cache_limit = bytes)
    }

    pub(crate) fn with_settings(tier: Tier, change: impl FnOnce(&mut jit::Settings)) -> Self {
        let mut settings = jit::Settings::new(match tier {
            Tier::Interp => jit::Tier::Interp,
            Tier::Jit => jit::Tier::Jit,
            Tier::Eager => jit::Tier::Eager,
        });
        change(&mut settings);
        Self(jit::Engine::new(settings))
    }

    /// How many bytes the code cache holds.
    pub fn cache_size(&self) -> usize {
        self.0.cache_size()
    }

    /// How many compilations have failed, as from a bug in the compiler or a passing lack of memory. Each leaves some
    /// code to the interpreter, and changes no result.
    pub fn compile_failures(&self) -> u64 {
        self.0.compile_failures()
    }

    /// Has each different failure of a compilation described to `report`, once, on the thread that compiled. An engine
    /// keeps the first function that it is given.
    pub fn on_compile_failure(&self, report: impl Fn(&str) + Send + Sync + 'static) {
        self.0.on_compile_failure(report);
    }

    /// Why the engine only interprets although its tier compiles, as on a host that refuses executable memory.
    pub fn fallback_reason(&self) -> Option<String> {
        self.0.fallback_reason()
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new(Tier::default())
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Engine").field("tier", &self.0.settings().tier).finish_non_exhaustive()
    }
}

/// What one VM has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Guest instructions that the interpreter ran.
    pub interpreted: u64,
    /// Guest instructions that compiled code stood for. Only the code of a Z80 or a 65C816 counts them.
    pub compiled: Option<u64>,
    /// Times that the interpreter handed over to compiled code.
    pub compiled_entries: u64,
    /// Times that compiled code met something unusual and handed back.
    pub side_exits: u64,
    /// The same by reason. This is for the command, and may change in any release.
    #[doc(hidden)]
    pub side_exit_reasons: jit::ExitCounts,
    /// Words, loops and regions compiled.
    pub units_compiled: u64,
    /// Units taken from the engine's cache instead.
    pub units_reused: u64,
    /// The size of the host code compiled.
    pub code_bytes: u64,
    /// Units dropped because a guest byte that they assumed changed.
    pub invalidations: u64,
    /// Time spent compiling, on any thread.
    pub compile_time: Duration,
    /// The clock cycles of a Z80 or a 65C816, once [they are counted](crate::Vm::count_cycles).
    pub cycles: Option<u64>,
}

impl Stats {
    pub(crate) fn of(runner: &dyn jit::Runner) -> Self {
        let stats = runner.stats();
        Self {
            interpreted: stats.interpreted,
            compiled: stats.compiled,
            compiled_entries: stats.compiled_entries,
            side_exits: stats.side_exits.total(),
            side_exit_reasons: stats.side_exits,
            units_compiled: stats.units_compiled,
            units_reused: stats.units_reused,
            code_bytes: stats.code_bytes,
            invalidations: stats.invalidations,
            compile_time: stats.compile_time,
            cycles: None,
        }
    }
}

impl std::ops::AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.interpreted += other.interpreted;
        self.compiled = self.compiled.into_iter().chain(other.compiled).reduce(|one, other| one + other);
        self.compiled_entries += other.compiled_entries;
        self.side_exits += other.side_exits;
        self.side_exit_reasons += other.side_exit_reasons;
        self.units_compiled += other.units_compiled;
        self.units_reused += other.units_reused;
        self.code_bytes += other.code_bytes;
        self.invalidations += other.invalidations;
        self.compile_time += other.compile_time;
        self.cycles = self.cycles.into_iter().chain(other.cycles).reduce(|one, other| one + other);
    }
}
