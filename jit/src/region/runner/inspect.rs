//! The region compiler's answers to [`Inspect`]. It compiles only what it has seen run, so never a word on request.

use std::ops::Range;

use super::BoardRunner;
use crate::inspect::{Code, Inspect, Obstacle};
use crate::region::compile::Details;

impl Inspect for BoardRunner {
    fn kept_code(&self) -> Vec<Code> {
        let units = self.engine.kept_units::<Details>().into_iter();
        let code = units.map(|unit| {
            let profile = &unit.details::<Details>().profile;
            let root = profile[profile.root].place;
            Code { entry: root.ip().unwrap_or(root.pc), is_installed: self.regions.with_unit(&unit).is_some(), unit }
        });
        code.collect()
    }

    fn obstacle(&self, addresses: Range<u32>) -> Obstacle {
        let mut code = self.kept_code();
        code.retain(|code| code.is_installed && code.assumed_within(&addresses) > 0);
        let unusual = code.iter().flat_map(|code| code.unit.details::<Details>().profile.nodes()).find(|(_, node)| {
            node.is_unusual && (addresses.contains(&node.place.pc) || addresses.contains(&node.context.thread))
        });
        if let Some(address) = addresses.clone().find(|&address| self.recorder.volatility.is_restless(address)) {
            Obstacle::Changed { address }
        } else if let Some((_, node)) = unusual {
            Obstacle::Unusual { address: node.place.pc }
        } else if self.policy.is_thrifty && !self.budget.allows_entering() {
            Obstacle::EnteringIsALoss
        } else if !code.is_empty() {
            Obstacle::None
        } else if self.pending.is_some() {
            Obstacle::Compiling
        } else if !self.may_record() {
            Obstacle::OverBudget
        } else {
            Obstacle::Cold
        }
    }
}
