//! A total of bytes that many holders share.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

pub struct Budget {
    pub limit: usize,
    used: AtomicUsize,
}

/// One holder's share, until it is dropped.
pub struct Charge {
    budget: Arc<Budget>,
    size: usize,
}

impl Budget {
    pub fn new(limit: usize) -> Arc<Self> {
        Arc::new(Self { limit, used: 0.into() })
    }

    pub fn used(&self) -> usize {
        self.used.load(Relaxed)
    }

    /// For bytes that are in use already, so it may pass the limit.
    pub fn charge(self: &Arc<Self>, size: usize) -> Charge {
        self.used.fetch_add(size, Relaxed);
        Charge { budget: Arc::clone(self), size }
    }
}

impl Charge {
    pub fn size(&self) -> usize {
        self.size
    }

    /// May pass the limit.
    pub fn set(&mut self, size: usize) {
        self.try_set(size, usize::MAX);
    }

    /// Fails if growing would take the total past `ceiling`.
    pub fn try_set(&mut self, size: usize, ceiling: usize) -> bool {
        let total = |used: usize| (used - self.size).checked_add(size).filter(|&new| new <= ceiling.max(used));
        let fits = self.budget.used.fetch_update(Relaxed, Relaxed, total).is_ok();
        if fits {
            self.size = size;
        }
        fits
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.budget.used.fetch_sub(self.size, Relaxed);
    }
}
