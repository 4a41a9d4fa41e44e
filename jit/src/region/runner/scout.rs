//! Interprets, and watches for places that have compiled code, or should have.

use forthwith_runtime::board::Pause;
use forthwith_runtime::cpu::{Jump, Lookout, Registers, Watcher};
use forthwith_runtime::{Arena, Stop};

use super::budget::Attention;
use super::heat::Heat;
use super::regions::Regions;
use super::{Action, BoardRunner};
use crate::region::place::Holder;
use crate::region::target::Target;

/// How many instructions to interpret at a time, with a scout and without.
const WATCHED_STINT: u32 = 2000;
const BLIND_STINT: u32 = 12_000;

/// With no means to record, one stint in this many still looks for hot places that the cache has code for.
const ADOPTION_INTERVAL: u32 = 8;

impl BoardRunner {
    pub(super) fn interpret(&mut self, fuel: u32) -> Result<Action, Stop> {
        let (attention, effort) = (self.choose_attention(), self.board.effort());
        let weight = if attention == Attention::Survey { self.budget.heat_weight() } else { 0 };
        let Self { target, regions, heat, filter, .. } = self;
        let mut scout = Scout { target, regions, heat, weight, looks: 0, action: Action::Interpret };
        let landmarks = (attention == Attention::Landmarks).then(|| regions.landmarks());
        let watcher = (attention != Attention::None).then_some(Watcher { lookout: &mut scout, filter, landmarks });
        let fuel = fuel.min(if attention == Attention::None { BLIND_STINT } else { WATCHED_STINT });
        let mut left = fuel;
        let pause = self.board.run(&mut left, watcher);
        self.instructions += u64::from(fuel - left);
        self.budget.interpreted(self.board.effort() - effort, attention, scout.looks);
        match pause {
            Pause::Stop(stop) => Err(stop),
            Pause::OutOfFuel | Pause::Sighted => Ok(scout.action),
        }
    }

    /// Hot places are looked for only when something can be done about them.
    fn choose_attention(&mut self) -> Attention {
        self.budget.note_input(self.board.pending_keys(), self.instructions);
        self.wake_dormant_regions();
        self.stints = self.stints.wrapping_add(1);
        let may_record = self.may_submit() && self.budget.allowance().is_some();
        let may_adopt =
            self.may_adopt && self.stints.is_multiple_of(ADOPTION_INTERVAL) && self.budget.allows_installing();
        if !self.is_shadowed() && (may_record || may_adopt) {
            Attention::Survey
        } else if !self.regions.is_empty() && self.budget.allows_looking() {
            Attention::Landmarks
        } else {
            Attention::None
        }
    }
}

struct Scout<'a> {
    target: &'a Target,
    regions: &'a Regions,
    heat: &'a mut Heat,
    /// How many arrivals each one that it sees stands for, which may be none.
    weight: u16,
    looks: u32,
    /// What to do about the place that it has sighted.
    action: Action,
}

impl Lookout for Scout<'_> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, jump: Jump) -> bool {
        self.looks += 1;
        let place = self.target.place(registers, arena, (jump == Jump::Indirect).then_some(Holder::Home));
        self.action = match self.regions.find(place, || self.target.stack_pointers(registers)) {
            Some(entry) => Action::Enter(entry),
            None if self.weight > 0 && self.heat.arrive(place, self.weight) => {
                Action::Start { place, is_wanted: false }
            }
            None => return false,
        };
        true
    }
}
