//! The job that turns a trace graph into a unit, on the compiler's thread.

use std::hash::BuildHasher;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::deopt::LazyRegisters;
use super::frontend::{Assumptions, Optimisations, Partition, explore};
use super::ir::{Expr, Plan};
use super::place::Place;
use super::target::Target;
use super::trace::{NodeId, Stacks, TraceGraph};
use super::{abi, lower};
use crate::code::compilation::Compilation;
use crate::code::compiler::Job;
use crate::code::failure::CompileError;
use crate::code::unit::{Footprint, Key, Unit};
use crate::debug::Pass;

/// What a runner needs to know of a region's unit. The unit holds it in an [`Arc`].
pub struct RegionUnit {
    /// What it was compiled from, so that any VM can extend it.
    pub graph: Arc<TraceGraph>,
    /// For each node, the fragment through which the region can be entered there.
    fragments: Vec<Option<u16>>,
    /// The entries that the interpreter and other regions can find. Of two for one place, the later is better.
    pub findable: Vec<NodeId>,
    pub lazy_registers: Vec<LazyRegisters>,
}

impl RegionUnit {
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

pub struct RegionJob {
    pub target: Target,
    pub graph: Arc<TraceGraph>,
    pub assumptions: Assumptions,
    /// How deep each stack has been, in any routine.
    pub depths: Stacks,
}

impl Job for RegionJob {
    fn address(&self) -> u32 {
        self.graph.root().address()
    }

    fn compile(self: Box<Self>, compilation: &mut Compilation) -> Result<Option<Unit>, CompileError> {
        let Self { target, graph, mut assumptions, depths } = *self;
        let optimisations =
            Optimisations { unrolls: compilation.runs(Pass::Unroll), fixes_stacks: compilation.runs(Pass::FixStacks) };
        let mut plan = explore(&target, &graph, &Partition::new(&graph), &mut assumptions, depths, optimisations);
        if plan.fragments.is_empty() {
            return Ok(None);
        }
        compilation.pass(Pass::Frontend, &mut plan, |_| {})?;

        let (footprint, signature) = (footprint(&plan, &assumptions), abi::prepare(compilation.backend)?);
        let (mut lazy_registers, is_lazy) = (Vec::new(), compilation.runs(Pass::LazyRegisters));
        let code = compilation.generate(&plan, signature, |function, _| {
            lazy_registers = lower::lower(function, &plan, &footprint, is_lazy)
        })?;

        let (fragments, findable) = entries(&plan, &graph);
        let (key, held) = (key(&target, graph.root()), graph.bytes());
        let details = RegionUnit { graph, fragments, findable, lazy_registers };
        Ok(Some(Unit::new(key, code, footprint, Arc::new(details)).holding(held)))
    }
}

/// Gives [`RegionUnit::fragments`] and [`RegionUnit::findable`].
fn entries(plan: &Plan, graph: &TraceGraph) -> (Vec<Option<u16>>, Vec<NodeId>) {
    let (mut fragments, mut findable) = (vec![None; graph.len()], Vec::new());
    for (index, fragment) in (0..).zip(&plan.fragments).filter(|(_, fragment)| fragment.is_entry) {
        fragments[fragment.start.index()] = Some(index);
        if graph[fragment.start].is_home || fragment.is_loop && graph[fragment.start].is_jump_target {
            findable.push(fragment.start);
        }
    }
    findable.sort_by_key(|&node| (graph[node].stacks.count(), graph[node].count));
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
    Footprint { assumed: assumptions.assumed(), written, stacks: assumptions.claimed(), ..Footprint::default() }
        .sorted()
}
