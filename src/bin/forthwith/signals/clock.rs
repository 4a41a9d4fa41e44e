//! The timer behind `--timeout` and behind output that appears as it is printed.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use forthwith::Interrupter;
use signal_hook::consts::SIGALRM;
use signal_hook::low_level::register;

use super::{stop, unblock};

/// How often a running guest's output is shown.
pub(super) const TICK: Duration = Duration::from_millis(40);

/// With the line that says it has passed.
static DEADLINE: OnceLock<(Instant, String)> = OnceLock::new();
static DEADLINE_IS_LIFTED: AtomicBool = AtomicBool::new(false);
/// With whether even a silent guest is interrupted at every tick.
static GUEST: OnceLock<(Interrupter, bool)> = OnceLock::new();

/// Interrupts a guest when it has output to show, and when its time is up. A process has only one.
pub struct Clock(());

impl Clock {
    /// This comes before any file is opened, since that may be a pipe that stays silent.
    pub fn start(timeout: Option<Duration>) -> io::Result<Self> {
        if let Some(timeout) = timeout {
            DEADLINE
                .get_or_init(|| (Instant::now() + timeout, format!("forthwith: {}", Self::timeout_message(timeout))));
        }
        listen()?;
        let clock = Self(());
        clock.resume();
        Ok(clock)
    }

    pub fn timeout_message(timeout: Duration) -> String {
        format!("timeout after {} seconds", timeout.as_secs_f64())
    }

    /// With `at_every_tick`, it also interrupts a silent guest.
    pub fn watch(&self, guest: Interrupter, at_every_tick: bool) {
        GUEST.get_or_init(|| (guest, at_every_tick));
    }

    pub fn time_left(&self) -> Option<Duration> {
        deadline().map(|(deadline, _)| deadline.saturating_duration_since(Instant::now()))
    }

    /// Stops the ticks until the deadline, so that an idle guest uses no CPU.
    pub fn pause(&self) {
        set_timer(self.time_left().map_or(Duration::ZERO, |left| left + TICK));
        if stop::wants_to_end().is_some() {
            set_timer(TICK);
        }
    }

    pub fn resume(&self) {
        // One of the ticks falls just after the deadline.
        let phase =
            self.time_left().map(|left| Duration::from_micros((left.as_micros() % TICK.as_micros()) as u64 + 50));
        set_timer(phase.unwrap_or(TICK));
    }

    /// Ends the ticks and the deadline for good.
    pub fn stop(self) {
        DEADLINE_IS_LIFTED.store(true, Relaxed);
        self.pause();
    }
}

fn deadline() -> Option<&'static (Instant, String)> {
    DEADLINE.get().filter(|_| !DEADLINE_IS_LIFTED.load(Relaxed))
}

/// The line to end with, if the time is up.
pub(super) fn overdue() -> Option<&'static str> {
    deadline().filter(|(deadline, _)| Instant::now() >= *deadline).map(|(_, message)| message.as_str())
}

pub(super) fn interrupt_guest() {
    GUEST.get().inspect(|(guest, _)| guest.interrupt());
}

pub(super) fn listen() -> io::Result<()> {
    static IS_LISTENING: AtomicBool = AtomicBool::new(false);
    if !IS_LISTENING.swap(true, Relaxed) {
        // SAFETY: the handler touches only atomics, and makes only system calls that are safe in one.
        unsafe { register(SIGALRM, tick) }?;
        unblock(SIGALRM);
    }
    Ok(())
}

fn tick() {
    if overdue().is_some() || stop::wants_to_end().is_some() {
        interrupt_guest();
        return stop::end_if_stuck();
    }
    match GUEST.get() {
        Some((guest, true)) => guest.interrupt(),
        Some((guest, false)) => guest.interrupt_for_output(),
        None => {}
    }
}

/// Zero stops the timer.
pub(super) fn set_timer(first: Duration) {
    let time = |it: Duration| libc::timeval { tv_sec: it.as_secs() as _, tv_usec: it.subsec_micros() as _ };
    let timer = libc::itimerval { it_interval: time(TICK), it_value: time(first) };
    // SAFETY: the pointer is to a valid value, and the old one is not asked for.
    unsafe { libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut()) };
}
