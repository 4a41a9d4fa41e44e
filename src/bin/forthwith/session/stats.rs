//! `--stats`.

use std::collections::BTreeMap;
use std::time::Duration;

use clap::ValueEnum;
use forthwith::inspect::ExitKind;
use forthwith::{Engine, Stats};

use crate::failure::{print_error, warn};
use crate::options::GuestOptions;

/// Where the time of a command's one guest went.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub run_time: Duration,
    pub compiled_share: Option<f64>,
}

impl GuestOptions {
    /// Says on standard error what was asked for, and what the user should know of the engine.
    pub fn report(&self, engine: &Engine, stats: Stats) {
        self.report_timed(engine, stats, None, None);
    }

    pub(super) fn report_timed(&self, engine: &Engine, stats: Stats, timing: Option<Timing>, steps: Option<u64>) {
        if let Some(reason) = engine.fallback_reason() {
            warn(format_args!("guest code was only interpreted: {reason}"));
        }
        let cycles = stats.cycles.filter(|_| self.counts_cycles());
        if self.stats {
            let reasons = ExitKind::ALL.map(|kind| (kind.name(), stats.side_exit_reasons.of(kind)));
            let mut object = serde_json::json!({
                "tier": self.tier.to_possible_value().as_ref().map(|value| value.get_name()),
                "interpreted": stats.interpreted,
                "compiled": stats.compiled,
                "compiled_entries": stats.compiled_entries,
                "side_exits": stats.side_exits,
                "side_exit_reasons": BTreeMap::from_iter(reasons.into_iter().filter(|&(_, count)| count > 0)),
                "compile_failures": engine.compile_failures(),
                "units_compiled": stats.units_compiled,
                "units_reused": stats.units_reused,
                "code_bytes": stats.code_bytes,
                "invalidations": stats.invalidations,
                "compile_micros": stats.compile_time.as_micros() as u64,
                "run_micros": timing.map(|timing| timing.run_time.as_micros() as u64),
                "compiled_share": timing.and_then(|timing| timing.compiled_share).map(|share| (share * 1e3).round() / 1e3),
            });
            if let Some(cycles) = cycles {
                object["cycles"] = cycles.into();
            }
            if let Some(steps) = steps {
                object["steps"] = steps.into();
            }
            print_error(object);
        } else if let Some(cycles) = cycles {
            print_error(self.describe_cycles(cycles));
        }
    }

    /// With their time, if a rate is given.
    pub fn describe_cycles(&self, cycles: u64) -> String {
        let time = self.clock.map(|rate| format!(", {} at {} MHz", show_time(cycles, rate), rate / 1e6));
        format!("{cycles} cycles{}", time.unwrap_or_default())
    }
}

pub fn show_time(cycles: u64, rate: f64) -> String {
    format!("{:.3?}", Duration::from_secs_f64(cycles as f64 / rate))
}
