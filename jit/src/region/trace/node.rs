//! One instruction in one context, and what it has been seen to do.

use super::Context;
use crate::region::place::{Holder, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// It owns no memory, so that a graph is quick to build and to copy.
#[derive(Clone, Copy)]
pub struct Node {
    pub place: Place,
    pub context: Context,
    /// How often it was recorded. The node at which a recording ended may never have been.
    pub count: u32,
    pub stacks: FixedStacks,
    /// It did something that only the interpreter does.
    pub is_unusual: bool,
    /// It is a block instruction that has had a long block.
    pub is_bulk: bool,
    /// The interpreter looks for compiled code here.
    pub is_jump_target: bool,
    /// It is the one node, in all the routines, that stands for its place.
    pub is_home: bool,
    /// The guest comes here from other routines.
    pub is_entry: bool,
    /// The guest has gone from here to another routine.
    pub departure: Option<Departure>,
    /// The guest's byte at its place when it was first recorded.
    pub(super) byte: u8,
    /// Which of its accesses are stores, one bit each.
    pub(super) stores: u8,
    pub(super) accesses: u8,
    /// Where its entries in the graph's lists start.
    pub(super) first_range: u32,
    pub(super) first_edge: u32,
}

impl Node {
    pub(super) const NO_EDGE: u32 = u32::MAX;

    pub(super) fn new(place: Place, context: Context, byte: u8) -> Self {
        Self {
            place,
            context,
            count: 0,
            stacks: FixedStacks::default(),
            is_unusual: false,
            is_bulk: false,
            is_jump_target: false,
            is_home: false,
            is_entry: false,
            departure: None,
            byte,
            stores: 0,
            accesses: 0,
            first_range: 0,
            first_edge: Self::NO_EDGE,
        }
    }

    /// The position in the thread or else in the code, shortly after which a call from here returns.
    pub fn call_site(&self) -> u32 {
        if self.context.thread == 0 { self.place.pc } else { self.context.thread }
    }

    pub fn is_store(&self, access: usize) -> bool {
        self.stores >> access & 1 == 1
    }
}

/// How the guest leaves a routine. Where it goes is not recorded, since compiled code looks that up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Departure {
    /// Where the IP is, if it is part of the place that the guest goes to.
    pub holder: Option<Holder>,
    pub is_call: bool,
}

/// The values of the [stack pointers](crate::region::target::Target::stacks).
pub type Stacks = [u16; 3];

/// Those of the stack pointers that have always had the same value at a node.
#[derive(Clone, Copy, Default)]
pub struct FixedStacks {
    values: Stacks,
    /// One bit for each.
    is_fixed: u8,
}

impl FixedStacks {
    pub(super) fn at(values: Stacks) -> Self {
        Self { values, is_fixed: 0b111 }
    }

    pub fn values(self) -> [Option<u16>; 3] {
        std::array::from_fn(|stack| (self.is_fixed >> stack & 1 == 1).then_some(self.values[stack]))
    }

    pub fn count(self) -> u32 {
        self.is_fixed.count_ones()
    }

    #[inline]
    pub fn admits(self, now: Stacks) -> bool {
        self.contradicted_by(now) == 0
    }

    pub(super) fn widen(&mut self, now: Stacks) {
        self.is_fixed &= !self.contradicted_by(now);
    }

    #[inline]
    fn contradicted_by(self, now: Stacks) -> u8 {
        (0..3).fold(0, |set, stack| set | u8::from(self.values[stack] != now[stack]) << stack) & self.is_fixed
    }
}

/// The lowest and the highest of some addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct AddressRange {
    pub low: u32,
    pub high: u32,
}

impl AddressRange {
    pub const ANYWHERE: AddressRange = AddressRange { low: 0, high: u32::MAX };

    pub fn of(address: u32) -> Self {
        Self { low: address, high: address }
    }

    pub fn union(self, other: AddressRange) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn overlaps(self, other: AddressRange) -> bool {
        self.low <= other.high && other.low <= self.high
    }
}
