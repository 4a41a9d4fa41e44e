//! Saves a VM's state, and goes back to it.

use std::sync::Arc;

use super::{Failures, Input, Phase, Transcript, Vm};
use crate::snapshot::{Memory, State};
use crate::{Error, Snapshot};

impl Vm {
    /// Saves the state between two evaluations. A Forth that has halted is saved as back at its prompt.
    ///
    /// ```
    /// # use forthwith::{Engine, Image, Vm};
    /// # let engine = Engine::default();
    /// # let mut vm = Vm::new(&engine, &Image::builtin("cos")?)?;
    /// vm.eval("1 VALUE count")?;
    /// let saved = vm.snapshot()?;
    /// vm.eval("2 TO count")?;
    /// vm.restore(&saved)?;
    /// assert_eq!(vm.eval("count .")?, b"1");
    ///
    /// let mut another = Vm::new(&engine, &saved.into())?;
    /// assert_eq!(another.eval("count .")?, b"1");
    /// # Ok::<(), forthwith::Error>(())
    /// ```
    pub fn snapshot(&mut self) -> Result<Snapshot, Error> {
        if self.phase == Phase::Halted && self.prompt.is_some() {
            self.last_stack = self.guest().wide_stack();
            self.guest_mut().abort();
            self.recover();
            self.exit_status = None;
        }
        // Any other program may run for good without reading a key, and can be saved wherever it is.
        if self.is_forth() {
            self.settle()?;
        }
        std::mem::take(&mut self.last_stack).into_iter().try_for_each(|cell| self.push64(cell))?;
        // Each evaluation from the snapshot would otherwise begin by changing code that has been compiled.
        if let Some(prompt) = self.prompt.clone() {
            prompt.set_silent(self.guest_mut(), true);
        }
        Ok(Snapshot(Arc::new(State {
            machine: self.machine.clone(),
            registers: self.guest().save_registers(),
            memory: Memory::of(self.guest()),
            prompt: self.prompt.clone(),
        })))
    }

    /// Goes back to a snapshot of this VM or of any other on the same machine, in microseconds. Any evaluation, input,
    /// output and interrupt is dropped. Blocks, host devices and compiled code that still fits are kept.
    pub fn restore(&mut self, snapshot: &Snapshot) -> Result<(), Error> {
        let State { machine, registers, memory, prompt } = &*snapshot.0;
        if *machine != self.machine {
            return Err(machine.mismatch(&self.machine));
        }
        let guest = self.runner.guest_mut();
        guest.restore_registers(registers).map_err(Error::unusable)?;
        memory.restore(guest);
        guest.arena().take_interrupt();
        let devices = guest.devices_mut();
        devices.console.clear_input();
        devices.blocks.take_error();
        devices.grid = None;
        devices.unmapped_reads.clear();
        self.last_stack.clear();
        self.warnings.clear();
        (self.exit_status, self.stopped_at, self.is_idle) = (None, None, false);
        self.runner.rewound();
        // A blank board does not know yet which Forth it will hold.
        self.dialect = self.machine.dialect_in(self.guest());
        (self.prompt, self.phase, self.evaluation) = (prompt.clone(), Phase::Ready, None);
        (self.input, self.transcript, self.failures) = (Input::default(), Transcript::default(), Failures::default());
        Ok(())
    }
}
