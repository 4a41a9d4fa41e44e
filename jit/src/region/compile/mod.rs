//! The job that turns a profile into a unit, on the compiler's thread.
//!
//! [`shape`] chooses the nodes, and where to cut them into fragments. [`explore`] walks each fragment, with
//! [`symbolic`] to run its instructions and [`memory`] to hold back their stores. [`lower`] turns the [`plan`] into
//! Cranelift IR.

mod assumptions;
mod explore;
mod lower;
mod memory;
mod plan;
mod run;
mod shape;
mod symbolic;
mod unroll;

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

pub use self::assumptions::Assumptions;
use self::explore::explore;
use self::plan::Plan;
use self::shape::Shape;
pub use self::symbolic::Symbolic;
use super::expr::Expr;
use super::links;
use super::place::Place;
use super::profile::{NodeId, Profile};
use super::recipe::Recipe;
use super::target::Target;
use crate::engine::Job;
use crate::unit::{Footprint, Key, Unit};

/// What a runner needs to know of a region's unit. The unit holds it in an [`Arc`].
pub struct Details {
    /// What it was compiled from, so that any VM can extend it.
    pub profile: Arc<Profile>,
    /// For each node, the fragment through which the region can be entered there.
    fragments: Vec<Option<u16>>,
    /// The entries that the interpreter and other regions can find. Of two for one place, the later is better.
    pub findable: Vec<NodeId>,
    pub recipes: Vec<Recipe>,
    /// How many nodes were compiled.
    pub size: usize,
    /// How many times the region had been compiled before.
    pub generation: u32,
}

impl Details {
    pub fn of(unit: &Unit) -> &Arc<Self> {
        unit.details()
    }

    #[inline]
    pub fn entry_at(&self, node: NodeId) -> Option<u16> {
        *self.fragments.get(node.index())?
    }
}

pub fn key(target: &Target, root: Place) -> Key {
    Key { machine: target.fingerprint, entry: FxBuildHasher.hash_one(root.key()) }
}

pub fn job(target: Target, profile: Arc<Profile>, mut assumptions: Assumptions, generation: u32) -> Job {
    Box::new(move |backend| {
        let shape = Shape::new(&profile);
        let plan = explore(&target, &profile, &shape, &mut assumptions);
        let footprint = footprint(&plan, &assumptions);
        let signature = links::prepare(backend)?;
        let (mut recipes, space) = (Vec::new(), target.model.space);
        let code = backend
            .compile_as_written(signature, |function, _| recipes = lower::lower(function, &plan, &footprint, space))?;

        let (fragments, findable) = entries(&plan, &profile);
        let (key, size, held) = (key(&target, profile[profile.root].place), shape.size, profile.bytes());
        let details = Details { profile, fragments, findable, recipes, size, generation };
        Ok(Some(Unit::new(key, code, footprint, Arc::new(details)).holding(held)))
    })
}

/// Gives [`Details::fragments`] and [`Details::findable`].
fn entries(plan: &Plan, profile: &Profile) -> (Vec<Option<u16>>, Vec<NodeId>) {
    let (mut fragments, mut findable) = (vec![None; profile.len()], Vec::new());
    for (index, fragment) in (0..).zip(&plan.fragments).filter(|(_, fragment)| fragment.is_entry) {
        fragments[fragment.start.index()] = Some(index);
        if fragment.start == profile.root || fragment.is_loop && profile[fragment.start].is_linkable() {
            findable.push(fragment.start);
        }
    }
    findable.sort_by_key(|&node| (profile[node].stacks.count(), profile[node].count));
    (fragments, findable)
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
