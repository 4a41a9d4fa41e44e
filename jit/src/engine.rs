//! What VMs share: settings, the compiler's thread and the code cache.

use crate::code::compiler::Compiler;
use crate::code::unit::Keep;
use crate::debug::DebugOptions;
use crate::tiering::{Schedule, Tuning};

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
    pub tuning: Tuning,
    pub keep: Keep,
    pub debug: DebugOptions,
}

impl Settings {
    pub fn new(tier: Tier) -> Self {
        let tuning = if tier == Tier::Eager { Tuning::EAGER } else { Tuning::DEFAULT };
        Self { tier, cache_limit: 64 << 20, tuning, keep: Keep::Nothing, debug: DebugOptions::default() }
    }
}

/// A handle to an engine. Nothing is set up until the first code gets hot, so a short run pays nothing.
#[derive(Clone)]
pub struct Engine {
    settings: Settings,
    pub(crate) compiler: Compiler,
}

impl Engine {
    pub fn new(mut settings: Settings) -> Self {
        if let (Tier::Jit, Some(runs)) = (settings.tier, settings.debug.threshold) {
            let runs = runs.max(1).into();
            settings.tuning = Tuning { hot_loop: runs, hot_word: runs, hot_jump_target: runs, ..Tuning::IMMEDIATE };
        }
        if settings.debug.is_repeatable && settings.tuning.schedule == Schedule::Background {
            settings.tuning.schedule = Schedule::Repeatable;
        }
        Self { settings, compiler: Compiler::new(settings.cache_limit, settings.keep, settings.debug) }
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Why this engine has given up compiling and only interprets, if it has.
    pub fn fallback_reason(&self) -> Option<String> {
        self.compiler.permanent_failure().map(ToString::to_string)
    }

    /// How many compilations have failed, each of which has left some code to the interpreter.
    pub fn compile_failures(&self) -> u64 {
        self.compiler.failures()
    }

    /// Has each different failure passed to `report`, once, on the thread that compiled. Only the first call counts.
    pub fn on_compile_failure(&self, report: impl Fn(&str) + Send + Sync + 'static) {
        self.compiler.report_failures_to(Box::new(report));
    }

    /// The bytes that count towards [`Settings::cache_limit`].
    pub fn cache_size(&self) -> usize {
        self.compiler.cache_size()
    }
}
