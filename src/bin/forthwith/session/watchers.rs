//! What looks on while a guest runs. An ordinary run has none of it.

use std::time::{Duration, Instant};

use forthwith::Vm;
use forthwith::inspect::Profile;

use super::perf_map::PerfMap;
use super::sampler::Sampler;
use super::stats::Timing;
use crate::failure::Failure;

#[derive(Default)]
pub struct Watchers {
    pub profile: Option<Profile>,
    perf_map: Option<PerfMap>,
    sampler: Option<Sampler>,
    run_time: Duration,
}

impl Watchers {
    /// The statistics do without samples on a host that cannot give any.
    pub fn new(takes_samples: bool, perf_map: Option<PerfMap>) -> Self {
        Self { sampler: takes_samples.then(Sampler::start).and_then(Result::ok), perf_map, ..Self::default() }
    }

    /// From now on each sample goes into [`profile`](Self::profile).
    pub fn start_profile(&mut self, vm: &Vm) -> Result<(), Failure> {
        let sampler = self.sampler.take().map_or_else(Sampler::start, Ok).map_err(Failure::usage)?;
        sampler.interrupt_with(vm.interrupter());
        (self.sampler, self.profile) = (Some(sampler), Some(Profile::default()));
        Ok(())
    }

    /// Runs the guest until it next pauses.
    pub fn run<T>(&mut self, vm: &mut Vm, until_pause: fn(&mut Vm) -> T) -> Result<T, Failure> {
        let start = Instant::now();
        let (outcome, host_pc) = match &self.sampler {
            Some(sampler) => sampler.during(|| until_pause(vm)),
            None => (until_pause(vm), None),
        };
        self.run_time += start.elapsed();
        if let Some((profile, host_pc)) = self.profile.as_mut().zip(host_pc) {
            profile.add(vm, host_pc);
        }
        self.perf_map.as_mut().map(|map| map.update(vm)).transpose()?;
        Ok(outcome)
    }

    pub(super) fn timing(&self) -> Timing {
        Timing { run_time: self.run_time, compiled_share: self.sampler.as_ref().and_then(Sampler::compiled_share) }
    }
}
