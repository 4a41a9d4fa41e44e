//! The signals that a run relies on. A timer and a handler cost a short run far less than a thread would.
#![allow(unsafe_code)]

mod clock;
mod job_control;
mod stop;

use std::ffi::c_int;

pub use clock::Clock;
pub use job_control::{is_foreground, restore_terminal_on_signals, take_lost_modes, wait_for_foreground};
pub use stop::{cancel_with_ctrl_c, catch, end_by, is_stopping, take_ctrl_c, wants_to_end, while_reading};

/// Makes a write past the file size limit fail like any other.
pub fn survive_file_size_limit() {
    // SAFETY: ignoring a signal runs no code.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
}

/// Whether the parent has had this signal ignored, as `nohup` and a script's `&` do.
fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action nothing changes.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

fn unblock(signal: c_int) {
    // SAFETY: the set is made valid before it is used, and the old mask is not asked for.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, signal);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
    }
}
