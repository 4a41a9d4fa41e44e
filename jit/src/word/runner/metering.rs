//! The runner's part in a step limit. [The pass](crate::word::passes) has the compiled code's.

use forthwith_runtime::Guest;

use super::WordRunner;
use super::machine::Machine;
use crate::code::unit::Unit;
use crate::word::compile::WordUnit;

/// Metered code keeps no count of work for the policy, since the steps that it takes will do.
#[derive(Default)]
pub struct Metering {
    /// Whether the installed units are metered.
    pub is_on: bool,
    /// A unit has left for lack of steps, and others would soon do the same.
    pub is_near_limit: bool,
    left_at_entry: i64,
    /// Reserves pass for work while their units call the host. This is what has been given back since, as a negative.
    overstated: i64,
}

impl Metering {
    #[inline]
    pub fn note_entry(&mut self, steps_left: i64) {
        self.left_at_entry = steps_left;
    }

    /// The steps that compiled code has taken since it was last entered.
    #[inline]
    pub fn take_work(&mut self, steps_left: i64) -> u64 {
        if !self.is_on {
            return 0;
        }
        let work = std::mem::replace(&mut self.left_at_entry, steps_left) - steps_left + self.overstated;
        self.overstated = work.min(0);
        work.max(0) as u64
    }
}

impl<M: Machine> WordRunner<M> {
    #[inline]
    pub(super) fn steps_left(&self) -> i64 {
        self.machine.guest().arena().steps_left()
    }

    #[inline]
    pub(super) fn take_steps(&mut self, steps: i64) {
        self.machine.guest_mut().arena_mut().take_steps(steps);
    }

    #[inline]
    pub(super) fn can_afford(&self, unit: &Unit) -> bool {
        !self.metering.is_on || unit.details::<WordUnit>().reserve <= self.steps_left()
    }
}
