//! Joins a VM to its debugger, which then runs the guest in place of any tier.

use forthwith_runtime::Stop;

use super::{Phase, Position, Vm};
use crate::Error;
use crate::debug::{Debugger, Subject};

impl Vm {
    /// Counts the clock cycles of a Z80 or a 65C816 from now on, for [`stats`](Self::stats). The VM's engine must be
    /// of [`Tier::Interp`](crate::Tier::Interp), since compiled code counts none.
    ///
    /// ```
    /// # use forthwith::{Engine, Image, Machine, Tier, Vm};
    /// let nop_and_halt = Image::from_bytes(&[0x00, 0x76], Some(&Machine::builtin("z80")?))?;
    /// let mut vm = Vm::new(&Engine::new(Tier::Interp), &nop_and_halt)?;
    /// vm.count_cycles()?;
    /// vm.run_raw()?;
    /// assert_eq!(vm.stats().cycles, Some(8));
    /// # Ok::<(), forthwith::Error>(())
    /// ```
    pub fn count_cycles(&mut self) -> Result<(), Error> {
        if self.guest().board().is_none() {
            let cause = format!("{} has no clock: cycles are counted on a Z80 or a 65C816", self.machine.name());
            return Err(Error::unusable(cause));
        } else if self.stats().compiled.is_some() {
            return Err(Error::unusable("cycles are counted only in the interpreter's tier"));
        }
        self.attach_debugger();
        Ok(())
    }

    pub(super) fn run_in_debugger(&mut self) -> Stop {
        let (isa, dialect) = (self.isa(), self.prompt.as_ref().and(self.dialect));
        let subject = Subject { isa, dialect, is_forth: self.is_forth(), is_muted: self.phase == Phase::Recovering };
        self.debugger.get_or_insert_default().run(self.runner.guest_mut(), subject)
    }
}

/// These serve the command, and are not part of the library's interface.
#[doc(hidden)]
impl Vm {
    /// The engine must only interpret, since the debugger has its own use for the watch map.
    pub fn attach_debugger(&mut self) -> &mut Debugger {
        self.debugger.get_or_insert_default()
    }

    pub fn debugger(&mut self) -> Option<&mut Debugger> {
        self.debugger.as_deref_mut()
    }

    /// [`position`](Self::position), with the words that the debugger has seen entered.
    pub fn debugged_position(&self) -> Position {
        let mut position = self.position();
        if let Some(words) = self.debugger.as_ref().map(|debugger| debugger.chain()).filter(|words| !words.is_empty()) {
            (position.words, position.registers) = (words, Vec::new());
        }
        position
    }
}
