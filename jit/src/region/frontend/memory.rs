//! Guest memory as one path through a fragment sees it.
//!
//! Stores wait here until the commit, and loads are answered from them. That is exact for addresses with the same
//! [`BaseAddress`]. For different bases, it holds if the bytes are apart: where the trace says that they were, a guard
//! checks that they are, and where it does not, the fragment ends.

use forthwith_runtime::Watch;

use super::assumptions::Assumptions;
use crate::region::ir::{BaseAddress, Expr};
use crate::region::trace::AddressRange;

/// The watches that a store must not pass by.
pub const NEEDS_CARE: Watch = Watch::ASSUMED.union(Watch::DEVICE).union(Watch::ROM);

/// One bit for each cell of a [`Memory`].
type CellSet = u128;

/// A byte of guest memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ByteAddress {
    pub address: Expr,
    pub base: BaseAddress,
    pub offset: i32,
    /// Where it has been seen to lie.
    pub range: AddressRange,
}

impl ByteAddress {
    pub fn is(&self, other: &ByteAddress) -> bool {
        self.offset == other.offset && self.base == other.base
    }

    fn may_alias(&self, other: &ByteAddress) -> bool {
        self.base != other.base && self.range.overlaps(other.range)
    }
}

/// A load or a store by one instruction.
#[derive(Clone, Copy)]
pub struct MemoryOp {
    pub byte_address: ByteAddress,
    /// What the byte holds afterwards.
    pub value: Expr,
    pub is_store: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Cell {
    pub byte_address: ByteAddress,
    pub value: Expr,
    pub is_dirty: bool,
    /// The cells of other bases that were dirty when this one was touched.
    pub apart_from: CellSet,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Memory {
    cells: Vec<Cell>,
    /// The offset of each cell, which is the quickest way to search for it.
    offsets: Vec<i32>,
    by_base: Vec<(BaseAddress, CellSet)>,
    dirty: CellSet,
}

impl Memory {
    pub fn value(&self, byte_address: &ByteAddress) -> Option<Expr> {
        self.find(byte_address).map(|index| self.cells[index].value)
    }

    /// Whether an instruction's memory_ops can join those made so far.
    pub fn admits(&self, memory_ops: &[MemoryOp]) -> bool {
        let is_clear = |(index, operation): (usize, &MemoryOp)| {
            let may_alias = |stored: &ByteAddress| stored.may_alias(&operation.byte_address);
            !memory_ops[..index].iter().any(|earlier| earlier.is_store && may_alias(&earlier.byte_address))
                && !members(self.possible_aliases(&operation.byte_address))
                    .any(|alias| may_alias(&self.cells[alias].byte_address))
        };
        self.cells.len() + memory_ops.len() <= CellSet::BITS as usize && memory_ops.iter().enumerate().all(is_clear)
    }

    pub fn apply(&mut self, MemoryOp { byte_address, value, is_store }: MemoryOp) {
        let (possible_aliases, index) = (
            self.possible_aliases(&byte_address),
            self.find(&byte_address).unwrap_or_else(|| self.add(byte_address, value)),
        );
        let cell = &mut self.cells[index];
        (cell.value, cell.byte_address.range) = (value, cell.byte_address.range.union(byte_address.range));
        cell.is_dirty |= is_store;
        cell.apart_from |= possible_aliases;
        self.dirty |= CellSet::from(is_store) << index;
    }

    fn find(&self, byte_address: &ByteAddress) -> Option<usize> {
        let mut latest_first = self.offsets.iter().zip(&self.cells);
        latest_first
            .rposition(|(&offset, cell)| offset == byte_address.offset && cell.byte_address.base == byte_address.base)
    }

    fn add(&mut self, byte_address: ByteAddress, value: Expr) -> usize {
        let index = self.cells.len();
        self.cells.push(Cell { byte_address, value, is_dirty: false, apart_from: 0 });
        self.offsets.push(byte_address.offset);
        match self.by_base.iter_mut().find(|(base, _)| *base == byte_address.base) {
            Some((_, cells)) => *cells |= 1 << index,
            None => self.by_base.push((byte_address.base, 1 << index)),
        }
        index
    }

    /// The dirty cells of other bases.
    fn possible_aliases(&self, byte_address: &ByteAddress) -> CellSet {
        self.dirty & !self.by_base.iter().find(|(base, _)| *base == byte_address.base).map_or(0, |&(_, cells)| cells)
    }

    /// The cells that a commit must guard or store, in the order of their addresses.
    pub(super) fn in_order(&self, assumptions: &Assumptions) -> (&[Cell], Vec<usize>) {
        // The watch map already keeps stores away from assumed bytes.
        let matters = |cell: &Cell| {
            cell.is_dirty || !cell.byte_address.address.constant().is_some_and(|at| assumptions.is_assumed(at))
        };
        let mut order: Vec<usize> = (0..self.cells.len()).filter(|&index| matters(&self.cells[index])).collect();
        order.sort_by_key(|&index| (self.cells[index].byte_address.base, self.cells[index].byte_address.offset));
        (&self.cells, order)
    }
}

fn members(mut set: CellSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then_some(set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}
