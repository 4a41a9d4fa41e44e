//! The decisions. Each method is an event, and those that may call for something answer with an [`Action`].

mod site;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

pub use self::site::Setback;
use self::site::{Account, Site};
use super::budget::Budget;
use super::{Clock, Ticks, Tuning, cost};
use crate::code::unit::Cause;

/// The [`entry`](crate::code::unit::Key::entry) of the site's units.
pub type SiteId = u64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SiteKind {
    Loop,
    Word,
    /// A word that compiled code has called.
    Callee,
    JumpTarget,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    None,
    /// Install a unit from the cache, if one fits.
    Reuse,
    /// The same, and failing that report the site again when the compiler is free.
    Wait,
    /// The same, and failing that compile one.
    Compile,
    /// Compile the site's unit again, with what has been learnt since.
    Recompile,
    /// That is due, but no compilation can start. Do what avoids the exit without one.
    Mitigate,
    /// Evict the site's unit as unprofitable.
    GiveUp,
}

/// What the interpreter should look out for. Each level slows it more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Watching {
    Nothing,
    /// Sites that have compiled code.
    Entries,
    /// Hot sites too.
    Heat,
}

/// How much has been learnt that would change a unit's code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Novelty {
    #[default]
    None,
    /// It may, as with a wider range of addresses.
    Minor,
    /// It will, as with a new path.
    Major,
}

/// One VM's policy. `F` is the compiler's feedback for a site.
pub struct Policy<F> {
    pub tuning: Tuning,
    clock: Clock,
    budget: Budget,
    sites: FxHashMap<SiteId, Site<F>>,
    /// There is one job at a time. The next is then for code that is hot still, and not for what this one has inlined.
    compiling: Option<SiteId>,
    jobs: u32,
    /// The side exit that the interpreter is running after: the site to charge, if any, and the instructions
    /// interpreted before it.
    open_exit: Option<(Option<SiteId>, u64)>,
    /// What compiled code has run since the interpreter last met a loop that has none.
    inner_work: u64,
    last_use: Ticks,
    next_aging: Ticks,
}

impl<F: Default> Policy<F> {
    pub fn new(tuning: Tuning, clock: Clock) -> Self {
        Self {
            tuning,
            clock,
            budget: Budget::new(&tuning),
            sites: FxHashMap::default(),
            compiling: None,
            jobs: 0,
            open_exit: None,
            inner_work: 0,
            last_use: clock.now(),
            next_aging: clock.now() + tuning.half_life,
        }
    }

    /// Time has passed. Returns whether a half-life has ended.
    #[inline]
    pub fn advance(&mut self, clock: Clock) -> bool {
        self.budget.accrue(std::mem::replace(&mut self.clock, clock), clock);
        let has_aged = clock.now() >= self.next_aging;
        if has_aged {
            self.next_aging = clock.now() + self.tuning.half_life;
            self.sites.retain(|_, site| site.age());
        }
        has_aged
    }

    /// The runner has done work of its own, such as profiling or recording.
    #[inline]
    pub fn spent(&mut self, cost: Ticks) {
        self.budget.pay(cost);
    }

    /// The interpreter has run a site that has no unit so many times more.
    pub fn ran(&mut self, id: SiteId, kind: SiteKind, mut runs: u32) -> Action {
        let Tuning { hot_loop, hot_word, hot_jump_target, work_per_iteration, .. } = self.tuning;
        let hot = match kind {
            SiteKind::Loop | SiteKind::Callee => hot_loop,
            SiteKind::Word => hot_word,
            SiteKind::JumpTarget => hot_jump_target,
        };
        // Code that another VM has had compiled is worth taking sooner.
        let warm = hot.min(hot_loop.div_ceil(2));
        if kind == SiteKind::Loop {
            // An outer loop's unit knows the bounds of the inner. One iteration is never enough to show a loop.
            runs = runs.max((std::mem::take(&mut self.inner_work) / work_per_iteration).min(warm.into()) as u32);
        }
        let site = self.sites.entry(id).or_default();
        site.runs = site.runs.saturating_add(runs);
        match () {
            _ if !site.has_reached(warm) || !self.budget.has_credit() || self.compiling == Some(id) => Action::None,
            _ if !site.has_reached(hot) => Action::Reuse,
            _ if self.compiling.is_some() => Action::Wait,
            _ => Action::Compile,
        }
    }

    pub fn submitted(&mut self, id: SiteId) {
        (self.compiling, self.jobs) = (Some(id), self.jobs.wrapping_add(1));
        let site = self.sites.entry(id).or_default();
        site.recompilations += u32::from(site.account.is_some());
        self.budget.pay(cost::SUBMISSION);
    }

    /// The job has ended, and there is a unit to install unless it met with a setback.
    pub fn finished(&mut self, cost: Ticks, had_spare_core: bool, setback: Option<Setback>) {
        self.budget.pay(if had_spare_core { cost / self.tuning.spare_core_discount } else { cost });
        if let (Some(id), Some(setback)) = (self.compiling.take(), setback) {
            self.sites.entry(id).or_default().set_back(setback, self.tuning.most_backoff);
        }
    }

    pub fn installed(&mut self, id: SiteId, compile_cost: Ticks, installation_cost: Ticks) {
        self.close_exit();
        let site = self.sites.entry(id).or_default();
        (site.runs, site.account) = (0, Some(Account { compile_cost, exit_loss: 0, balance: 0, jobs: self.jobs }));
        self.budget.pay(installation_cost);
        // The interpreter is probably on its way to the new code, and that way is not hot any more.
        (self.last_use, self.open_exit) = (self.clock.now(), Some((None, self.clock.interpreted)));
    }

    pub fn evicted(&mut self, id: SiteId, cause: Cause) {
        let site = self.sites.entry(id).or_default();
        site.account = None;
        match cause {
            Cause::Changed(_) | Cause::Contested(_) => site.set_back(Setback::Invalidated, self.tuning.most_backoff),
            Cause::Unprofitable => site.set_back(Setback::Unprofitable, self.tuning.most_backoff),
            Cause::Unloaded => _ = self.sites.remove(&id),
            Cause::Outdated => {}
        }
    }

    /// The site holds a new definition. What was learnt of the old one is forgotten, but not that it did not last.
    pub fn redefined(&mut self, id: SiteId) {
        let site = self.sites.entry(id).or_default();
        (site.feedback, site.recompilations) = (F::default(), 0);
    }

    /// The guest is about to go into compiled code.
    #[inline]
    pub fn entering(&mut self) {
        self.close_exit();
    }

    /// The code that was entered at a site has run `work` more instructions, with so many crossings between the tiers.
    #[inline]
    pub fn returned(&mut self, id: SiteId, work: u64, crossings: u32) -> Action {
        // Compiled code is taken to need a quarter of the interpreter's time. It is seldom that slow.
        let gain = (work - work / 4) as i64 - (cost::CROSSING * u64::from(crossings)) as i64;
        self.inner_work += work;
        if gain > 0 {
            self.budget.add(gain as u64);
            self.last_use = self.clock.now();
        }
        let (Some(limit), Some(account)) = (self.tuning.loss_limit, account_of(&mut self.sites, id)) else {
            return Action::None;
        };
        let is_improving = std::mem::replace(&mut account.jobs, self.jobs) != self.jobs || self.compiling.is_some();
        let before = if is_improving { account.balance.max(0) } else { account.balance };
        account.balance = (before + gain).min(limit as i64);
        if account.balance > -(limit as i64) {
            return Action::None;
        }
        // This is what limits the cost of trying the unit again and again.
        self.budget.pay(limit);
        Action::GiveUp
    }

    /// Compiled code has left to the interpreter. The site is that of the unit which could be improved, if one could.
    #[inline]
    pub fn exited(&mut self, id: Option<SiteId>) {
        self.close_exit();
        self.open_exit = Some((id, self.clock.interpreted));
    }

    /// After a side exit, the compiler knows this much more of the site's code than its unit does.
    #[inline]
    pub fn learnt(&mut self, id: SiteId, novelty: Novelty) -> Action {
        let doubt = match novelty {
            Novelty::None => return Action::None,
            Novelty::Minor => 8,
            Novelty::Major => 1,
        };
        let may_compile = self.may_compile();
        let Some(Site { account: Some(account), recompilations, .. }) = self.sites.get_mut(&id) else {
            return Action::None;
        };
        // A unit that loses time must get its recompilation before it is given up.
        let most = self.tuning.loss_limit.filter(|_| account.balance < 0).map_or(Ticks::MAX, |limit| limit / 8);
        let price = most.min(account.compile_cost / self.tuning.exit_tolerance);
        if account.exit_loss < price * u64::from(*recompilations + 1) * doubt {
            return Action::None;
        } else if !may_compile {
            return Action::Mitigate;
        }
        account.exit_loss = 0;
        Action::Recompile
    }

    #[inline]
    fn close_exit(&mut self) {
        if let Some((Some(id), since)) = self.open_exit.take()
            && let Some(account) = account_of(&mut self.sites, id)
        {
            account.exit_loss += 2 * cost::CROSSING + (self.clock.interpreted - since).min(self.tuning.exit_span);
        }
    }
}

/// What a runner may ask at any time.
impl<F: Default> Policy<F> {
    #[inline]
    pub fn now(&self) -> Ticks {
        self.clock.now()
    }

    #[inline]
    pub fn has_credit(&self) -> bool {
        self.budget.has_credit()
    }

    #[inline]
    pub fn may_compile(&self) -> bool {
        self.compiling.is_none() && self.budget.has_credit()
    }

    pub fn compiling(&self) -> Option<SiteId> {
        self.compiling
    }

    /// Whether compiled code has been neither made nor of use for a while.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.compiling.is_none() && self.clock.now() - self.last_use >= self.tuning.idle
    }

    #[inline]
    pub fn watching(&self) -> Watching {
        let follows_exit =
            self.open_exit.is_some_and(|(_, since)| self.clock.interpreted - since < self.tuning.exit_span);
        match () {
            _ if self.may_compile() && !follows_exit => Watching::Heat,
            _ if self.is_idle() && !self.has_credit() => Watching::Nothing,
            _ => Watching::Entries,
        }
    }

    /// Whether the next loop that the interpreter meets should be reported, however seldom it has run.
    #[inline]
    pub fn wants_next_loop(&self) -> bool {
        self.inner_work >= 16 * self.tuning.work_per_iteration
    }

    pub fn last_setback(&self, id: SiteId) -> Option<Setback> {
        self.sites.get(&id)?.last_setback
    }

    pub fn feedback(&mut self, id: SiteId) -> &mut F {
        &mut self.sites.entry(id).or_default().feedback
    }
}

#[inline]
fn account_of<F>(sites: &mut FxHashMap<SiteId, Site<F>>, id: SiteId) -> Option<&mut Account> {
    sites.get_mut(&id)?.account.as_mut()
}
