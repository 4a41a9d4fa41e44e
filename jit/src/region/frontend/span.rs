//! Neighbouring bytes of a path's memory, which are guarded and stored together.

use forthwith_runtime::Watch;

use super::memory::{ByteAddress, Cell};
use crate::region::ir::Binary::{Add, Below, Or, Sub};
use crate::region::ir::{Address, BaseAddress, Guard, Store};
use crate::region::ir::{Expr, Exprs, Op, Width};
use crate::region::trace::AddressRange;

/// Cells with consecutive offsets from one base.
pub(super) struct Span<'a> {
    cells: &'a [Cell],
    members: &'a [usize],
    /// The address of the first. It may be relative to that of an earlier span.
    pub start: Address,
    /// Where that must lie.
    pub lowest: i64,
    pub highest: i64,
}

impl<'a> Span<'a> {
    pub fn new(cells: &'a [Cell], members: &'a [usize]) -> Self {
        let start = Address { origin: cells[members[0]].byte_address.address, displacement: 0 };
        Self { cells, members, start, lowest: 0, highest: u32::MAX.into() }
    }

    pub fn len(&self) -> u32 {
        self.members.len() as u32
    }

    pub fn first(&self) -> ByteAddress {
        self.cell(0).byte_address
    }

    pub fn base(&self) -> BaseAddress {
        self.first().base
    }

    pub fn is_dirty(&self) -> bool {
        self.extent(|member| self.cells[member].is_dirty).is_some()
    }

    /// Where its bytes have been seen to lie.
    pub fn range(&self) -> AddressRange {
        self.members
            .iter()
            .fold(self.first().range, |range, &member| range.union(self.cells[member].byte_address.range))
    }

    /// Requires all its bytes to lie in a range.
    pub fn confine(&mut self, AddressRange { low, high }: AddressRange) {
        self.lowest = self.lowest.max(low.into());
        self.highest = self.highest.min(i64::from(high) + 1 - i64::from(self.len()));
    }

    fn cell(&self, position: usize) -> &Cell {
        &self.cells[self.members[position]]
    }

    fn address(&self, position: usize) -> Address {
        Address { displacement: self.start.displacement + position as u32, ..self.start }
    }

    /// The first and last positions of the members that pass a test.
    fn extent(&self, test: impl Fn(usize) -> bool) -> Option<(usize, usize)> {
        let test = |&member: &usize| test(member);
        self.members.iter().position(test).zip(self.members.iter().rposition(test))
    }

    /// The extent of the members that must be apart from any of `others`.
    fn facing(&self, others: &[usize]) -> Option<(usize, usize)> {
        let avoids = |one: usize, other: usize| self.cells[one].apart_from >> other & 1 == 1;
        self.extent(|member| others.iter().any(|&other| avoids(member, other) || avoids(other, member)))
    }

    pub fn may_overlap(&self, other: &Span) -> bool {
        self.facing(other.members).is_some()
    }

    /// Requires it to lie on the same side of each of these constant addresses as it did in the trace.
    pub fn avoid(&mut self, fixed: &Span) {
        for &member in fixed.members {
            let Some((first, last)) = self.facing(&[member]) else { continue };
            let at = self.cells[member].byte_address.range.low;
            if at < self.cell(first).byte_address.range.low {
                self.lowest = self.lowest.max(i64::from(at) + 1 - first as i64);
            } else {
                self.highest = self.highest.min(i64::from(at) - 1 - last as i64);
            }
        }
    }

    pub fn apart_from(&self, exprs: &mut Exprs, other: &Span) -> Option<Expr> {
        let ((first, last), (other_first, other_last)) = (self.facing(other.members)?, other.facing(self.members)?);
        // They overlap if the distance between their origins is in a small range, so test that it is outside.
        let distance = exprs.binary(Sub, self.cell(0).byte_address.address, other.cell(0).byte_address.address);
        let past_overlap = exprs.binary(Add, distance, Expr::Const((first as u32).wrapping_sub(other_last as u32 + 1)));
        let overlaps = (last - first + other_last - other_first + 1) as u32;
        Some(exprs.binary(Below, past_overlap, Expr::Const(overlaps.wrapping_neg())))
    }

    pub fn unwatched(&self, test: impl Fn(&Cell) -> bool, watch: Watch) -> Option<Guard> {
        let (first, last) = self.extent(|member| test(&self.cells[member]))?;
        Some(Guard::Unwatched { first: self.address(first), length: (last + 1 - first) as u32, watch })
    }

    /// Stores in words where it can, since a later load of a word would stall on two stores of bytes.
    pub fn add_stores(&self, exprs: &mut Exprs, stores: &mut Vec<Store>) {
        let is_dirty = |position: usize| position < self.members.len() && self.cell(position).is_dirty;
        let mut position = 0;
        while position < self.members.len() {
            let (cell, address) = (self.cell(position), self.address(position));
            let (value, width) = if cell.is_dirty && is_dirty(position + 1) {
                position += 1;
                let high = exprs.field(self.cell(position).value, 8, 0xff00);
                (exprs.binary(Or, cell.value, high), Width::Word)
            } else {
                (cell.value, Width::Byte)
            };
            if cell.is_dirty && exprs.op(value) != Some(Op::Load(cell.byte_address.address, width)) {
                push_store(stores, Store { address, value, width });
            }
            position += 1;
        }
    }
}

/// Return addresses come in runs, and two constant words make one store.
fn push_store(stores: &mut Vec<Store>, store: Store) {
    if let Some(last @ &mut Store { value: Expr::Const(low), width: Width::Word, .. }) = stores.last_mut()
        && let Store { value: Expr::Const(high), width: Width::Word, address } = store
        && address == (Address { displacement: last.address.displacement + 2, ..last.address })
    {
        (last.value, last.width) = (Expr::Const(low | high << 16), Width::Long);
    } else {
        stores.push(store);
    }
}
