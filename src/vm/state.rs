//! A VM's stack, memory and dictionary.

use super::{Phase, Status, Vm};
use crate::Error;
use crate::dialect::{Dictionary, lossy};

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
    pub(super) fn settle(&mut self) -> Result<(), Error> {
        match self.reach_prompt()? {
            Some(Status::Interrupted) => Err(Error::Interrupted),
            _ if self.phase == Phase::Running => Err(Error::Busy),
            _ => Ok(()),
        }
    }

    /// All cells of the parameter stack, and how many of them are the program's.
    fn cells(&mut self) -> Result<(Vec<u64>, usize), Error> {
        self.settle()?;
        let working_cells = if self.phase == Phase::Halted { 0 } else { self.forth()?.1.working_cells };
        let cells = self.guest().wide_stack();
        let depth = cells.len().saturating_sub(working_cells as usize);
        Ok((cells, depth))
    }

    /// How many bits a cell has: 16, 32 or 64.
    pub fn cell_bits(&self) -> u32 {
        self.dialect.map_or(16, |dialect| dialect.cell_bits(self.guest()))
    }

    /// The parameter stack between two evaluations, top last. Cells are unsigned.
    ///
    /// A cell of 64 bits must fit 32, as a signed or an unsigned number. [`stack64`](Self::stack64) gives any.
    pub fn stack(&mut self) -> Result<Vec<u32>, Error> {
        self.stack64()?.into_iter().map(narrow).collect()
    }

    /// Pushes a cell. Bits that the guest's cells lack are dropped, and a wider cell gets the sign, so `-1i32 as u32` is
    /// -1 on every machine.
    pub fn push(&mut self, cell: u32) -> Result<(), Error> {
        self.push64(i64::from(cell.cast_signed()).cast_unsigned())
    }

    /// Pops a cell, if it fits as for [`stack`](Self::stack).
    pub fn pop(&mut self) -> Result<u32, Error> {
        let cell = narrow(*self.stack64()?.last().ok_or(Error::StackEmpty)?)?;
        self.pop64().map(|_| cell)
    }

    /// [`stack`](Self::stack) with all bits of each cell.
    pub fn stack64(&mut self) -> Result<Vec<u64>, Error> {
        let (mut cells, depth) = self.cells()?;
        cells.truncate(depth);
        Ok(cells)
    }

    /// Pushes a cell of up to 64 bits. Bits that the guest's cells lack are dropped.
    pub fn push64(&mut self, cell: u64) -> Result<(), Error> {
        let (mut cells, depth) = self.cells()?;
        cells.insert(depth, cell);
        self.guest_mut().set_wide_stack(&cells).or(Err(Error::StackFull))
    }

    /// Pops a cell of any size.
    pub fn pop64(&mut self) -> Result<u64, Error> {
        let (mut cells, depth) = self.cells()?;
        let cell = cells.remove(depth.checked_sub(1).ok_or(Error::StackEmpty)?);
        self.guest_mut().set_wide_stack(&cells).or(Err(Error::StackFull))?;
        Ok(cell)
    }

    /// Pops every cell, without running the guest.
    pub fn clear_stack(&mut self) -> Result<(), Error> {
        let (cells, depth) = self.cells()?;
        self.guest_mut().set_wide_stack(&cells[depth..]).or(Err(Error::StackFull))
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
        let entries = self.dictionary()?.entries.into_iter().filter(|entry| !entry.is_private);
        Ok(entries.map(|it| Word { name: lossy(&it.name), address: it.token, is_immediate: it.is_immediate }).collect())
    }

    /// Whether the guest would find a word of this name.
    pub fn has_word(&mut self, name: &str) -> Result<bool, Error> {
        self.settle()?;
        Ok(self.dictionary()?.has(name))
    }

    fn dictionary(&self) -> Result<Dictionary<'_>, Error> {
        let (dialect, _) = self.forth()?;
        dialect.check_dictionary(self.guest()).map(|()| dialect.dictionary(self.guest()))
    }
}

fn narrow(cell: u64) -> Result<u32, Error> {
    let signed = cell.cast_signed();
    let fits = (i32::MIN.into()..=u32::MAX.into()).contains(&signed);
    if fits { Ok(cell as u32) } else { Err(Error::CellTooWide(signed)) }
}
