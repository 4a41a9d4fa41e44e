//! Guest memory as one path through a fragment sees it.
//!
//! Stores wait here until the commit, and loads are answered from them. That is exact for addresses with the same
//! [`Stem`]. For different stems, it holds if the bytes are apart: where the profile says that they were, a guard
//! checks that they are, and where it does not, the fragment ends.

use forthwith_runtime::Watch;

use super::assumptions::Assumptions;
use super::plan::{Guard, Store};
use super::run::Run;
use crate::region::expr::{Expr, Exprs, Stem};
use crate::region::profile::Hull;

/// The watches that a store must not pass by.
pub const NEEDS_CARE: Watch = Watch::ASSUMED.union(Watch::DEVICE).union(Watch::ROM);

/// One bit for each cell of a [`Memory`].
type CellSet = u128;

/// A byte of guest memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Spot {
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
pub struct Touch {
    pub spot: Spot,
    /// What the byte holds afterwards.
    pub value: Expr,
    pub is_store: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Cell {
    pub spot: Spot,
    pub value: Expr,
    pub is_dirty: bool,
    /// The cells of other stems that were dirty when this one was touched.
    pub apart_from: CellSet,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Memory {
    cells: Vec<Cell>,
    /// The offset of each cell, which is the quickest way to search for it.
    offsets: Vec<i32>,
    by_stem: Vec<(Stem, CellSet)>,
    dirty: CellSet,
}

impl Memory {
    pub fn value(&self, spot: &Spot) -> Option<Expr> {
        self.find(spot).map(|index| self.cells[index].value)
    }

    /// Whether an instruction's touches can join those made so far.
    pub fn admits(&self, touches: &[Touch]) -> bool {
        let is_clear = |(index, touch): (usize, &Touch)| {
            let may_alias = |stored: &Spot| stored.may_alias(&touch.spot);
            !touches[..index].iter().any(|earlier| earlier.is_store && may_alias(&earlier.spot))
                && !members(self.rivals(&touch.spot)).any(|rival| may_alias(&self.cells[rival].spot))
        };
        self.cells.len() + touches.len() <= CellSet::BITS as usize && touches.iter().enumerate().all(is_clear)
    }

    pub fn apply(&mut self, Touch { spot, value, is_store }: Touch) {
        let (rivals, index) = (self.rivals(&spot), self.find(&spot).unwrap_or_else(|| self.add(spot, value)));
        let cell = &mut self.cells[index];
        (cell.value, cell.spot.hull) = (value, cell.spot.hull.union(spot.hull));
        cell.is_dirty |= is_store;
        cell.apart_from |= rivals;
        self.dirty |= CellSet::from(is_store) << index;
    }

    fn find(&self, spot: &Spot) -> Option<usize> {
        let mut latest_first = self.offsets.iter().zip(&self.cells);
        latest_first.rposition(|(&offset, cell)| offset == spot.offset && cell.spot.stem == spot.stem)
    }

    fn add(&mut self, spot: Spot, value: Expr) -> usize {
        let index = self.cells.len();
        self.cells.push(Cell { spot, value, is_dirty: false, apart_from: 0 });
        self.offsets.push(spot.offset);
        match self.by_stem.iter_mut().find(|(stem, _)| *stem == spot.stem) {
            Some((_, cells)) => *cells |= 1 << index,
            None => self.by_stem.push((spot.stem, 1 << index)),
        }
        index
    }

    /// The dirty cells of other stems.
    fn rivals(&self, spot: &Spot) -> CellSet {
        self.dirty & !self.by_stem.iter().find(|(stem, _)| *stem == spot.stem).map_or(0, |&(_, cells)| cells)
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

fn members(mut set: CellSet) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then_some(set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        first
    })
}
