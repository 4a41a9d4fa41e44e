//! A VM's stack, memory and dictionary, and snapshots of them.

use std::sync::Arc;

use super::{Failures, Input, Phase, Status, Transcript, Vm};
use crate::dialect::lossy;
use crate::snapshot::{Memory, State};
use crate::{Error, Snapshot};

/// An entry in the guest's dictionary.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Word {
    /// Its name.
    pub name: String,
    /// Its execution token, as `'` gives it.
    pub address: u32,
    /// Whether it runs even while a definition is compiled.
    pub is_immediate: bool,
}

impl Vm {
    /// Finishes booting or recovering from an error, for a caller that cannot be paused.
    fn settle(&mut self) -> Result<(), Error> {
        match self.reach_prompt()? {
            Some(Status::Interrupted) => Err(Error::Interrupted),
            _ if self.phase == Phase::Running => Err(Error::Busy),
            _ => Ok(()),
        }
    }

    /// All cells of the parameter stack, and how many of them are the program's.
    fn cells(&mut self) -> Result<(Vec<u32>, usize), Error> {
        self.settle()?;
        let working_cells = if self.phase == Phase::Halted { 0 } else { self.forth()?.1.working_cells };
        let cells = self.guest().stack();
        let depth = cells.len().saturating_sub(working_cells as usize);
        Ok((cells, depth))
    }

    /// How many bits a cell has: 16 or 32.
    pub fn cell_bits(&self) -> u32 {
        self.dialect.map_or(16, |dialect| dialect.cell_bits())
    }

    /// The parameter stack between two evaluations, top last. Cells are unsigned.
    pub fn stack(&mut self) -> Result<Vec<u32>, Error> {
        let (mut cells, depth) = self.cells()?;
        cells.truncate(depth);
        Ok(cells)
    }

    /// Pushes a cell. Bits that the guest's cells lack are dropped, so `-1i32 as u32` is -1 on every machine.
    pub fn push(&mut self, cell: u32) -> Result<(), Error> {
        let (mut cells, depth) = self.cells()?;
        cells.insert(depth, cell);
        self.guest_mut().set_stack(&cells).or(Err(Error::StackFull))
    }

    /// Pops a cell.
    pub fn pop(&mut self) -> Result<u32, Error> {
        let (mut cells, depth) = self.cells()?;
        let cell = cells.remove(depth.checked_sub(1).ok_or(Error::StackEmpty)?);
        self.guest_mut().set_stack(&cells).or(Err(Error::StackFull))?;
        Ok(cell)
    }

    /// Some of the guest's memory, as it is now.
    ///
    /// ```
    /// # use forthwith::{Engine, Image, Vm};
    /// # let mut vm = Vm::new(&Engine::default(), &Image::builtin("cos")?)?;
    /// vm.eval("CREATE name 3 ALLOT  name")?;
    /// let name = vm.pop()?;
    /// vm.write_memory(name, b"abc")?;
    /// vm.eval("'x' name C!")?;
    /// assert_eq!(vm.read_memory(name, 3)?, b"xbc");
    /// # Ok::<(), forthwith::Error>(())
    /// ```
    pub fn read_memory(&self, address: u32, length: usize) -> Result<&[u8], Error> {
        let memory = self.guest().arena().bytes();
        memory.get(address as usize..).and_then(|rest| rest.get(..length)).ok_or(Error::OutOfBounds)
    }

    /// Changes the guest's memory. Code compiled from the old bytes is dropped.
    pub fn write_memory(&mut self, address: u32, bytes: &[u8]) -> Result<(), Error> {
        self.read_memory(address, bytes.len())?;
        self.guest_mut().arena_mut().write_all(address, bytes);
        Ok(())
    }

    /// The dictionary, newest word first.
    pub fn words(&mut self) -> Result<Vec<Word>, Error> {
        self.reach_prompt()?;
        let entries = self.forth()?.0.dictionary(self.guest()).entries.into_iter();
        Ok(entries.map(|it| Word { name: lossy(it.name), address: it.token, is_immediate: it.is_immediate }).collect())
    }

    /// Whether the guest would find a word of this name.
    pub fn has_word(&mut self, name: &str) -> Result<bool, Error> {
        self.settle()?;
        Ok(self.forth()?.0.dictionary(self.guest()).has(name))
    }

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
            self.last_stack = self.guest().stack();
            self.guest_mut().abort();
            self.recover();
        }
        // Any other program may run for good without reading a key, and can be saved wherever it is.
        if self.is_forth() {
            self.settle()?;
        }
        std::mem::take(&mut self.last_stack).into_iter().try_for_each(|cell| self.push(cell))?;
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
        self.last_stack.clear();
        self.runner.rewound();
        // A blank board does not know yet which Forth it will hold.
        self.dialect = crate::dialect::of(self.guest());
        (self.prompt, self.phase, self.evaluation) = (prompt.clone(), Phase::Ready, None);
        (self.input, self.transcript, self.failures) = (Input::default(), Transcript::default(), Failures::default());
        Ok(())
    }
}
