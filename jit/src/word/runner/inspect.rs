//! The word compiler's answers to [`Inspect`].

use std::ops::Range;
use std::sync::Arc;

use forthwith_runtime::Guest;

use super::WordRunner;
use super::machine::Machine;
use crate::inspect::{Code, Inspect, Obstacle};
use crate::tiering::SiteKind;
use crate::word::compile::WordUnit;
use crate::word::source::Entry;

impl<M: Machine> Inspect for WordRunner<M> {
    fn kept_code(&self) -> Vec<Code> {
        let units = self.units.compiler.kept_units::<WordUnit>().into_iter();
        let code = units.map(|unit| {
            let entry = unit.details::<WordUnit>().entry;
            let is_installed = self.units.get(entry.key()).is_some_and(|installed| Arc::ptr_eq(installed, &unit));
            Code { unit, entry: entry.address(), is_installed }
        });
        code.collect()
    }

    fn obstacle(&self, addresses: Range<u32>) -> Obstacle {
        let mut code = self.kept_code();
        code.retain(|code| addresses.contains(&code.entry));
        let installed = || code.iter().filter(|code| code.is_installed);
        let changed =
            code.iter().rev().find_map(|code| code.unit.footprint.differences(self.machine.guest().arena()).next());
        if installed().any(|code| self.is_worth_entering(&code.unit)) {
            Obstacle::None
        } else if let Some(address) = changed {
            Obstacle::Changed { address }
        } else if installed().next().is_some() {
            Obstacle::Tiny
        } else {
            let entries = addresses.flat_map(|address| [Entry::Code(address), Entry::Thread(address)]);
            Obstacle::of_sites(&self.units, self.interpreted(), entries.map(Entry::key))
        }
    }

    fn compile_word(&mut self, address: u32) {
        self.catch_up_with_host();
        self.update_units();
        self.note_runs(Entry::Code(address), SiteKind::Callee, 1);
    }
}
