//! Guest memory as one path through a fragment sees it.
//!
//! Stores wait here until the commit, and loads are answered from them. That is exact for addresses with the same
//! [`Stem`]. For different stems, it holds if the bytes are apart: where the profile says that they were, a guard checks
//! that they are, and where it does not, the fragment ends.

use forthwith_runtime::Watch;

use super::assumptions::Assumptions;
use super::expr::Binary::{Add, Below, Or, Sub};
use super::expr::{Expr, Exprs, Op, Width};
use super::fold::Stem;
use super::plan::{Address, Guard, Store};
use super::profile::Hull;

/// The watches that a store must not pass by.
pub(super) const NEEDS_CARE: Watch = Watch::ASSUMED.union(Watch::DEVICE).union(Watch::ROM);

/// One bit for each cell of a [`Memory`].
type CellSet = u128;

/// A byte of guest memory.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub address: Expr,
    pub stem: Stem,
    pub offset: i32,
    /// Where it has been seen to lie.
    pub hull: Hull,
}

impl Spot {
    pub fn is(&self, other: &Spot) -> bool {
        self.offset == other.offset && self.stem == other.stem
    }

    fn may_alias(&self, other: &Spot) -> bool {
        self.stem != other.stem && self.hull.overlaps(other.hull)
    }
}

/// A load or a store by one instruction.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub spot: Spot,
    /// What the byte holds afterwards.
    pub value: Expr,
    pub is_store: bool,
}

#[derive(Clone, Copy)]
struct Cell {
    spot: Spot,
    value: Expr,
    is_dirty: bool,
    /// The cells of other stems that were dirty when this one was touched.
    apart_from: CellSet,
}

#[derive(Clone, Default)]
pub(super) struct Memory {
    cells: Vec<Cell>,
}

impl Memory {
    pub fn value(&self, spot: &Spot) -> Option<Expr> {
        self.cells.iter().find(|cell| cell.spot.is(spot)).map(|cell| cell.value)
    }

    /// Whether an instruction's touches can join those made so far.
    pub fn admits(&self, touches: &[Touch]) -> bool {
        let is_clear = |(index, touch): (usize, &Touch)| {
            let earlier = touches[..index].iter().filter(|earlier| earlier.is_store).map(|earlier| &earlier.spot);
            let dirty = self.cells.iter().filter(|cell| cell.is_dirty).map(|cell| &cell.spot);
            !dirty.chain(earlier).any(|stored| stored.may_alias(&touch.spot))
        };
        self.cells.len() + touches.len() <= CellSet::BITS as usize && touches.iter().enumerate().all(is_clear)
    }

    pub fn apply(&mut self, Touch { spot, value, is_store }: Touch) {
        let rivals = self.cells.iter().enumerate().filter(|(_, cell)| cell.is_dirty && cell.spot.stem != spot.stem);
        let apart_from = rivals.fold(0, |set, (index, _)| set | 1 << index);
        match self.cells.iter_mut().find(|cell| cell.spot.is(&spot)) {
            Some(cell) => {
                cell.spot.hull = cell.spot.hull.union(spot.hull);
                (cell.value, cell.is_dirty) = (value, cell.is_dirty || is_store);
                cell.apart_from |= apart_from;
            }
            None => self.cells.push(Cell { spot, value, is_dirty: is_store, apart_from }),
        }
    }

    /// The guards that make this view of memory true, and the stores that it ends with.
    ///
    /// Stores to constant addresses get no guard here. With `has_devices`, loads from other addresses do.
    pub fn commit(&self, exprs: &mut Exprs, assumptions: &Assumptions, has_devices: bool) -> (Vec<Guard>, Vec<Store>) {
        // The watch map already keeps stores away from assumed bytes.
        let matters =
            |cell: &Cell| cell.is_dirty || !cell.spot.address.constant().is_some_and(|at| assumptions.is_assumed(at));
        let mut order: Vec<usize> = (0..self.cells.len()).filter(|&index| matters(&self.cells[index])).collect();
        order.sort_by_key(|&index| (self.cells[index].spot.stem, self.cells[index].spot.offset));
        let is_next = |&one: &usize, &other: &usize| {
            let (one, other) = (&self.cells[one].spot, &self.cells[other].spot);
            one.stem == other.stem && one.offset + 1 == other.offset
        };
        let runs: Vec<Run> = order.chunk_by(is_next).map(|members| Run { cells: &self.cells, members }).collect();
        let (fixed, moving): (Vec<&Run>, Vec<&Run>) =
            runs.iter().partition(|run| run.cell(0).spot.stem == Stem::ABSOLUTE);

        let (mut guards, mut stores) = (Vec::new(), Vec::new());
        for (index, run) in moving.iter().enumerate() {
            guards.extend(run.bounds(exprs, &fixed).map(Guard::Nonzero));
            guards.extend(moving[..index].iter().filter_map(|other| run.apart_from(exprs, other)).map(Guard::Nonzero));
            guards.extend(run.unwatched(|cell| cell.is_dirty, NEEDS_CARE));
            guards.extend(run.unwatched(|cell| has_devices && !cell.is_dirty, Watch::DEVICE));
        }
        runs.iter().for_each(|run| run.add_stores(exprs, &mut stores));
        guards.retain(|guard| *guard != Guard::Nonzero(Expr::Const(1)));
        (guards, stores)
    }
}

/// Cells with consecutive offsets from one stem.
struct Run<'a> {
    cells: &'a [Cell],
    members: &'a [usize],
}

impl Run<'_> {
    fn cell(&self, position: usize) -> &Cell {
        &self.cells[self.members[position]]
    }

    fn address(&self, position: usize) -> Address {
        Address { origin: self.cell(0).spot.address, displacement: position as u32 }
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

    /// Tests that the run does not wrap, and lies between the same constant addresses as it did in the profile.
    fn bounds(&self, exprs: &mut Exprs, fixed: &[&Run]) -> impl Iterator<Item = Expr> + use<> {
        let Spot { address, stem, .. } = self.cell(0).spot;
        let (mut lowest, mut highest) = (0, i64::from(u32::MAX));
        for member in fixed.iter().flat_map(|run| run.members) {
            let Some((first, last)) = self.facing(&[*member]) else { continue };
            let at = self.cells[*member].spot.hull.low;
            if at < self.cell(first).spot.hull.low {
                lowest = lowest.max(i64::from(at) + 1 - first as i64);
            } else {
                highest = highest.min(i64::from(at) - 1 - last as i64);
            }
        }
        let last_start = i64::from(stem.ring) + 1 - self.members.len() as i64;
        let mut unwrapped = None;
        match stem.bank {
            Expr::Const(bank) => highest = highest.min(i64::from(bank) + last_start),
            _ => unwrapped = Some(exprs.field(address, 0, stem.ring)).map(|low| within(exprs, low, 0, last_start)),
        }
        unwrapped.into_iter().chain([within(exprs, address, lowest, highest)])
    }

    fn apart_from(&self, exprs: &mut Exprs, other: &Run) -> Option<Expr> {
        let ((first, last), (other_first, other_last)) = (self.facing(other.members)?, other.facing(self.members)?);
        // They overlap if the distance between their origins is in a small range, so test that it is outside.
        let distance = exprs.binary(Sub, self.cell(0).spot.address, other.cell(0).spot.address);
        let past_overlap = exprs.binary(Add, distance, Expr::Const((first as u32).wrapping_sub(other_last as u32 + 1)));
        let overlaps = (last - first + other_last - other_first + 1) as u32;
        Some(exprs.binary(Below, past_overlap, Expr::Const(overlaps.wrapping_neg())))
    }

    fn unwatched(&self, test: impl Fn(&Cell) -> bool, watch: Watch) -> Option<Guard> {
        let (first, last) = self.extent(|member| test(&self.cells[member]))?;
        Some(Guard::Unwatched { first: self.address(first), length: (last + 1 - first) as u32, watch })
    }

    /// Stores in words where it can, since a later load of a word would stall on two stores of bytes.
    fn add_stores(&self, exprs: &mut Exprs, stores: &mut Vec<Store>) {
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
            if cell.is_dirty && exprs.op(value) != Some(Op::Load(cell.spot.address, width)) {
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

/// Whether `value` is from `lowest` to `highest`.
fn within(exprs: &mut Exprs, value: Expr, lowest: i64, highest: i64) -> Expr {
    let Ok(count) = u32::try_from(highest.min(exprs.possible(value).into()) + 1 - lowest) else { return Expr::ZERO };
    let above_lowest = exprs.binary(Sub, value, Expr::Const(lowest as u32));
    exprs.binary(Below, above_lowest, Expr::Const(count))
}
