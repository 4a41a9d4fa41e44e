//! What the compilers can tell the tools that show their work. Nothing here is used while a guest runs.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::code::unit::{Listing, Unit};
use crate::tiering::{Setback, Units};

/// A runner's answers about its compiler. The defaults are those of one that has none.
pub trait Inspect {
    /// The units that the engine has [kept](crate::Keep) for this kind of machine, oldest first.
    fn kept_code(&self) -> Vec<Code> {
        Vec::new()
    }

    /// What now stands between these guest addresses and compiled code.
    fn obstacle(&self, _addresses: Range<u32>) -> Obstacle {
        Obstacle::NoCompiler
    }

    /// Has [`Tier::Eager`](crate::Tier::Eager) compile a word without running it, if its compiler can do that.
    fn compile_word(&mut self, _address: u32) {}
}

/// A unit, as one runner sees it.
#[derive(Clone)]
pub struct Code {
    pub(crate) unit: Arc<Unit>,
    /// The guest address that it is entered at: in a thread where that is known, or else in code.
    pub entry: u32,
    /// False once it has been replaced or invalidated.
    pub is_installed: bool,
}

impl Code {
    pub fn host_addresses(&self) -> Range<usize> {
        self.unit.code.address()..self.unit.code.address() + self.unit.code.size()
    }

    /// How many of these guest bytes are built into it.
    pub fn assumed_within(&self, addresses: &Range<u32>) -> usize {
        self.unit.footprint.assumed_within(addresses)
    }

    pub fn listing(&self) -> Option<&Listing> {
        self.unit.listing.as_deref()
    }
}

/// Why guest code is interpreted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    NoCompiler,
    /// The compiler has not been asked for it.
    Cold,
    Compiling,
    /// It is compiled now. Compiled code may still hand parts of it back.
    None,
    Tiny,
    Declined,
    Failed,
    /// A byte that its code assumed has changed.
    Changed {
        address: u32,
    },
    /// An instruction that compiled code leaves to the interpreter.
    Unusual {
        address: u32,
    },
    OverBudget,
    EnteringIsALoss,
}

impl Obstacle {
    /// What the policy knows of some sites that have no unit.
    pub(crate) fn of_sites<F: Default>(
        units: &Units<F>,
        interpreted: u64,
        mut sites: impl Iterator<Item = u64>,
    ) -> Self {
        let policy = &units.policy;
        let known = sites.find_map(|site| match policy.last_setback(site) {
            _ if policy.compiling() == Some(site) => Some(Self::Compiling),
            Some(Setback::Declined) => Some(Self::Declined),
            Some(Setback::Failed) => Some(Self::Failed),
            Some(Setback::Unprofitable) => Some(Self::EnteringIsALoss),
            Some(Setback::Invalidated) | None => None,
        });
        known.unwrap_or(if interpreted < units.startup() || !policy.has_credit() {
            Self::OverBudget
        } else {
            Self::Cold
        })
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NoCompiler => f.write_str("the compiler is off"),
            Self::Cold => f.write_str("it has not run often enough"),
            Self::Compiling => f.write_str("it was waiting for the compiler"),
            Self::None => f.write_str("it is compiled, but calls the runtime or exits to the interpreter"),
            Self::Tiny => f.write_str("it is too small to enter from the interpreter, and waits for a hot caller"),
            Self::Declined => f.write_str("the compiler declined it, as too small to pay or too involved to follow"),
            Self::Failed => f.write_str("the compiler failed on it"),
            Self::Changed { address } => write!(f, "the guest changes ${address:04x}, which its code relied on"),
            Self::Unusual { address } => write!(f, "the instruction at ${address:04x} is left to the interpreter"),
            Self::OverBudget => f.write_str("the run has not yet earned the time that compiling would take"),
            Self::EnteringIsALoss => f.write_str("compiled code did too little at each entry to pay for entering it"),
        }
    }
}
