//! The signals that a run relies on. A timer and a handler cost a short run far less than a thread would.
#![allow(unsafe_code)]

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use forthwith::Interrupter;
use rustix::stdio::{stdin, stdout};
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::low_level::{emulate_default_handler, register};

/// How often a running guest's output is shown.
const TICK: Duration = Duration::from_millis(40);

/// Interrupts a guest when it has output to show, and when its time is up.
pub struct Clock {
    deadline: Option<Instant>,
}

impl Clock {
    /// With `at_every_tick`, it also interrupts a silent guest.
    pub fn start(interrupter: Interrupter, timeout: Option<Duration>, at_every_tick: bool) -> io::Result<Self> {
        let clock = Self { deadline: timeout.map(|timeout| Instant::now() + timeout) };
        let deadline = clock.deadline;
        let tick = move || match deadline {
            Some(deadline) if Instant::now() >= deadline => interrupter.interrupt(),
            _ if at_every_tick => interrupter.interrupt(),
            _ => interrupter.interrupt_for_output(),
        };
        // SAFETY: the handler only reads the time and touches atomics.
        unsafe { register(SIGALRM, tick) }?;
        survive_file_size_limit();
        clock.resume();
        Ok(clock)
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Stops the ticks while the host waits, so that an idle guest uses no CPU.
    pub fn pause(&self) {
        set_timer(Duration::ZERO);
    }

    pub fn resume(&self) {
        // One of the ticks falls just after the deadline.
        let phase =
            self.time_left().map(|left| Duration::from_micros((left.as_micros() % TICK.as_micros()) as u64 + 50));
        set_timer(phase.unwrap_or(TICK));
    }
}

/// Makes a write past the file size limit fail like any other.
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Zero stops the timer.
fn set_timer(first: Duration) {
    let time = |duration: Duration| libc::timeval { tv_sec: 0, tv_usec: duration.subsec_micros() as _ };
    let timer = libc::itimerval { it_interval: time(TICK), it_value: time(first) };
    // SAFETY: the pointer is to a valid value, and the old one is not asked for.
    unsafe { libc::setitimer(libc::ITIMER_REAL, &timer, std::ptr::null_mut()) };
}

static CTRL_C_IS_CAUGHT: AtomicBool = AtomicBool::new(false);
static CTRL_C_WAS_PRESSED: AtomicBool = AtomicBool::new(false);

/// Makes Ctrl-C interrupt the guest instead of ending the process.
pub fn catch_ctrl_c(interrupter: Interrupter) -> io::Result<()> {
    CTRL_C_IS_CAUGHT.store(true, Ordering::Relaxed);
    let note = move || {
        CTRL_C_WAS_PRESSED.store(true, Ordering::Relaxed);
        interrupter.interrupt();
    };
    // SAFETY: the handler only touches atomics.
    unsafe { register(SIGINT, note) }.map(drop)
}

/// Whether Ctrl-C has been caught since the last call.
pub fn take_ctrl_c() -> bool {
    CTRL_C_WAS_PRESSED.swap(false, Ordering::Relaxed)
}

/// Has each signal that ends or suspends the process put the terminal back first. `farewell` gives what to print.
pub fn restore_terminal_on_signals(original: &Termios, farewell: fn() -> &'static [u8]) -> io::Result<()> {
    for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP] {
        let original = original.clone();
        let restore = move || {
            if signal == SIGINT && CTRL_C_IS_CAUGHT.load(Ordering::Relaxed) {
                return;
            }
            let present = tcgetattr(stdin());
            _ = tcsetattr(stdin(), OptionalActions::Now, &original);
            if signal != SIGTSTP {
                _ = rustix::io::write(stdout(), farewell());
            }
            _ = emulate_default_handler(signal);
            // Only a suspended process gets here, when it is continued.
            _ = present.and_then(|present| tcsetattr(stdin(), OptionalActions::Now, &present));
        };
        // SAFETY: the handler makes only system calls that are safe in one, and `farewell` only reads an atomic.
        unsafe { register(signal, restore) }?;
    }
    Ok(())
}
