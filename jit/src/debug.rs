//! Switches for whoever works on a compiler. `docs/debugging-the-compilers.md` shows how to use them.

use std::str::FromStr;

use thiserror::Error;

macro_rules! passes {
    ($($(#[$doc:meta])* $pass:ident = $name:literal,)*) => {
        /// A step of either compiler, or an optimisation within one.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Pass {
            $($(#[$doc])* $pass),*
        }

        impl Pass {
            pub const ALL: &[Self] = &[$(Self::$pass),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$pass => $name),*
                }
            }
        }
    };
}

passes! {
    /// Builds the IR, in both compilers.
    Frontend = "frontend",
    /// Inlines callees that could be called instead.
    Inline = "inline",
    /// Leaves out the branches that were never taken, and predicts the targets of `EXECUTE`.
    Speculate = "speculate",
    Select = "select",
    Simplify = "simplify",
    Bounds = "bounds",
    Arrays = "arrays",
    /// Adds depth checks, polls and the count of work.
    Checks = "checks",
    /// Leaves the poll out of loops that are sure to end soon.
    ElidePolls = "elide-polls",
    /// Has the host do the work of loops that fill or copy.
    BlockMoves = "block-moves",
    /// In both compilers.
    Unroll = "unroll",
    DeadStores = "dead-stores",
    /// Specialises a region's code to the value of the Forth IP.
    FoldThreads = "fold-threads",
    /// Specialises it to stack pointers that never varied.
    FixStacks = "fix-stacks",
    LazyRegisters = "lazy-registers",
    /// Chooses where in a cache line a function starts.
    Placement = "placement",
}

impl Pass {
    /// Whether code is still right without it.
    pub fn is_optional(self) -> bool {
        !matches!(self, Self::Frontend | Self::Checks)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PassSet(u32);

impl PassSet {
    pub fn contains(self, pass: Pass) -> bool {
        self.0 >> pass as u32 & 1 == 1
    }

    pub fn insert(&mut self, pass: Pass) {
        self.0 |= 1 << pass as u32;
    }
}

/// A way for a compilation to go wrong on purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InjectedFault {
    /// A panic in this pass.
    Panic(Pass),
    /// A panic on the compiler's thread, outside any pass.
    Thread,
    Verifier,
    SizeLimit,
    Allocation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DebugOptions {
    pub disabled: PassSet,
    /// The passes after which a listing shows the IR. It always shows the IR at the end.
    pub printed: PassSet,
    /// Only this many units are compiled.
    pub unit_limit: Option<u32>,
    /// Names each unit on standard error.
    pub logs_units: bool,
    /// Tells of each recording and each eviction there.
    pub logs_events: bool,
    /// Checks the IR after each pass, and runs Cranelift's verifier.
    pub verifies: bool,
    /// A failed compilation panics on the guest's thread.
    pub is_strict: bool,
    pub fault: Option<InjectedFault>,
    /// The one compilation that the fault strikes, counted from 1. Otherwise it strikes all.
    pub faulty_job: Option<u32>,
    /// Makes the same decisions in every run, whatever else the host is doing.
    pub is_repeatable: bool,
    /// Code is compiled at once when it has run this often, so that a short program has some.
    pub threshold: Option<u16>,
}

impl Default for DebugOptions {
    fn default() -> Self {
        Self {
            disabled: PassSet::default(),
            printed: PassSet::default(),
            unit_limit: None,
            logs_units: false,
            logs_events: false,
            verifies: cfg!(debug_assertions),
            is_strict: cfg!(feature = "strict"),
            fault: None,
            faulty_job: None,
            is_repeatable: false,
            threshold: None,
        }
    }
}

#[derive(Clone, Debug, Error, PartialEq, Eq)]
pub enum DebugOptionError {
    #[error(
        "there is no option `{0}`; the options are no-PASS, print=PASS, print=all, units=N, hot=N, log, events, \
         repeatable, verify, strict and inject=FAULT[@N]"
    )]
    Unknown(String),
    #[error("there is no pass `{name}`; the passes are {}", pass_names())]
    UnknownPass { name: String },
    #[error("there is no fault `{0}`; the faults are thread, verifier, size, allocation and the name of a pass")]
    UnknownFault(String),
    #[error("the pass `{}` cannot be switched off", .0.name())]
    Required(Pass),
    #[error("`{0}` is not a number")]
    Number(String),
}

/// Options are separated by commas.
impl FromStr for DebugOptions {
    type Err = DebugOptionError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let mut options = Self::default();
        text.split(',').filter(|option| !option.is_empty()).try_for_each(|option| options.set(option))?;
        Ok(options)
    }
}

impl DebugOptions {
    fn set(&mut self, option: &str) -> Result<(), DebugOptionError> {
        match option.split_once('=').unwrap_or((option, "")) {
            ("log", "") => self.logs_units = true,
            ("events", "") => self.logs_events = true,
            ("repeatable", "") => self.is_repeatable = true,
            ("verify", "") => self.verifies = true,
            ("strict", "") => self.is_strict = true,
            ("units", limit) => self.unit_limit = Some(number(limit)?),
            ("hot", runs) => self.threshold = Some(number(runs)?),
            ("print", "all") => Pass::ALL.iter().for_each(|&pass| self.printed.insert(pass)),
            ("print", name) => self.printed.insert(name.parse()?),
            ("inject", fault) => {
                let (fault, job) = fault.split_once('@').map_or((fault, None), |(fault, job)| (fault, Some(job)));
                (self.fault, self.faulty_job) = (Some(fault.parse()?), job.map(number).transpose()?);
                // The point of a fault is to see it survived.
                self.is_strict = false;
            }
            (switch, "") if let Some(name) = switch.strip_prefix("no-") => match name.parse::<Pass>()? {
                pass if pass.is_optional() => self.disabled.insert(pass),
                pass => return Err(DebugOptionError::Required(pass)),
            },
            _ => return Err(DebugOptionError::Unknown(option.into())),
        }
        Ok(())
    }
}

fn pass_names() -> String {
    Vec::from_iter(Pass::ALL.iter().map(|pass| pass.name())).join(", ")
}

fn number<T: FromStr>(text: &str) -> Result<T, DebugOptionError> {
    text.parse().map_err(|_| DebugOptionError::Number(text.into()))
}

impl FromStr for Pass {
    type Err = DebugOptionError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let found = Self::ALL.iter().find(|pass| pass.name() == name);
        found.copied().ok_or_else(|| DebugOptionError::UnknownPass { name: name.into() })
    }
}

impl FromStr for InjectedFault {
    type Err = DebugOptionError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Ok(match name {
            "thread" => Self::Thread,
            "verifier" => Self::Verifier,
            "size" => Self::SizeLimit,
            "allocation" => Self::Allocation,
            _ => Self::Panic(name.parse().map_err(|_| DebugOptionError::UnknownFault(name.into()))?),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_are_parsed() {
        let options: DebugOptions = "no-unroll,units=3,inject=select@2,repeatable".parse().unwrap();
        assert!(options.disabled.contains(Pass::Unroll) && !options.disabled.contains(Pass::Select));
        assert_eq!((options.unit_limit, options.is_repeatable), (Some(3), true));
        assert_eq!((options.fault, options.faulty_job), (Some(InjectedFault::Panic(Pass::Select)), Some(2)));
    }

    #[test]
    fn mistakes_are_named() {
        let error = |text: &str| text.parse::<DebugOptions>().unwrap_err().to_string();
        assert!(error("no-unrol").starts_with("there is no pass `unrol`; the passes are frontend, inline"));
        assert_eq!(error("no-checks"), "the pass `checks` cannot be switched off");
        assert_eq!(error("units=many"), "`many` is not a number");
        assert!(error("log=1").starts_with("there is no option `log=1`"));
    }
}
