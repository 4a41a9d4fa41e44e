//! The ways in which a compilation can fail. None of them ends the guest's run.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use target_lexicon::Triple;
use thiserror::Error;

#[derive(Clone, Debug, Error)]
pub enum CompileError {
    #[error("Cranelift cannot compile for this host ({triple}): {cause}")]
    UnsupportedHost { triple: Triple, cause: String },
    #[error("the host refused executable memory: {0}")]
    NoExecutableMemory(String),
    #[error("there was no memory for the code: {0}")]
    Allocation(String),
    #[error("the IR is invalid after the pass `{pass}`: {cause}")]
    InvalidIr { pass: &'static str, cause: String },
    #[error("Cranelift refused the code: {0}")]
    Cranelift(String),
    #[error("the compiler panicked: {0}")]
    Panic(String),
}

impl CompileError {
    /// Whether every other compilation on this host would fail too.
    pub fn is_permanent(&self) -> bool {
        matches!(self, Self::UnsupportedHost { .. } | Self::NoExecutableMemory(_))
    }
}

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
    static LAST_LOCATION: Cell<Option<String>> = const { Cell::new(None) };
}

/// Turns a panic in `work` into an error. Whatever `work` was changing must not be used after one.
pub fn contain_panics<T>(work: impl FnOnce() -> Result<T, CompileError>) -> Result<T, CompileError> {
    let was_contained = IS_CONTAINED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    IS_CONTAINED.set(was_contained);
    outcome.unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
        let location = LAST_LOCATION.take().map(|location| format!(", at {location}")).unwrap_or_default();
        Err(CompileError::Panic(format!("{}{location}", text.unwrap_or("there is no message"))))
    })
}

/// Keeps the process's panic hook from printing the panics of compilations, which an engine reports by itself.
pub fn silence_compiler_panics() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if IS_CONTAINED.get() {
            LAST_LOCATION.set(panic.location().map(ToString::to_string));
        } else {
            previous(panic);
        }
    }));
}
