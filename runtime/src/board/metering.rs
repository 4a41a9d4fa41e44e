//! Stops a board at its step limit, and finds at the same step in every tier that it waits for an interrupt.
//!
//! Without a limit, such a wait is looked for at the ends of slices, which fall where the tier and the host put them.

use super::Board;
use crate::Stop;

/// A look follows the guest for this many instructions, which finds a cycle of half as many.
const LOOK_LENGTH: u64 = 2048;
/// The time to the next look is this part of the time since the guest last waited. Compiled code has to stop well before
/// a look, so a long run must have few.
const LOOK_SPACING: u64 = 4;

#[derive(Default)]
pub(super) struct Metering {
    /// The instructions that compiled code has run.
    compiled: u64,
    /// `None` if the guest has not run since it last waited.
    looks: Option<Looks>,
}

/// Times are counts of instructions in both tiers.
#[derive(Clone, Copy)]
struct Looks {
    origin: u64,
    /// When the present or the next look starts.
    start: u64,
    /// When its next sample is due.
    sample: u64,
}

impl Looks {
    fn after(origin: u64, now: u64) -> Self {
        let start = now + ((now - origin) / LOOK_SPACING).max(Board::SLICE.into());
        Self { origin, start, sample: start }
    }
}

impl Metering {
    pub fn restart(&mut self) {
        self.looks = None;
    }
}

impl Board {
    /// Takes the steps for instructions that the interpreter has not seen.
    #[inline]
    pub fn count_compiled(&mut self, instructions: u64) {
        self.metering.compiled += instructions;
        self.arena.take_steps(instructions as i64);
    }

    /// The most instructions that may run before this is asked again. That is never none.
    #[inline]
    pub fn steps_until_check(&mut self) -> Result<u64, Stop> {
        let steps_left = u64::try_from(self.arena.steps_left()).or(Err(Stop::OutOfSteps))?;
        let may_wait_unseen = self.arena.is_metered() && self.machine.devices.iter().any(|it| it.interrupt.is_some());
        Ok(if may_wait_unseen { self.look_for_wait()?.min(steps_left + 1) } else { steps_left + 1 })
    }

    /// Gives the time to the next sample.
    fn look_for_wait(&mut self) -> Result<u64, Stop> {
        let now = self.interpreted + self.metering.compiled;
        let mut looks = self.metering.looks.unwrap_or(Looks::after(now, now));
        if now >= looks.sample && (!self.awaits_interrupt() || now >= looks.start + LOOK_LENGTH) {
            looks = Looks::after(looks.origin, now);
        } else if now >= looks.sample {
            if now == looks.start {
                self.idle.reset();
            }
            if self.is_idle() {
                return Err(Stop::NeedsInput);
            }
            looks.sample = now + 1;
        }
        self.metering.looks = Some(looks);
        Ok(looks.sample - now)
    }
}
