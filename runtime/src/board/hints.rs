//! Where a board's Forth keeps its state. The host reads its stacks through these hints, and the compiler folds its
//! threads.

use serde::Deserialize;

use crate::cpu::{Location, Reg, Registers};
use crate::{Arena, Fault};

/// A machine file gives these, and the host adds what it can read from the image.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hints {
    /// Which Forth it is, as an index into the machine's [quirks](super::Machine::with_quirks). Snapshots keep it.
    pub dialect: Option<u32>,
    /// The address of the system variables.
    pub variables: u32,
    pub ip: Option<Location>,
    pub stack: Option<Stack>,
    pub return_stack: Option<Stack>,
    /// The machine code of `ABORT`.
    pub abort: Option<u32>,
    /// The IP that this code needs, where it is only the first word of `ABORT`.
    pub abort_ip: Option<u32>,
}

/// What a board has to allow for in a Forth that was not written with a host in mind.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quirks {
    pub parked_stack_pointer: Option<Parked>,
    /// Whether `ABORT` takes for granted a 65C816 in native mode, with wide registers and its direct page at the system
    /// variables.
    pub abort_needs_native_mode: bool,
}

/// Where a Forth keeps its stack pointer while it waits for a key, if not in the register.
#[derive(Clone, Copy, Debug)]
pub enum Parked {
    /// At this offset from the CPU's own stack pointer.
    Pushed(u32),
    /// At this offset from the system variables.
    Variable(u32),
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Growth {
    #[default]
    Down,
    Up,
}

/// A stack of cells in the first 64 KiB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stack {
    pub pointer: Location,
    pub growth: Growth,
    /// The pointer's value when the stack is empty.
    pub base: Option<u32>,
    /// From the pointer's value to the address of the top cell.
    pub(super) offset: u32,
    pub cell: u32,
    /// The register that holds the top cell. The deepest cell in memory is then whatever it held at the start.
    pub(super) top: Option<Reg>,
    /// Where the machine file says that the pointer is [`Parked::Pushed`].
    pub(super) parked: Option<u8>,
}

impl Stack {
    /// Leaves room for the rest of a guest that says nothing of its limits.
    const MOST_BYTES: u32 = 0x1000;

    /// The same stack, empty when its pointer has this value.
    pub fn with_base(self, base: u32) -> Self {
        Self { base: Some(base), ..self }
    }

    /// The same stack, with its top cell in this register.
    pub fn with_top(self, top: Option<Reg>) -> Self {
        Self { top, ..self }
    }

    /// The register that holds the pointer, unless that is in memory.
    pub fn register(&self) -> Option<Reg> {
        if let Location::Register(register) = self.pointer { Some(register) } else { None }
    }

    /// How many bytes are on it with this pointer.
    pub(super) fn grown(&self, base: u32, pointer: u32) -> i16 {
        let grown = pointer.wrapping_sub(base) as i16;
        if self.growth == Growth::Up { grown } else { grown.wrapping_neg() }
    }

    /// The pointer's value with this many cells on the stack.
    fn pointer_at(&self, base: u32, depth: u32) -> u32 {
        let bytes = depth * self.cell;
        (if self.growth == Growth::Up { base + bytes } else { base.wrapping_sub(bytes) }) & 0xffff
    }

    /// Where the top cell is with this many on the stack.
    fn slot(&self, base: u32, depth: u32) -> Location {
        Location::Memory { address: self.pointer_at(base, depth) + self.offset, bytes: self.cell }
    }

    /// The cells, top last. A stack that has underflowed has none.
    pub(super) fn cells(&self, registers: &Registers, arena: &Arena) -> Vec<u32> {
        let Some(base) = self.base else { return Vec::new() };
        let depth = self.grown(base, self.pointer.read(registers, arena)).max(0) as u32 / self.cell;
        let in_memory = (1..=depth).map(|depth| self.slot(base, depth).read(registers, arena));
        in_memory.chain(self.top.map(|top| registers[top])).skip(self.top.iter().len()).collect()
    }

    /// `limit` is an address that the stack must not reach.
    pub(super) fn set_cells(
        &self,
        registers: &mut Registers,
        arena: &mut Arena,
        cells: &[u32],
        limit: Option<u32>,
    ) -> Result<(), Fault> {
        let base = self.base.ok_or(Fault::StackOverflow)?;
        let room = match self.growth {
            Growth::Down => base - limit.filter(|&limit| limit < base).unwrap_or(0),
            Growth::Up => limit.filter(|&limit| limit > base).unwrap_or(0xffff) - base,
        };
        if cells.len() as u64 * u64::from(self.cell) >= u64::from(room.clamp(1, Self::MOST_BYTES)) {
            return Err(Fault::StackOverflow);
        }
        let depth = cells.len() as u32;
        for (slot, &cell) in (1 + self.top.iter().len() as u32..).zip(cells) {
            let in_memory = self.slot(base, slot);
            let location = self.top.filter(|_| slot > depth).map_or(in_memory, Location::Register);
            location.write(registers, arena, cell & u32::MAX >> (32 - 8 * self.cell));
        }
        self.pointer.write(registers, arena, self.pointer_at(base, depth));
        Ok(())
    }
}
