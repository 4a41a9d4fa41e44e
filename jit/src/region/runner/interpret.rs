//! Interprets, and watches for places that have compiled code, or should have.

use forthwith_runtime::board::Pause;
use forthwith_runtime::cpu::{Jump, ProfilingHook, Registers, Watcher};
use forthwith_runtime::{Arena, Stop};

use super::heat::Heat;
use super::regions::Regions;
use super::{Activity, BoardRunner};
use crate::region::place::Holder;
use crate::region::target::Target;
use crate::tiering::{Watching, cost};

/// How many instructions are interpreted before the policy is asked again what to watch for.
const TIME_SLICE: u32 = 4000;

impl BoardRunner {
    pub(super) fn interpret(&mut self, fuel: u32) -> Result<Activity, Stop> {
        self.units.policy.spent(std::mem::take(&mut self.unpaid));
        self.reactivate_regions();
        let (watching, effort) = (self.watching(), self.board.effort());
        let Self { target, regions, heat, filter, .. } = self;
        let heat = (watching == Watching::Heat).then_some(heat);
        let is_hooked = heat.is_some() || watching == Watching::Entries && !regions.is_empty();
        let entry_filter = heat.is_none().then(|| regions.entry_filter());
        let mut hook = PlaceSearch { target, regions, heat, calls: 0, activity: Activity::Interpret };
        let fuel = fuel.min(TIME_SLICE);
        let mut left = fuel;
        let pause = self.board.run(&mut left, is_hooked.then_some(Watcher { hook: &mut hook, filter, entry_filter }));
        self.instructions += u64::from(fuel - left);
        if watching == Watching::Heat {
            self.unpaid += cost::watching(self.board.effort() - effort, hook.calls);
        }
        match pause {
            Pause::Stop(stop) => Err(stop),
            Pause::OutOfFuel | Pause::Observed => Ok(hook.activity),
        }
    }
}

struct PlaceSearch<'a> {
    target: &'a Target,
    regions: &'a Regions,
    heat: Option<&'a mut Heat>,
    calls: u32,
    /// What to do about the place at which it has paused the interpreter.
    activity: Activity,
}

impl ProfilingHook for PlaceSearch<'_> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool {
        self.calls += 1;
        let place = self.target.place(registers, arena, (jump == Jump::Indirect).then_some(Holder::Home));
        self.activity = match self.regions.find(place, || self.target.stack_pointers(registers, arena)) {
            Some(entry) => Activity::Enter(entry),
            None if self.heat.as_mut().is_some_and(|heat| heat.arrive(place)) => {
                Activity::Start { place, is_link_target: false }
            }
            None => return false,
        };
        true
    }
}
