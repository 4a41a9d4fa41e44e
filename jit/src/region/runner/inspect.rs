//! The region compiler's answers to [`Inspect`]. It compiles only what it has seen run, so never a word on request.

use std::ops::Range;
use std::sync::Arc;

use super::BoardRunner;
use crate::inspect::{Code, Inspect, Obstacle};
use crate::region::compile::Details;
use crate::region::record::Temper;

impl Inspect for BoardRunner {
    fn kept_code(&self) -> Vec<Code> {
        let units = self.engine.kept_units::<Arc<Details>>().into_iter();
        let code = units.map(|unit| {
            let profile = &Details::of(&unit).profile;
            let root = profile[profile.root].place;
            Code { entry: root.ip().unwrap_or(root.pc), is_installed: self.regions.with_unit(&unit).is_some(), unit }
        });
        code.collect()
    }

    fn obstacle(&self, addresses: Range<u32>) -> Obstacle {
        let mut code = self.kept_code();
        code.retain(|code| code.is_installed && code.assumed_within(&addresses) > 0);
        let unusual = code.iter().flat_map(|code| Details::of(&code.unit).profile.nodes()).find(|(_, node)| {
            node.is_unusual && (addresses.contains(&node.place.pc) || addresses.contains(&node.context.thread))
        });
        if let Some(address) =
            addresses.clone().find(|&address| self.recorder.volatility.temper(address) == Temper::Restless)
        {
            Obstacle::Changed { address }
        } else if let Some((_, node)) = unusual {
            Obstacle::Unusual { address: node.place.pc }
        } else if !code.is_empty() && !self.budget.allows_entering() {
            Obstacle::EnteringIsALoss
        } else if !code.is_empty() {
            Obstacle::None
        } else if self.pending.is_some() {
            Obstacle::Compiling
        } else if !self.may_submit() || self.budget.allowance().is_none() {
            Obstacle::OverBudget
        } else {
            Obstacle::Cold
        }
    }
}
