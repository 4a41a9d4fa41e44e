//! Where a board's Forth keeps its state. The host reads its stacks through these hints, and the compiler folds its
//! threads.

use serde::Deserialize;

use super::image::Segment;
use super::{ans, collapseos, originals};
use crate::cpu::{Location, Reg, Registers};
use crate::{Arena, Dialect, Fault};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Hints {
    pub(super) family: Option<Family>,
    pub(super) variables: u32,
    pub ip: Option<Location>,
    pub stack: Option<Stack>,
    pub return_stack: Option<Stack>,
    /// The machine code of `ABORT`.
    pub abort: Option<u32>,
    /// The IP that this code needs, where it is only the first word of `ABORT`.
    pub(super) abort_ip: Option<u32>,
}

/// The `dialect` of a machine file.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(try_from = "String")]
pub(super) enum Family {
    /// Whichever revision of Collapse OS the image turns out to be.
    CollapseOs,
    Exactly(Dialect),
}

impl TryFrom<String> for Family {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if name == "collapseos" {
            return Ok(Self::CollapseOs);
        }
        let name = serde::de::value::StrDeserializer::<serde::de::value::Error>::new(&name);
        Dialect::deserialize(name).map(Self::Exactly).map_err(|error| format!("{error}, or `collapseos`"))
    }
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
    pub register: Reg,
    pub growth: Growth,
    /// The register's value when the stack is empty.
    pub(super) base: Option<u32>,
    /// From the register's value to the address of the top cell.
    pub(super) offset: u32,
    pub(super) cell: u32,
    /// The register that holds the top cell. The deepest cell in memory is then whatever it held at the start.
    pub(super) top: Option<Reg>,
}

impl Stack {
    /// Leaves room for the rest of a guest that says nothing of its limits.
    const MOST_BYTES: u32 = 0x1000;

    /// The register's value with this many cells on the stack.
    fn pointer(&self, base: u32, depth: u32) -> u32 {
        let bytes = depth * self.cell;
        (if self.growth == Growth::Up { base + bytes } else { base.wrapping_sub(bytes) }) & 0xffff
    }

    /// Where the top cell is with this many on the stack.
    fn slot(&self, base: u32, depth: u32) -> Location {
        Location::Memory { address: self.pointer(base, depth) + self.offset, bytes: self.cell }
    }

    /// The cells, top last. A stack that has underflowed has none.
    pub(super) fn cells(&self, registers: &Registers, arena: &Arena) -> Vec<u32> {
        let Some(base) = self.base else { return Vec::new() };
        let grown = registers[self.register].wrapping_sub(base) as i16;
        let grown = if self.growth == Growth::Up { grown } else { grown.wrapping_neg() };
        let depth = grown.max(0) as u32 / self.cell;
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
        registers[self.register] = self.pointer(base, depth);
        Ok(())
    }
}

impl Hints {
    /// Adds what can be read from the first segment of an image.
    pub(super) fn completed(self, segment: &Segment) -> Self {
        let at_zero = if segment.address == 0 { &segment.bytes[..] } else { &[] };
        match self.family {
            Some(Family::CollapseOs) => collapseos::complete(self, at_zero).unwrap_or(Self { family: None, ..self }),
            Some(Family::Exactly(dialect)) => ans::complete(self, &segment.bytes).unwrap_or_else(|| Self {
                abort: self.abort.or_else(|| originals::find_abort(dialect, segment)),
                ..self
            }),
            None => self,
        }
    }

    pub(super) fn dialect(&self) -> Option<Dialect> {
        match self.family? {
            Family::Exactly(dialect) => Some(dialect),
            Family::CollapseOs => None,
        }
    }
}
