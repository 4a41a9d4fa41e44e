//! Engines with settings that the library's interface does not offer.

use forthwith_jit::{DebugOptions, Keep, Tuning};

use crate::{Engine, Tier};

#[derive(Clone, Copy)]
pub enum Purpose {
    Running,
    /// As [`Engine::for_long_runs`].
    LongRun,
    /// As [`Engine::with_cache_limit`].
    Hosting {
        cache_limit: usize,
    },
    /// No code is freed, so that each host address belongs to one unit for good.
    KeepingCode,
    /// Whatever gets hot is compiled at once and kept as text, so that the same run gives the same listings.
    Listing,
}

pub fn engine(tier: Tier, purpose: Purpose, debug: DebugOptions) -> Engine {
    Engine::with_settings(tier, |settings| {
        settings.debug = debug;
        match purpose {
            Purpose::Running => {}
            Purpose::LongRun => settings.tuning.startup = 0,
            Purpose::Hosting { cache_limit } => settings.cache_limit = cache_limit,
            Purpose::KeepingCode => settings.keep = Keep::Code,
            Purpose::Listing => {
                settings.keep = Keep::Listings;
                // A repeatable run is to be shown as it goes, since its unit numbers are what a bisection has found.
                if tier == Tier::Jit && !debug.is_repeatable {
                    settings.tuning = Tuning::IMMEDIATE;
                }
            }
        }
    })
}
