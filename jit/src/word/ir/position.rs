//! Where the stacks are, and how far they go.

use std::array::from_fn;

use super::{BlockId, Stack};

/// A number of cells for each [`Stack`].
pub type Heights = [i32; 4];

/// How many cells each stack has gained since the start of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub base: BlockId,
    pub heights: Heights,
}

impl Position {
    pub fn start_of(base: BlockId) -> Self {
        Self { base, heights: [0; _] }
    }

    /// This position, given where its base is.
    pub fn from(self, base: Self) -> Self {
        base.moved(self.heights)
    }

    pub fn height(self, stack: Stack) -> i32 {
        self.heights[stack as usize]
    }

    pub fn raised(mut self, stack: Stack, cells: i32) -> Self {
        self.heights[stack as usize] += cells;
        self
    }

    pub fn moved(self, cells: Heights) -> Self {
        Self { heights: from_fn(|stack| self.heights[stack] + cells[stack]), ..self }
    }
}

/// The extremes that the stacks reach, counted like a [`Position`]. One depth check covers them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reach {
    pub lowest: Heights,
    pub highest: Heights,
    /// Of all stacks together, for a machine on which they share their room.
    pub highest_sum: i32,
}

impl Reach {
    /// Far enough inward that no position can bring it to need a check.
    pub const NONE: Self = Self { lowest: [1 << 30; _], highest: [-(1 << 30); _], highest_sum: -(1 << 30) };

    pub fn lower_to(&mut self, stack: Stack, height: i32) {
        self.lowest[stack as usize] = self.lowest[stack as usize].min(height);
    }

    pub fn raise_to(&mut self, stack: Stack, position: Position) {
        self.highest[stack as usize] = self.highest[stack as usize].max(position.height(stack));
        self.highest_sum = self.highest_sum.max(position.heights.iter().sum());
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            lowest: from_fn(|stack| self.lowest[stack].min(other.lowest[stack])),
            highest: from_fn(|stack| self.highest[stack].max(other.highest[stack])),
            highest_sum: self.highest_sum.max(other.highest_sum),
        }
    }

    pub fn shifted(self, cells: Heights) -> Self {
        Self {
            lowest: from_fn(|stack| self.lowest[stack] + cells[stack]),
            highest: from_fn(|stack| self.highest[stack] + cells[stack]),
            highest_sum: self.highest_sum + cells.iter().sum::<i32>(),
        }
    }
}
