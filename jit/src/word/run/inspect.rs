//! The word compiler's answers to [`Inspect`].

use std::ops::Range;
use std::sync::Arc;

use forthwith_runtime::Guest;

use super::WordRunner;
use crate::inspect::{Code, Inspect, Obstacle};
use crate::word::Details;
use crate::word::source::Entry;

impl Inspect for WordRunner {
    fn kept_code(&self) -> Vec<Code> {
        let units = self.engine.kept_units::<Details>().into_iter();
        let code = units.map(|unit| {
            let entry = unit.details::<Details>().entry;
            let is_installed = self.installed.get(entry.key()).is_some_and(|installed| Arc::ptr_eq(installed, &unit));
            Code { unit, entry: entry.address().into(), is_installed }
        });
        code.collect()
    }

    fn obstacle(&self, addresses: Range<u32>) -> Obstacle {
        let is_inside = |entry: &Entry| addresses.contains(&entry.address().into());
        let histories = || self.history.iter().filter(|(entry, _)| is_inside(entry)).map(|(_, history)| history);
        let mut code = self.kept_code();
        code.retain(|code| addresses.contains(&code.entry));
        let installed = || code.iter().filter(|code| code.is_installed);
        let changed = code.iter().rev().find_map(|code| code.unit.footprint.differences(self.cvm.arena()).next());
        if installed().any(|code| self.is_worth_entering(&code.unit)) {
            Obstacle::None
        } else if let Some(address) = changed {
            Obstacle::Changed { address }
        } else if self.pending.as_ref().is_some_and(|(entry, _)| is_inside(entry)) {
            Obstacle::Compiling
        } else if histories().any(|history| history.audit.was_loss) {
            Obstacle::EnteringIsALoss
        } else if installed().next().is_some() {
            Obstacle::Tiny
        } else if histories().any(|history| history.is_tiny) {
            Obstacle::Declined
        } else if self.cvm.interpreted() < self.engine.patience() {
            Obstacle::OverBudget
        } else {
            Obstacle::Cold
        }
    }

    fn compile_word(&mut self, address: u32) {
        self.drop_outdated_units();
        self.update_units();
        self.warm(Entry::Code(address as u16), true);
    }
}
