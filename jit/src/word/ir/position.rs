//! Where the stacks are, and how far they go.

use forthwith_runtime::cvm::Stack;

use super::BlockId;

/// How many cells each stack has gained since the start of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Position {
    pub base: BlockId,
    pub parameters: i16,
    pub returns: i16,
}

impl Position {
    pub fn start_of(base: BlockId) -> Self {
        Self { base, parameters: 0, returns: 0 }
    }

    /// This position, given where its base is.
    pub fn from(self, base: Self) -> Self {
        Self { base: base.base, parameters: base.parameters + self.parameters, returns: base.returns + self.returns }
    }

    pub fn height(self, stack: Stack) -> i16 {
        match stack {
            Stack::Parameter => self.parameters,
            Stack::Return => self.returns,
        }
    }

    pub fn raised(self, stack: Stack, cells: i16) -> Self {
        match stack {
            Stack::Parameter => Self { parameters: self.parameters + cells, ..self },
            Stack::Return => Self { returns: self.returns + cells, ..self },
        }
    }

    /// The distance in bytes from the base's pointer to this one's.
    pub fn offset(self, stack: Stack) -> i16 {
        match stack {
            Stack::Parameter => -2 * self.parameters,
            Stack::Return => 2 * self.returns,
        }
    }
}

/// The extremes that the stacks reach, counted like a [`Position`]. One depth check covers them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reach {
    pub lowest_parameters: i16,
    pub lowest_returns: i16,
    /// Of both stacks together, since they share their room.
    pub highest: i16,
}

impl Reach {
    /// Far enough inward that no position can bring it to need a check.
    pub const NONE: Self = Self { lowest_parameters: 1 << 14, lowest_returns: 1 << 14, highest: -(1 << 14) };

    pub fn union(self, other: Self) -> Self {
        Self {
            lowest_parameters: self.lowest_parameters.min(other.lowest_parameters),
            lowest_returns: self.lowest_returns.min(other.lowest_returns),
            highest: self.highest.max(other.highest),
        }
    }

    pub fn shifted(self, parameters: i16, returns: i16) -> Self {
        Self {
            lowest_parameters: self.lowest_parameters.saturating_add(parameters),
            lowest_returns: self.lowest_returns.saturating_add(returns),
            highest: self.highest.saturating_add(parameters + returns),
        }
    }
}
