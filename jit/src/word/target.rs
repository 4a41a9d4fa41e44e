//! All that the passes and the emitter need to know of a machine.

use std::ops::Range;

use forthwith_runtime::AddressSpace;
use forthwith_runtime::cvm::Layout;
use forthwith_runtime::vm64::{FIRST_ADDRESS, MemorySize};

use super::ir::{CellSize, Stack};

/// Code that was compiled for one target serves no other.
///
/// A stack pointer is a guest address on a portable machine, and a depth in bytes on `vm64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Portable(Layout),
    Vm64(MemorySize),
}

impl Target {
    #[inline]
    pub fn cell(self) -> CellSize {
        match self {
            Self::Portable(_) => CellSize::Bits16,
            Self::Vm64(_) => CellSize::Bits64,
        }
    }

    pub fn space(self) -> AddressSpace {
        match self {
            Self::Portable(_) => AddressSpace::Bits16,
            Self::Vm64(size) => AddressSpace::Vm64(size),
        }
    }

    /// The addresses that hold neither a stack nor a fault.
    pub fn plain_memory(self) -> Range<u64> {
        match self {
            Self::Portable(layout) => 0..layout.return_base.into(),
            Self::Vm64(size) => FIRST_ADDRESS.into()..size.bytes().into(),
        }
    }

    /// The same, less the system variables that the machine itself relies on.
    pub fn array_memory(self) -> Range<u64> {
        match self {
            Self::Portable(layout) => 0..layout.variables().into(),
            Self::Vm64(_) => self.plain_memory(),
        }
    }

    /// An address at which no code can be.
    pub fn nowhere(self) -> u32 {
        match self {
            Self::Portable(_) => 0xff80,
            Self::Vm64(_) => FIRST_ADDRESS / 2,
        }
    }

    /// The parameter and return stacks grow towards each other.
    pub fn stacks_share_room(self) -> bool {
        matches!(self, Self::Portable(_))
    }

    /// How far a push moves a stack's pointer.
    #[inline]
    pub fn stride(self, stack: Stack) -> i32 {
        let bytes = self.cell().width() as i32;
        if self.stacks_share_room() && stack == Stack::Data { -bytes } else { bytes }
    }

    /// The pointer of an empty stack.
    pub fn bottom(self, stack: Stack) -> i32 {
        match (self, stack) {
            (Self::Portable(_), Stack::Data) => Layout::PARAMETER_BASE.into(),
            (Self::Portable(layout), _) => layout.return_base.into(),
            (Self::Vm64(_), _) => 0,
        }
    }

    /// What to add to a stack's pointer for the place of its top cell, from the arena's base.
    pub fn stack_offset(self, stack: Stack) -> i32 {
        match self {
            Self::Portable(_) => 0,
            Self::Vm64(_) => stack.offset(),
        }
    }
}
