//! Ctrl-C and the like. A command ends in good order where it can, and is ended from here where it cannot.

use std::ffi::c_int;
use std::io;
use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU32, AtomicU64};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::stdio::stderr;
use signal_hook::low_level::{emulate_default_handler, exit, register};

use super::{clock, is_ignored, job_control};

const TIMEOUT_EXIT_CODE: c_int = 124;

/// The signal that has been caught, or 0.
static CAUGHT: AtomicI32 = AtomicI32::new(0);
static CTRL_C_ONLY_CANCELS: AtomicBool = AtomicBool::new(false);
/// What to add to the last message of a process that is stuck. A signal handler only tries the lock.
static ACTIVITY: Mutex<String> = Mutex::new(String::new());

/// Has the file named if a timeout or a signal ends the process meanwhile, as it may be a pipe that stays silent.
pub fn while_reading<T>(path: &Path, read: impl FnOnce() -> T) -> T {
    let note = |text| ACTIVITY.lock().map(|mut activity| *activity = text).ok();
    note(format!(" while reading {}", path.to_string_lossy().replace(char::is_control, "\u{fffd}")));
    let outcome = read();
    note(String::new());
    outcome
}

/// Makes a signal interrupt the guest and ask the command to end, unless the parent has had it ignored.
pub fn catch(signal: c_int) -> io::Result<()> {
    let note = move || {
        CAUGHT.store(signal, Relaxed);
        clock::interrupt_guest();
        if wants_to_end().is_some() {
            clock::set_timer(clock::TICK);
        }
    };
    if !is_ignored(signal) {
        clock::listen()?;
        // SAFETY: the handler only touches atomics and sets the timer.
        unsafe { register(signal, note) }?;
    }
    Ok(())
}

/// From now on Ctrl-C is left for [`take_ctrl_c`].
pub fn cancel_with_ctrl_c() {
    CTRL_C_ONLY_CANCELS.store(true, Relaxed);
}

/// Whether Ctrl-C has asked to cancel since the last call.
pub fn take_ctrl_c() -> bool {
    CTRL_C_ONLY_CANCELS.load(Relaxed) && CAUGHT.swap(0, Relaxed) != 0
}

/// The signal that has asked the command to end.
pub fn wants_to_end() -> Option<c_int> {
    Some(CAUGHT.load(Relaxed)).filter(|&signal| signal != 0 && !CTRL_C_ONLY_CANCELS.load(Relaxed))
}

/// Whether a timeout or a signal waits to be acted on.
pub fn is_stopping() -> bool {
    CAUGHT.load(Relaxed) != 0 || clock::overdue().is_some()
}

/// Ends the process as the signal would have. A shell leaves its loop only for a child that Ctrl-C has killed.
pub fn end_by(signal: c_int) -> ! {
    _ = emulate_default_handler(signal);
    exit(128 + signal)
}

/// Called at each tick once the command should be ending. One that uses no CPU is blocked, on a pipe for instance, in a
/// call that no interrupt reaches.
pub(super) fn end_if_stuck() {
    const MOST_IDLE_TICKS: u32 = 8;
    const MOST_TICKS: u32 = 125;
    const BUSY_MICROS: u64 = 1000;
    static TICKS: AtomicU32 = AtomicU32::new(0);
    static IDLE_TICKS: AtomicU32 = AtomicU32::new(0);
    static CPU_MICROS: AtomicU64 = AtomicU64::new(0);

    let now = cpu_micros();
    if now.saturating_sub(CPU_MICROS.swap(now, Relaxed)) >= BUSY_MICROS {
        IDLE_TICKS.store(0, Relaxed);
    }
    if IDLE_TICKS.fetch_add(1, Relaxed) < MOST_IDLE_TICKS && TICKS.fetch_add(1, Relaxed) < MOST_TICKS {
        return;
    }
    job_control::give_terminal_back();
    let signal = wants_to_end();
    let message = clock::overdue().filter(|_| signal.is_none()).unwrap_or("forthwith: interrupted");
    if poll(&mut [PollFd::from_borrowed_fd(stderr(), PollFlags::OUT)], Some(&Timespec::default())) == Ok(1) {
        let activity = ACTIVITY.try_lock();
        let parts = [message, activity.as_deref().map_or("", String::as_str), "\n"];
        _ = rustix::io::writev(stderr(), &parts.map(|part| io::IoSlice::new(part.as_bytes())));
    }
    signal.map_or_else(|| exit(TIMEOUT_EXIT_CODE), |signal| end_by(signal))
}

fn cpu_micros() -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the pointer is to a valid value.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut time) };
    time.tv_sec as u64 * 1_000_000 + time.tv_nsec as u64 / 1000
}
