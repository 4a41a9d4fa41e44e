//! Starts regions at hot places, and extends them with side traces where they fall short.

use std::sync::Arc;

use forthwith_runtime::cpu::JumpFilter;
use forthwith_runtime::{Guest, Stop};

use super::region::Region;
use super::regions::Regions;
use super::{Activity, BoardRunner};
use crate::code::unit::Unit;
use crate::region::compile::{RegionJob, RegionUnit, key};
use crate::region::frontend::Assumptions;
use crate::region::place::Place;
use crate::region::record::{Entries, Like, Recording, RecordingEnd, Session};
use crate::region::trace::{NodeId, Stacks, TraceGraph};
use crate::tiering::{Action, Novelty, SiteKind, Stability, cost};

/// After this many side traces that have not reached compiled code, what they run into is left to another region.
const MOST_OPEN_TRACES: u32 = 2;

impl BoardRunner {
    /// Finds a region for a hot place in the cache, or else records one.
    pub(super) fn start(&mut self, place: Place, is_link_target: bool, fuel: u32) -> Result<Activity, Stop> {
        self.unpaid += 2 * cost::CROSSING;
        let action = self.note_runs(place, 0);
        if action == Action::None || Some(place.pc) == self.target.breakpoint {
            return Ok(Activity::Interpret);
        }
        if self.reuse(place) {
            return Ok(self.regions.find(place, || self.stack_pointers()).map_or(Activity::Interpret, Activity::Enter));
        }
        if action != Action::Compile || self.recompile_patched(place) {
            return Ok(Activity::Interpret);
        }
        let mut graph = TraceGraph::new(place);
        let recording = self.record(&mut graph, NodeId(0), None, fuel);
        if recording.end == RecordingEnd::FoundNext {
            return Ok(Activity::Start { place: self.place(), is_link_target: false });
        }
        let takes_all = is_link_target || !self.units.policy.tuning.trusts_profile;
        if let Some(mut graph) = if takes_all { Some(graph) } else { self.best_part(graph, &recording) }
            && let root = graph[graph.root]
            && self.note_runs(root.place, root.count) == Action::Compile
            && !self.reuse(root.place)
        {
            graph.trim();
            self.submit(Arc::new(graph), None);
        }
        self.after_recording(recording.end, None)
    }

    /// Reports a place that is hot, and that a recording has seen run so many times.
    fn note_runs(&mut self, place: Place, recorded_runs: u32) -> Action {
        let policy = &mut self.units.policy;
        policy.ran(
            key(&self.target, place).entry,
            SiteKind::JumpTarget,
            recorded_runs.max(policy.tuning.hot_jump_target),
        )
    }

    /// Compiles an invalidated region that runs through a hot place from its old graph, unless it has been redefined.
    fn recompile_patched(&mut self, place: Place) -> bool {
        let Some(Region { unit, graph: Some(graph), .. }) = self.inactive.take_invalidated(place) else { return false };
        let is_worthwhile = self.units.patched_bytes(&unit, self.board.arena()).is_some()
            && !self.regions.has_root(graph[graph.root].place);
        if is_worthwhile {
            self.submit(graph, Some(unit));
        }
        is_worthwhile
    }

    /// What is worth compiling of a first recording whose root no compiled code is waiting for.
    fn best_part(&self, graph: TraceGraph, recording: &Recording) -> Option<TraceGraph> {
        let mut loops = graph.loops(|place| self.regions.has_root(place));
        let running = loops.pop_if(|last| recording.end == RecordingEnd::Quiet && last.nodes.end == graph.len());
        let heaviest = loops.into_iter().max_by_key(|each| each.weight);
        // A graph that is full is also left, but not for compiled code.
        let has_code = |place| self.regions.find(place, || self.stack_pointers()).is_some();
        match running.or(heaviest.filter(|heaviest| heaviest.weight >= recording.instructions / 3)) {
            Some(chosen) => Some(graph.part(chosen.nodes, chosen.root)),
            None => match recording.end {
                // A path to compiled code is better recorded from its start, as a side trace.
                RecordingEnd::Left(place) if has_code(place) => None,
                RecordingEnd::Stop(_) => None,
                _ => Some(graph),
            },
        }
    }

    /// Installs a region with this root from the engine's cache, if there is one for these bytes.
    fn reuse(&mut self, root: Place) -> bool {
        let arena = self.board.arena();
        if arena.has_changes() {
            return false;
        }
        let found = self.units.find_cached(key(&self.target, root), arena, Stability::Variable, |_| true);
        found.map(|unit| self.install(Region::new(unit))).is_some()
    }

    /// Compiles a region again once its exits have cost enough, and until then records what it had no code for.
    #[inline]
    pub(super) fn side_trace(&mut self, slot: u16, node: NodeId, fuel: u32) -> Result<Activity, Stop> {
        let (region, policy) = (self.regions.get_mut(slot), &mut self.units.policy);
        policy.spent(std::mem::take(&mut self.unpaid));
        policy.exited(Some(region.unit.key.entry));
        if policy.learnt(region.unit.key.entry, region.novelty) == Action::Recompile {
            let (graph, unit) = region.hand_over();
            self.submit(graph, Some(unit));
        } else if region.wants_side_trace() && policy.has_credit() {
            let end = self.extend(slot, node, fuel);
            return self.after_recording(end, Some(slot));
        }
        Ok(Activity::Interpret)
    }

    /// Adds a recording to a region's graph.
    fn extend(&mut self, slot: u16, node: NodeId, fuel: u32) -> RecordingEnd {
        let mut shared = self.regions.get_mut(slot).graph.take().expect("no other side trace is under way");
        let size = shared.len();
        if Arc::strong_count(&shared) > 1 {
            self.unpaid += cost::copying(size);
            shared = Arc::new(shared.fork());
        }
        let graph = Arc::get_mut(&mut shared).expect("it is not shared now");
        let Recording { end, mut novelty, frontier, .. } = self.record(graph, node, Some(slot), fuel);
        let region = self.regions.get_mut(slot);
        if let (RecordingEnd::Quiet | RecordingEnd::TooLong, Some(frontier)) = (end, frontier) {
            // What it ran into is about to get a region of its own, which a later side trace will find.
            region.open_traces += 1;
            graph.cut_at(frontier, size);
            self.unpaid += cost::copying(2 * size);
            graph[frontier].is_foreign = region.open_traces > MOST_OPEN_TRACES;
            novelty = if graph[frontier].is_foreign { Novelty::Major } else { Novelty::Minor };
        }
        region.learn(novelty, self.units.policy.tuning.most_unrecorded_exits);
        region.graph = Some(shared);
        end
    }

    /// Records a side trace of the region in `slot`, or else a first trace.
    fn record(&mut self, graph: &mut TraceGraph, node: NodeId, slot: Option<u16>, fuel: u32) -> Recording {
        let (own, tuning) = (slot.map(|slot| (slot, &*self.regions.get(slot).details)), &self.units.policy.tuning);
        let (filter, limit) = match slot {
            None => (self.filter, tuning.first_recording),
            Some(_) => (JumpFilter::new(self.target.ip.is_some()), tuning.side_recording),
        };
        let (entries, size, mut left) = (RegionEntries { regions: &self.regions, own }, graph.len(), fuel);
        let (recorder, volatility) = (&mut self.recorder, &mut self.units.volatility);
        let session = Session { recorder, volatility, target: &self.target, entries, graph, limit, filter };
        let recording = session.run(&mut self.board, node, &mut left);
        self.instructions += u64::from(fuel - left);
        self.unpaid += cost::recording(recording.instructions, graph.len() - size);
        let Recording { instructions, novelty, end, .. } = &recording;
        let (kind, start) = (if slot.is_some() { "side trace" } else { "trace" }, graph[node].place.address());
        self.units.log(format_args!(
            "{kind} from ${start:04x}, {instructions} instructions, {} new nodes, novelty {novelty:?}, end {end:x?}",
            graph.len() - size
        ));
        recording
    }

    fn after_recording(&mut self, end: RecordingEnd, slot: Option<u16>) -> Result<Activity, Stop> {
        Ok(match end {
            RecordingEnd::Stop(stop) => return Err(stop),
            RecordingEnd::Rejoined(node) => {
                slot.and_then(|slot| self.regions.entry_at(slot, node)).map_or(Activity::Interpret, Activity::Enter)
            }
            RecordingEnd::Left(place) => self.arrive(place),
            RecordingEnd::Quiet | RecordingEnd::TooLong | RecordingEnd::FoundNext | RecordingEnd::Interrupted => {
                Activity::Interpret
            }
        })
    }

    fn submit(&mut self, graph: Arc<TraceGraph>, replaced: Option<Arc<Unit>>) {
        self.unpaid += cost::copying(graph.len());
        let assumptions = Assumptions::gather(&graph, self.board.arena(), &self.units.volatility);
        let site = key(&self.target, graph[graph.root].place).entry;
        self.units.submit(site, Box::new(RegionJob { target: self.target.clone(), graph, assumptions }));
        self.replaced = replaced;
    }
}

/// The compiled code as a recording for one region, or for a new one, sees it.
struct RegionEntries<'a> {
    regions: &'a Regions,
    own: Option<(u16, &'a RegionUnit)>,
}

impl Entries for RegionEntries<'_> {
    #[inline]
    fn has_node(&self, node: NodeId) -> bool {
        self.own.is_some_and(|(_, details)| details.entry_at(node).is_some())
    }

    #[inline]
    fn like(&self, graph: &TraceGraph, node: NodeId, stacks: Stacks) -> Option<Like> {
        let (slot, start) = self.regions.like(graph, node, stacks)?;
        Some(if self.own.is_some_and(|(own, _)| own == slot) { Like::Own(start) } else { Like::Foreign })
    }
}
