//! When code is compiled, compiled again and given up, for both compilers. `docs/tiering.md` gives the reasons.
//!
//! The [`Policy`] only decides: it is told of events and of the time, and answers with actions. [`Units`] carries out
//! what is the same for both compilers, and tells the policy of it.

mod budget;
mod clock;
pub mod cost;
mod policy;
mod tuning;
mod units;
mod volatility;

pub use self::clock::{Clock, Ticks};
pub use self::policy::{Action, Novelty, Policy, Setback, SiteKind, Watching};
pub use self::tuning::{RecordingLimit, Schedule, Tuning};
pub use self::units::{Finished, Units};
pub use self::volatility::{Stability, Volatility};
