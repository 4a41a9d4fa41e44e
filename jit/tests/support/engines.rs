//! Engines for comparing the tiers, and what to show when they differ.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use fastrand::Rng;
use forthwith_jit::{DebugOptions, Engine, Keep, Runner, Schedule, Settings, Tier, Tuning};
use forthwith_runtime::Guest;

/// When code is compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Eager,
    /// As soon as it is hot, so that a short program gets all the code that a long one would.
    Immediate,
    /// By the policy that is shipped, as for an engine that has compiled before.
    Shipped(Schedule),
}

/// Every compilation is verified, and one that fails is a panic.
pub fn settings(timing: Timing) -> Settings {
    let mut settings = Settings::new(if timing == Timing::Eager { Tier::Eager } else { Tier::Jit });
    match timing {
        Timing::Eager => {}
        Timing::Immediate => settings.tuning = Tuning::IMMEDIATE,
        Timing::Shipped(schedule) => (settings.tuning.schedule, settings.tuning.startup) = (schedule, 0),
    }
    settings.debug = DebugOptions { verifies: true, is_strict: true, ..DebugOptions::default() };
    settings
}

/// An engine like this one that keeps the text of its units, to run a program again after a mismatch.
pub fn with_listings(engine: &Engine) -> Engine {
    let mut settings = *engine.settings();
    settings.keep = Keep::Listings;
    Engine::new(settings)
}

/// The IR of each unit that such an engine has compiled.
pub fn all_ir(runner: &dyn Runner) -> String {
    let units = runner.kept_code().into_iter().zip(1..);
    units
        .map(|(code, number)| format!("unit {number}, at ${:04x}:\n{}\n", code.entry, code.listing().unwrap().ir))
        .collect()
}

/// Interrupts the guest after each of these waits, until the returned handle is dropped.
pub fn interrupt_after(guest: &dyn Guest, waits: impl Iterator<Item = Duration> + Send + 'static) -> mpsc::Sender<()> {
    let (interrupter, (handle, dropped)) = (guest.arena().interrupter(), mpsc::channel());
    std::thread::spawn(move || {
        let waits = waits.take_while(|&wait| dropped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout));
        waits.for_each(|_| interrupter.interrupt());
    });
    handle
}

pub fn interrupt_at_random(guest: &dyn Guest) -> mpsc::Sender<()> {
    let mut random = Rng::with_seed(0);
    interrupt_after(guest, std::iter::repeat_with(move || Duration::from_micros(random.u64(..200))))
}

/// What a guest has been left with by the steps that it has taken, if it has a limit.
pub fn steps_left(guest: &dyn Guest) -> Option<i64> {
    guest.arena().is_metered().then(|| guest.arena().steps_left())
}
