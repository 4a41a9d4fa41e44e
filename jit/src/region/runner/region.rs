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
    /// How many exits go unrecorded after a detour, and how many of those are left.
    interval: u32,
    skips: u32,
}

impl Region {
    pub fn new(unit: Arc<Unit>) -> Self {
        let details = Arc::clone(Details::of(&unit));
        let profile = Some(Arc::clone(&details.profile));
        Self { unit, details, profile, lesson: Lesson::Nothing, loss: 0, strays: 0, interval: 0, skips: 0 }
    }

    /// Takes over what was recorded for the region that it replaces while it was being compiled.
    pub fn succeed(&mut self, old: &Region) {
        (self.profile, self.lesson) = (old.profile.clone(), old.lesson);
    }

    /// Counts an exit, and tells whether it is worth recording.
    #[inline]
    pub fn wants_detour(&mut self) -> bool {
        let is_wanted = self.skips == 0;
        self.skips = self.skips.saturating_sub(1);
        is_wanted
    }

    /// Detours get rarer for as long as they find nothing new.
    pub fn learn(&mut self, lesson: Lesson, most_skipped: u32) {
        self.lesson = self.lesson.max(lesson);
        self.interval =
            if lesson == Lesson::Sure { self.interval / 4 } else { (2 * self.interval + 1).min(most_skipped) };
        self.skips = self.interval;
    }

    /// Whether the latest detours have stopped finding new paths.
    pub fn has_settled(&self) -> bool {
        self.interval >= 3
    }
}
