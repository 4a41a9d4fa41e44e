//! Keeps the JIT from making a guest much slower than the interpreter would be, whatever the guest does.

use super::{Clock, Ticks, Tuning};

/// What may still be spent on profiling, recording, compiling and installing. A step that starts in credit may end in
/// debt, and nothing more starts until that is paid off.
pub struct Budget {
    balance: i64,
    share: Option<u64>,
    limit: i64,
}

impl Budget {
    pub fn new(tuning: &Tuning) -> Self {
        Self { balance: 0, share: tuning.budget_share, limit: tuning.most_savings as i64 }
    }

    #[inline]
    pub fn has_credit(&self) -> bool {
        self.balance >= 0 || self.share.is_none()
    }

    /// Adds its share of what was interpreted between two readings of the clock.
    #[inline]
    pub fn accrue(&mut self, from: Clock, to: Clock) {
        if let Some(share) = self.share {
            self.add(to.interpreted / share - from.interpreted / share);
        }
    }

    #[inline]
    pub fn add(&mut self, savings: Ticks) {
        self.balance = self.balance.saturating_add_unsigned(savings).min(self.limit);
    }

    #[inline]
    pub fn pay(&mut self, cost: Ticks) {
        self.balance = self.balance.saturating_sub_unsigned(cost);
    }
}
