//! How a running VM is stopped from outside.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Vm;

/// Stops a running VM from another thread or from a signal handler. If the VM is not running, its next run stops early.
///
/// ```
/// # use forthwith::{Engine, Error, Image, Vm};
/// let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
/// vm.eval(": forever BEGIN AGAIN ;")?;
/// let interrupter = vm.interrupter();
/// std::thread::spawn(move || interrupter.interrupt());
/// assert!(matches!(vm.call("forever"), Err(Error::Interrupted)));
/// assert_eq!(vm.eval("1 .")?, b"1");
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Interrupter {
    guest: forthwith_runtime::Interrupter,
    has_printed: Arc<AtomicBool>,
}

impl Interrupter {
    /// Makes the VM return [`Status::Interrupted`](crate::Status::Interrupted) within microseconds, in any tier.
    pub fn interrupt(&self) {
        self.guest.interrupt();
    }

    /// Interrupts only a VM that holds output or [polls for input](Vm::polls_for_input). On a timer, this shows a slow program's output as it comes, and costs a
    /// silent one nothing.
    pub fn interrupt_for_output(&self) {
        if self.has_printed.load(Ordering::Relaxed) {
            self.interrupt();
        }
    }
}

impl fmt::Debug for Interrupter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Interrupter").finish_non_exhaustive()
    }
}

impl Vm {
    /// A handle that stops this VM.
    pub fn interrupter(&self) -> Interrupter {
        let has_printed = Arc::clone(&self.guest().devices().console.has_printed);
        Interrupter { guest: self.guest().arena().interrupter(), has_printed }
    }
}
