//! A compiled region, and what one VM has learnt about it since.

use std::sync::Arc;

use crate::region::compile::Details;
use crate::region::profile::{Lesson, Profile};
use crate::unit::Unit;

pub struct Region {
    pub unit: Arc<Unit>,
    pub details: Arc<Details>,
    /// The unit's profile, and what this VM has recorded since. It is taken away while a detour is being recorded.
    pub profile: Option<Arc<Profile>>,
    /// What the profile has gained since it was last handed to the compiler.
    pub lesson: Lesson,
    /// The time that its exits have cost, in interpreted instructions.
    pub loss: u64,
    /// How many detours have not found their way to compiled code.
    pub strays: u32,
    /// Its profile has been handed to the compiler.
    is_outgoing: bool,
    exits: u64,
    /// How many exits go unrecorded after a detour, and the count at which that ends.
    interval: u32,
    next_detour: u64,
}

impl Region {
    pub fn new(unit: Arc<Unit>) -> Self {
        let details = Arc::clone(Details::of(&unit));
        let profile = Some(Arc::clone(&details.profile));
        Self {
            unit,
            details,
            profile,
            lesson: Lesson::Nothing,
            loss: 0,
            strays: 0,
            is_outgoing: false,
            exits: 0,
            interval: 0,
            next_detour: 0,
        }
    }

    /// What is needed to compile it again.
    pub fn hand_over(&mut self) -> (Arc<Profile>, Arc<Unit>) {
        (self.loss, self.lesson, self.is_outgoing) = (0, Lesson::Nothing, true);
        let profile = self.profile.as_mut().expect("no detour is under way");
        Arc::get_mut(profile).into_iter().for_each(Profile::trim);
        (Arc::clone(profile), Arc::clone(&self.unit))
    }

    /// Takes over what was recorded for the region that it replaces while it was being compiled.
    pub fn succeed(&mut self, old: &Region) {
        // If the old unit was dropped and adopted again meanwhile, its profile is not the one that this grew from.
        if old.is_outgoing {
            (self.profile, self.lesson) = (old.profile.clone(), old.lesson);
        }
    }

    /// Counts an exit, and tells whether it is worth recording. The first few may be all that there ever are.
    #[inline]
    pub fn wants_detour(&mut self, patience: u64) -> bool {
        self.exits += 1;
        self.exits > self.next_detour.max(patience)
    }

    /// Detours get rarer for as long as they find nothing new.
    pub fn learn(&mut self, lesson: Lesson, most_skipped: u32) {
        self.lesson = self.lesson.max(lesson);
        self.interval =
            if lesson == Lesson::Sure { self.interval / 4 } else { (2 * self.interval + 1).min(most_skipped) };
        self.next_detour = self.exits + u64::from(self.interval);
    }
}
