//! The job that turns a profile into a unit, on the compiler's thread.

use std::hash::BuildHasher;
use std::sync::Arc;

use cranelift_frontend::FunctionBuilder;
use rustc_hash::FxBuildHasher;

use super::assumptions::Assumptions;
use super::explore::explore;
use super::expr::Expr;
use super::place::Place;
use super::plan::Plan;
use super::profile::{NodeId, Profile};
use super::recipe::Recipe;
use super::shape::Shape;
use super::target::Target;
use super::{links, lower};
use crate::engine::Job;
use crate::unit::{Footprint, Key, Unit};

/// What a runner needs to know of a region's unit.
pub(super) struct Details {
    /// What it was compiled from, so that any VM can extend it.
    pub profile: Arc<Profile>,
    /// For each node, the fragment through which the region can be entered there.
    fragments: Vec<Option<u16>>,
    /// The entries that the interpreter and other regions can find. Of two for one place, the later is better.
    pub places: Vec<(Place, u16)>,
    /// The node at which each fragment starts.
    pub starts: Vec<NodeId>,
    pub recipes: Vec<Recipe>,
    /// How many nodes were compiled.
    pub size: usize,
}

impl Details {
    #[inline]
    pub fn entry_at(&self, node: NodeId) -> Option<u16> {
        *self.fragments.get(node.index())?
    }
}

pub(super) fn key(target: &Target, root: Place) -> Key {
    Key { machine: target.fingerprint, entry: FxBuildHasher.hash_one(root) }
}

pub(super) fn job(target: Target, profile: Arc<Profile>, mut assumptions: Assumptions, least_count: u32) -> Job {
    Box::new(move |backend| {
        let shape = Shape::new(&profile, least_count);
        let plan = explore(&target, &profile, &shape, &mut assumptions);
        let footprint = footprint(&plan, &assumptions);
        let signature = links::prepare(backend)?;
        let mut recipes = Vec::new();
        let build =
            |builder: &mut FunctionBuilder, _| recipes = lower::lower(builder, &plan, &footprint, target.model.space);
        let code = backend.compile(signature, build)?;

        let mut entries: Vec<_> = (0..).zip(&plan.fragments).filter(|(_, fragment)| fragment.is_entry).collect();
        entries.sort_by_key(|(_, fragment)| profile[fragment.start].count);
        let (mut fragments, mut places) = (vec![None; profile.len()], Vec::new());
        for (index, fragment) in entries {
            let node = &profile[fragment.start];
            fragments[fragment.start.index()] = Some(index);
            if fragment.start == profile.root || fragment.is_loop && node.is_linkable() {
                places.push((node.place, index));
            }
        }
        let (key, size, held) = (key(&target, profile[profile.root].place), shape.size, profile.bytes());
        let starts = plan.fragments.iter().map(|fragment| fragment.start).collect();
        Ok(Some(
            Unit::new(key, code, footprint, Details { profile, fragments, places, starts, recipes, size })
                .holding(held),
        ))
    })
}

fn footprint(plan: &Plan, assumptions: &Assumptions) -> Footprint {
    let mut written = Vec::new();
    for store in plan.commits().into_iter().flat_map(|commit| &commit.stores) {
        if let Expr::Const(origin) = store.address.origin {
            written.extend((origin + store.address.displacement..).take(store.width.bytes() as usize));
        }
    }
    // A store to a byte that the region also assumes is guarded, and so never happens.
    written.retain(|&address| !assumptions.is_assumed(address));
    Footprint { assumed: assumptions.assumed(), written, ..Footprint::default() }.sorted()
}
