//! What the policy knows of one site: a place where compiled code could be entered.
//!
//! ```text
//!              hot, and the budget allows              it fits the guest's bytes
//! interpreted ───────────────────────────▶ compiling ───────────────────────────▶ installed
//!      ▲                                     │   ▲                                  │   │
//!      │      declined, failed or stale      │   └─── its side exits cost enough ───┘   │
//!      ├─────────────────────────────────────┘                                          │
//!      └────────────────────────── invalidated, or unprofitable ────────────────────────┘
//! ```
//!
//! Each return to the interpreter is a [`Setback`], and doubles the wait for the next attempt.

use crate::tiering::Ticks;

/// `F` is what a compiler wants to remember of the site. It is dropped with the rest.
#[derive(Default)]
pub struct Site<F> {
    /// How often the interpreter has run it since its last compilation.
    pub runs: u32,
    pub backoff: u8,
    pub last_setback: Option<Setback>,
    /// How often it has been compiled again on account of side exits.
    pub recompilations: u32,
    pub account: Option<Account>,
    pub feedback: F,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setback {
    Declined,
    Failed,
    /// Its code no longer fitted the guest's bytes or another unit's claims.
    Invalidated,
    Unprofitable,
}

impl Setback {
    /// Whether the next attempt is likely to end the same way.
    pub fn is_lasting(self) -> bool {
        self != Self::Declined
    }
}

/// How an installed unit is doing.
pub struct Account {
    pub compile_cost: Ticks,
    /// What its side exits have cost since that was last acted on.
    pub exit_loss: Ticks,
    /// What entering it has saved, less what that has cost.
    pub balance: i64,
    /// How many jobs had been submitted when the balance was last changed.
    pub jobs: u32,
}

impl<F> Site<F> {
    pub fn has_reached(&self, threshold: u32) -> bool {
        self.runs >> self.backoff >= threshold
    }

    pub fn set_back(&mut self, setback: Setback, most_backoff: u8) {
        (self.runs, self.last_setback) = (0, Some(setback));
        self.backoff = most_backoff.min(self.backoff + 1);
    }

    /// Returns whether there is anything left to remember.
    pub fn age(&mut self) -> bool {
        let is_live = self.runs > 0 || self.backoff > 0 || self.account.is_some();
        (self.runs, self.backoff) = (self.runs / 16, self.backoff / 2);
        self.recompilations /= 2;
        is_live
    }
}
