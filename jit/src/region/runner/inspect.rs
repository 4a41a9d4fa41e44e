//! The region compiler's answers to [`Inspect`]. It compiles only what it has seen run, so never a word on request.

use std::ops::Range;
use std::sync::Arc;

use super::BoardRunner;
use crate::inspect::{Code, Inspect, Obstacle};
use crate::region::compile::RegionUnit;
use crate::tiering::Stability;

impl Inspect for BoardRunner {
    fn kept_code(&self) -> Vec<Code> {
        let units = self.units.compiler.kept_units::<Arc<RegionUnit>>().into_iter();
        let code = units.map(|unit| {
            let root = RegionUnit::of(&unit).graph.root();
            Code { entry: root.address(), is_installed: self.regions.with_unit(&unit).is_some(), unit }
        });
        code.collect()
    }

    fn obstacle(&self, addresses: Range<u32>) -> Obstacle {
        let mut code = self.kept_code();
        code.retain(|code| code.is_installed && code.assumed_within(&addresses) > 0);
        let unusual = code.iter().flat_map(|code| RegionUnit::of(&code.unit).graph.nodes()).find(|(_, node)| {
            node.is_unusual && (addresses.contains(&node.place.pc) || addresses.contains(&node.context.thread))
        });
        if let Some(address) =
            addresses.clone().find(|&address| self.units.volatility.stability(address) == Stability::Volatile)
        {
            Obstacle::Changed { address }
        } else if let Some((_, node)) = unusual {
            Obstacle::Unusual { address: node.place.pc }
        } else if !code.is_empty() {
            Obstacle::None
        } else {
            let roots = self.kept_code().into_iter().filter(|code| code.assumed_within(&addresses) > 0);
            let sites = roots.map(|code| code.unit.key.entry).chain(self.units.policy.compiling());
            Obstacle::of_sites(&self.units, self.board.effort(), sites)
        }
    }
}
