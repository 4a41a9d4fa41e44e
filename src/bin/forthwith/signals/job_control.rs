//! Shares the terminal with a shell. Only the job in the foreground may set its modes: the kernel stops any other that
//! tries, even on its way out.

use std::ffi::c_int;
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use rustix::process::getpgrp;
use rustix::stdio::{stdin, stdout};
use rustix::termios::{OptionalActions, Termios, tcdrain, tcgetattr, tcgetpgrp, tcsetattr};
use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::low_level::{raise, register};

use super::{end_by, is_ignored, unblock};

/// The terminal as it was found. A signal handler calls the functions, so they may only read atomics.
struct Loan {
    original: Termios,
    /// What to print to undo the display.
    farewell: fn() -> &'static [u8],
    is_editing: fn() -> bool,
}

const SIGNALS: [c_int; 4] = [SIGHUP, SIGQUIT, SIGTERM, SIGTSTP];

static LOAN: OnceLock<Loan> = OnceLock::new();
static MODES_ARE_LOST: AtomicBool = AtomicBool::new(false);

/// Has each signal that ends or suspends the process put the terminal back first.
pub fn restore_terminal_on_signals(
    original: &Termios,
    farewell: fn() -> &'static [u8],
    is_editing: fn() -> bool,
) -> io::Result<()> {
    LOAN.get_or_init(|| Loan { original: original.clone(), farewell, is_editing });
    for signal in SIGNALS.into_iter().filter(|&signal| !is_ignored(signal)) {
        let handle = move || match signal {
            SIGTSTP => suspend(),
            _ => {
                give_terminal_back();
                end_by(signal)
            }
        };
        // SAFETY: the handler makes only system calls that are safe in one.
        unsafe { register(signal, handle) }?;
    }
    Ok(())
}

/// A terminal that does not control this process has no background.
pub fn is_foreground() -> bool {
    tcgetpgrp(stdin()).ok().is_none_or(|group| group == getpgrp())
}

/// In the background this stops the process until `fg`. Until then the terminal has the shell's own modes.
pub fn wait_for_foreground() {
    if !is_foreground() {
        with_default_actions(|| _ = tcdrain(stdin()));
    }
}

/// Whether the process has gone on in the background since the last call, and so has left the terminal as it found it.
pub fn take_lost_modes() -> bool {
    MODES_ARE_LOST.swap(false, Relaxed)
}

pub(super) fn give_terminal_back() {
    if let Some(loan) = LOAN.get().filter(|_| is_foreground()) {
        _ = tcsetattr(stdin(), OptionalActions::Now, &loan.original);
        _ = rustix::io::write(stdout(), (loan.farewell)());
    }
}

fn suspend() {
    let Some((loan, present)) = LOAN.get().filter(|_| is_foreground()).zip(tcgetattr(stdin()).ok()) else {
        return stop_until_continued();
    };
    _ = tcsetattr(stdin(), OptionalActions::Now, &loan.original);
    stop_until_continued();
    // A word can go on working in the background. The line editor has nothing to do there, and stops here until `fg`.
    if is_foreground() || (loan.is_editing)() {
        wait_for_foreground();
        _ = tcsetattr(stdin(), OptionalActions::Now, &present);
    } else {
        MODES_ARE_LOST.store(true, Relaxed);
    }
}

/// Takes the default action of `SIGTSTP`. Unlike that of `SIGSTOP`, it is none where no shell could continue the process.
fn stop_until_continued() {
    with_default_actions(|| {
        unblock(SIGTSTP);
        _ = raise(SIGTSTP);
    });
}

/// Leaves `kill` to the kernel while the process is stopped. A handler could begin on one thread, and never finish
/// because another has touched the terminal and stopped the process again.
fn with_default_actions(wait: impl FnOnce()) {
    let set_default = |signal| {
        // SAFETY: zeros are a valid `sigaction`, and stand for the default action.
        unsafe {
            let (default, mut own) = (std::mem::zeroed(), std::mem::zeroed());
            (!is_ignored(signal) && libc::sigaction(signal, &default, &mut own) == 0).then_some((signal, own))
        }
    };
    let actions = SIGNALS.map(set_default);
    wait();
    for (signal, own) in actions.into_iter().flatten() {
        // SAFETY: this action was in force just before.
        unsafe { libc::sigaction(signal, &own, std::ptr::null_mut()) };
    }
}
