//! Takes one VM's units through their life cycle: from a job or the cache, into the watch map, and out again.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;

use forthwith_runtime::Arena;

use super::policy::SiteId;
use super::{Clock, Policy, Schedule, Setback, Stability, Ticks, Tuning, Volatility, cost};
use crate::code::compiler::{Compiled, Compiler, Job, Pending};
use crate::code::installed::{Evicted, Installed};
use crate::code::unit::{Cause, Key, Unit};
use crate::stats::Stats;

/// The methods that evict return what they have evicted, and the runner must then unlink it from its own tables.
pub struct Units<F> {
    pub policy: Policy<F>,
    pub volatility: Volatility,
    pub stats: Stats,
    pub compiler: Compiler,
    installed: Installed,
    job: Option<Submitted>,
    retirements: u64,
}

struct Submitted {
    pending: Pending,
    time: Ticks,
    /// The host has replaced memory since, so that a mismatch is not the guest's doing.
    is_unloaded: bool,
}

/// A unit that a job has made.
pub enum Finished {
    /// It can be installed.
    Unit(Arc<Unit>),
    /// The guest has run on since its bytes were copied, and the unit no longer fits.
    Stale(Evicted),
}

impl<F: Default> Units<F> {
    pub fn new(compiler: &Compiler, tuning: Tuning, clock: Clock) -> Self {
        Self {
            policy: Policy::new(tuning, clock),
            volatility: Volatility::default(),
            stats: Stats::default(),
            compiler: compiler.clone(),
            installed: Installed::default(),
            job: None,
            retirements: compiler.retirements(),
        }
    }

    /// How many instructions the guest must have run before it is worth watching.
    #[inline]
    pub fn startup(&self) -> Ticks {
        match () {
            _ if self.compiler.permanent_failure().is_some() => Ticks::MAX,
            _ if self.compiler.has_started() => 0,
            _ => self.policy.tuning.startup,
        }
    }

    #[inline]
    pub fn advance(&mut self, clock: Clock) {
        if self.policy.advance(clock) {
            self.volatility.decay();
        }
    }

    #[inline]
    pub fn get(&self, site: SiteId) -> Option<&Arc<Unit>> {
        self.installed.get(site)
    }

    /// Whether [`invalidate`](Self::invalidate) or [`take_finished`](Self::take_finished) has something to do.
    #[inline]
    pub fn need_attention(&self, arena: &Arena) -> bool {
        arena.has_changes() || self.retirements != self.compiler.retirements() || self.result().is_some()
    }

    /// A unit from the cache that can be installed, assumes no byte less stable than `tolerated`, and `is_suitable`.
    pub fn find_cached(
        &mut self,
        key: Key,
        arena: &Arena,
        tolerated: Stability,
        is_suitable: impl Fn(&Unit) -> bool,
    ) -> Option<Arc<Unit>> {
        let is_volatile = |&(address, _): &(u32, u8)| self.volatility.stability(address) > tolerated;
        let compared = Cell::new(0);
        let found = self.compiler.find(key, |unit @ Unit { footprint, .. }| {
            compared.update(|bytes| bytes + footprint.assumed.len() as u64);
            footprint.conflict(arena).is_none() && !footprint.assumed.iter().any(is_volatile) && is_suitable(unit)
        });
        self.policy.spent(compared.get());
        self.stats.units_reused += u64::from(found.is_some());
        found
    }

    /// Starts a job, in place of any other.
    pub fn submit(&mut self, site: SiteId, job: Box<dyn Job>) {
        self.policy.submitted(site);
        let pending = self.compiler.submit(job, self.policy.tuning.schedule == Schedule::Background);
        self.job = Some(Submitted { pending, time: self.policy.now(), is_unloaded: false });
    }

    #[inline]
    fn result(&self) -> Option<&Compiled> {
        let job = self.job.as_ref()?;
        let is_due = |compiled: &&Compiled| self.policy.now() >= job.time + estimated_cost(compiled);
        job.pending.result().filter(|compiled| self.policy.tuning.schedule != Schedule::Repeatable || is_due(compiled))
    }

    /// Ends the job if it is done, and gives its unit if it made one.
    ///
    /// # Panics
    /// If the job has failed, and the engine is strict.
    pub fn take_finished(&mut self, arena: &Arena) -> Option<Finished> {
        self.result()?;
        let job = self.job.take()?;
        let compiled = job.pending.result()?;
        let (finished, setback) = match &compiled.unit {
            Ok(Some(unit)) => {
                self.stats.units_compiled += 1;
                self.stats.code_bytes += unit.code.size() as u64;
                let unit = Arc::clone(unit);
                match unit.footprint.conflict(arena).map(|cause| if job.is_unloaded { Cause::Unloaded } else { cause })
                {
                    Some(cause) => (Some(Finished::Stale(Evicted { unit, cause })), Some(Setback::Invalidated)),
                    None => (Some(Finished::Unit(unit)), None),
                }
            }
            Ok(None) => (None, Some(Setback::Declined)),
            Err(error) if self.compiler.options().is_strict && !error.is_permanent() => panic!("{error}"),
            Err(_) => (None, Some(Setback::Failed)),
        };
        self.stats.compile_time += compiled.time;
        let has_spare_core = self.compiler.has_spare_core() || self.policy.tuning.schedule == Schedule::Repeatable;
        self.policy.finished(estimated_cost(compiled), has_spare_core, setback);
        finished
    }

    /// Adds a unit that has no [conflict](crate::code::unit::Footprint::conflict) with the arena.
    pub fn install(&mut self, arena: &mut Arena, unit: &Arc<Unit>) -> Vec<Evicted> {
        let evicted = self.installed.install(arena, Arc::clone(unit));
        let evicted = self.note(evicted);
        self.policy.installed(unit.key.entry, cost::compilation(Some(unit)), cost::installation(unit));
        evicted
    }

    /// Evicts the units that the guest's stores have invalidated, and those that the cache has retired.
    pub fn invalidate(&mut self, arena: &mut Arena) -> Vec<Evicted> {
        let mut evicted = self.installed.invalidate(arena);
        let retirements = self.compiler.retirements();
        if std::mem::replace(&mut self.retirements, retirements) != retirements {
            evicted.extend(self.installed.evict(arena, Cause::Outdated, Unit::is_retired));
        }
        self.note(evicted)
    }

    /// Evicts the units whose bytes the host has changed between two runs, which says nothing of how the guest behaves.
    pub fn unload(&mut self, arena: &mut Arena) -> Vec<Evicted> {
        let mut evicted = self.installed.invalidate(arena);
        evicted.iter_mut().for_each(|evicted| evicted.cause = Cause::Unloaded);
        self.note(evicted)
    }

    /// The host has restored a snapshot, so another program may come to lie at the same addresses.
    pub fn rewound(&mut self) {
        self.job.iter_mut().for_each(|job| job.is_unloaded = true);
        self.volatility = Volatility::default();
    }

    /// Evicts the units that assume a byte which the guest keeps storing to, if only the value that it has.
    pub fn evict_assumers(&mut self, arena: &mut Arena, address: u32) -> Vec<Evicted> {
        let evicted = self.installed.evict_assumers(arena, address);
        self.note(evicted)
    }

    pub fn evict(&mut self, arena: &mut Arena, cause: Cause, select: impl Fn(&Unit) -> bool) -> Vec<Evicted> {
        let evicted = self.installed.evict(arena, cause, select);
        self.note(evicted)
    }

    /// Evicts every unit and cancels the job, as when the machine is no longer the same.
    pub fn clear(&mut self, arena: &mut Arena) -> Vec<Evicted> {
        self.job = None;
        self.policy.finished(0, true, None);
        self.evict(arena, Cause::Outdated, |_| true)
    }

    /// The bytes of an invalidated unit that have changed, unless they are so many that it has been redefined.
    pub fn patched_bytes(&self, unit: &Unit, arena: &Arena) -> Option<Vec<u32>> {
        let largest = self.policy.tuning.largest_patch;
        Some(Vec::from_iter(unit.footprint.differences(arena).take(largest + 1))).filter(|bytes| bytes.len() <= largest)
    }

    pub fn log(&self, event: fmt::Arguments) {
        if self.compiler.options().logs_events {
            eprintln!("at tick {}: {event}", self.policy.now());
        }
    }

    fn note(&mut self, evicted: Vec<Evicted>) -> Vec<Evicted> {
        for &Evicted { ref unit, cause } in &evicted {
            self.stats.invalidations += u64::from(matches!(cause, Cause::Changed(_) | Cause::Contested(_)));
            self.policy.evicted(unit.key.entry, cause);
            self.log(format_args!("evicted a unit of {} bytes: {cause:x?}", unit.code.size()));
        }
        evicted
    }
}

fn estimated_cost(compiled: &Compiled) -> Ticks {
    cost::compilation(compiled.unit.as_ref().ok().and_then(Option::as_deref))
}
