//! Finds out where the guest's thread is, about a thousand times a second, by sending it a signal.
//!
//! The kernel's timers of CPU time tick too slowly for a short run, so a thread of our own keeps the time.
#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Duration;

use forthwith::Interrupter;

const PERIOD: Duration = Duration::from_millis(1);

static GUEST_IS_RUNNING: AtomicBool = AtomicBool::new(false);
/// The host's PC at the last signal, or 0 once that has been taken.
static LAST_PC: AtomicUsize = AtomicUsize::new(0);
/// Set if each sample is to stop the guest.
static INTERRUPTER: OnceLock<Interrupter> = OnceLock::new();
static SAMPLES: AtomicU64 = AtomicU64::new(0);
static COMPILED_SAMPLES: AtomicU64 = AtomicU64::new(0);

/// Samples the main thread until the process ends. There can be only one.
pub struct Sampler(());

impl Sampler {
    pub fn start() -> io::Result<Self> {
        if program_counter(None).is_none() || !is_in_a_file(on_signal as *const () as usize) {
            return Err(io::Error::new(io::ErrorKind::Unsupported, "this host cannot be sampled"));
        }
        // SAFETY: zeros are a valid `sigaction`, and the handler only touches atomics.
        let main_thread = unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) =
                (on_signal as *const () as usize, libc::SA_SIGINFO | libc::SA_RESTART);
            libc::sigaction(libc::SIGPROF, &action, std::ptr::null_mut());
            libc::pthread_self() as usize
        };
        std::thread::Builder::new().name("forthwith-sampler".into()).spawn(move || tick(main_thread))?;
        Ok(Self(()))
    }

    /// Makes each sample stop the guest, and go to the caller of [`during`](Self::during).
    pub fn interrupt_with(&self, interrupter: Interrupter) {
        LAST_PC.store(0, Relaxed);
        INTERRUPTER.get_or_init(|| interrupter);
    }

    /// Runs the guest. Also gives the host's PC, if a sample has stopped it.
    pub fn during<T>(&self, run: impl FnOnce() -> T) -> (T, Option<usize>) {
        GUEST_IS_RUNNING.store(true, Relaxed);
        let outcome = run();
        GUEST_IS_RUNNING.store(false, Relaxed);
        (outcome, INTERRUPTER.get().and_then(|_| take_pc()))
    }

    /// The part of the samples so far that fell in compiled code, if there have been any.
    pub fn compiled_share(&self) -> Option<f64> {
        let samples = SAMPLES.load(Relaxed);
        (samples > 0).then(|| COMPILED_SAMPLES.load(Relaxed).min(samples) as f64 / samples as f64)
    }
}

fn tick(main_thread: usize) {
    loop {
        std::thread::sleep(PERIOD);
        if INTERRUPTER.get().is_none() {
            take_pc();
        }
        if GUEST_IS_RUNNING.load(Relaxed) {
            // SAFETY: the main thread lasts as long as the process.
            unsafe { libc::pthread_kill(main_thread as libc::pthread_t, libc::SIGPROF) };
        }
    }
}

fn take_pc() -> Option<usize> {
    let pc = Some(LAST_PC.swap(0, Relaxed)).filter(|&pc| pc != 0)?;
    SAMPLES.fetch_add(1, Relaxed);
    COMPILED_SAMPLES.fetch_add((!is_in_a_file(pc)).into(), Relaxed);
    Some(pc)
}

/// All code but the compiler's output is part of the program or of a library.
fn is_in_a_file(address: usize) -> bool {
    let mut found = std::mem::MaybeUninit::uninit();
    // SAFETY: the address is only looked up, and the answer has room.
    unsafe { libc::dladdr(std::ptr::without_provenance(address), found.as_mut_ptr()) != 0 }
}

extern "C" fn on_signal(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: with `SA_SIGINFO`, this is the context of the thread that was interrupted.
    let context = unsafe { context.cast::<libc::ucontext_t>().as_ref() };
    if GUEST_IS_RUNNING.load(Relaxed) {
        // A guest that is slow to stop keeps its first sample.
        _ = LAST_PC.compare_exchange(0, program_counter(context).unwrap_or(0), Relaxed, Relaxed);
        INTERRUPTER.get().inspect(|interrupter| interrupter.interrupt());
    }
}

/// `None` on a host whose contexts are not known here.
fn program_counter(context: Option<&libc::ucontext_t>) -> Option<usize> {
    cfg_select! {
        all(target_os = "linux", target_arch = "x86_64") => {
            Some(context.map_or(0, |context| context.uc_mcontext.gregs[libc::REG_RIP as usize] as usize))
        }
        all(target_os = "linux", target_arch = "aarch64") => {
            Some(context.map_or(0, |context| context.uc_mcontext.pc as usize))
        }
        all(target_os = "macos", target_arch = "aarch64") => {
            // SAFETY: a signal's context points to its machine state.
            Some(context.map_or(0, |context| unsafe { (*context.uc_mcontext).__ss.__pc } as usize))
        }
        _ => context.and(None),
    }
}
