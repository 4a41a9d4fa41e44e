//! Records hot places and side exits, and hands routines to the compiler when they have shown enough.

use std::ops::Range;

use forthwith_runtime::cpu::JumpFilter;
use forthwith_runtime::{Guest, Stop, Watch};

use super::{Activity, BoardRunner};
use crate::code::unit::Unit;
use crate::region::compile::{RegionJob, key};
use crate::region::frontend::Assumptions;
use crate::region::place::Place;
use crate::region::record::{Recording, RecordingEnd, Session};
use crate::region::trace::{Position, RoutineId};
use crate::tiering::{Action, SiteKind, Stability, cost};

/// Until this many nodes have been recorded, there is room to inline more.
const SMALL_PROGRAM: usize = 100_000;

impl BoardRunner {
    /// Works towards code for a hot place: finds some in the cache, compiles the place's routine, or records it.
    pub(super) fn start(&mut self, place: Place, is_link_target: bool, fuel: u32) -> Result<Activity, Stop> {
        self.unpaid += 2 * cost::CROSSING;
        if Some(place.pc) == self.target.breakpoint || !self.units.policy.has_credit() {
            return Ok(Activity::Interpret);
        }
        self.make_room();
        let home = self.routines.home(place).unwrap_or_else(|| self.routines.settle(place, self.board.arena()));
        if is_link_target {
            self.routines.add_entry(home);
        }
        if self.regions.get(home.routine).is_some() {
            return self.side_trace(home, fuel);
        }
        let root = self.routines[home.routine].graph().root();
        let action = self.note_heat(root);
        if action == Action::None {
            return Ok(Activity::Interpret);
        }
        if self.reuse(root) {
            return Ok(self.regions.find(place, || self.stack_pointers()).map_or(Activity::Interpret, Activity::Enter));
        }
        if self.is_familiar(home.routine) {
            if action == Action::Compile {
                self.compile(home.routine);
                return Ok(Activity::Interpret);
            }
            if !self.routines[home.routine].wants_side_trace() {
                return Ok(Activity::Interpret);
            }
        }
        self.record(home, !is_link_target, fuel)
    }

    /// Compiles a region again once its exits have cost enough, and until then records what it had no code for.
    #[inline]
    pub(super) fn side_trace(&mut self, position: Position, fuel: u32) -> Result<Activity, Stop> {
        let (site, policy) = (self.regions.running(position.routine).unit.key.entry, &mut self.units.policy);
        let routine = &mut self.routines[position.routine];
        policy.spent(std::mem::take(&mut self.unpaid));
        policy.exited(Some(site));
        if policy.learnt(site, routine.novelty) == Action::Recompile {
            self.submit(position.routine);
        } else if routine.wants_side_trace() && policy.has_credit() && self.has_room() {
            return self.record(position, false, fuel);
        }
        Ok(Activity::Interpret)
    }

    /// Reports that the routine with this root is hot.
    fn note_heat(&mut self, root: Place) -> Action {
        let policy = &mut self.units.policy;
        policy.ran(key(&self.target, root).entry, SiteKind::JumpTarget, policy.tuning.hot_jump_target)
    }

    fn is_familiar(&self, routine: RoutineId) -> bool {
        let passes = self.units.policy.tuning.recorded_passes;
        self.routines.get(routine).is_some_and(|routine| routine.is_familiar(passes))
    }

    /// Installs a region with this root from the engine's cache, if there is one for these bytes.
    fn reuse(&mut self, root: Place) -> bool {
        let arena = self.board.arena();
        if arena.has_changes() {
            return false;
        }
        // A unit's claims on the stacks have margins, in which this VM may run code.
        let is_free = |stack: &Range<u32>| !arena.watches(stack.clone()).contains(Watch::ASSUMED);
        let is_harmless = |unit: &Unit| unit.footprint.stacks.iter().all(is_free);
        let found = self.units.find_cached(key(&self.target, root), arena, Stability::Variable, is_harmless);
        found.map(|unit| self.install(unit, None)).is_some()
    }

    fn record(&mut self, position: Position, has_jumped: bool, fuel: u32) -> Result<Activity, Stop> {
        let (tuning, mut left) = (self.units.policy.tuning, fuel);
        let start = self.routines[position.routine].graph()[position.node].place.address();
        let patience = self.routines[position.routine].patience();
        let session = Session {
            recorder: &mut self.recorder,
            volatility: &mut self.units.volatility,
            target: &self.target,
            routines: &mut self.routines,
            is_compiled: &|position| self.regions.entry_at(position).is_some(),
            limit: tuning.recording,
            patience,
            is_program_small: self.recorded_nodes < SMALL_PROGRAM,
            filter: if has_jumped { self.filter } else { JumpFilter::new(self.target.ip.is_some()) },
        };
        let Recording { end, novelty, instructions, new_nodes, copying, visits } =
            session.run(&mut self.board, position, has_jumped, &mut left);
        self.instructions += u64::from(fuel - left);
        self.unpaid += cost::recording(instructions, new_nodes) + copying;
        self.recorded_nodes += new_nodes;
        self.units.log(format_args!(
            "trace from ${start:04x}, {instructions} instructions in {} routines, {new_nodes} new nodes, novelty \
             {novelty:?}, end {end:x?}",
            visits.len()
        ));
        if let RecordingEnd::FoundIp(inferred) = end {
            self.retarget(self.target.with(inferred));
            return Ok(Activity::Interpret);
        }
        if self.is_familiar(position.routine) {
            self.routines[position.routine].space_side_traces(novelty, tuning.most_unrecorded_exits);
        }

        for &(routine, _) in visits.iter().filter(|&&(routine, _)| Some(routine) != self.submitted) {
            if let Some(region) = self.regions.get(routine) {
                self.routines[routine].share(&region.details.graph);
            }
        }
        let waiting =
            visits.into_iter().filter(|&(routine, _)| self.regions.get(routine).is_none() && self.is_familiar(routine));
        let busiest = waiting.max_by_key(|&(_, instructions)| instructions).map(|(routine, _)| routine);
        let has_compiled = busiest.is_some_and(|routine| {
            let is_due = self.note_heat(self.routines[routine].graph().root()) == Action::Compile;
            if is_due {
                self.compile(routine);
            }
            is_due
        });
        Ok(match end {
            RecordingEnd::Stop(stop) => return Err(stop),
            // Compiling may have installed a unit, and so moved the entries.
            RecordingEnd::Rejoined(position) if !has_compiled => self.resume(position),
            RecordingEnd::FoundNext => Activity::Start { place: self.place(), is_link_target: false },
            _ => Activity::Interpret,
        })
    }

    /// Gets code for a routine that has none.
    fn compile(&mut self, id: RoutineId) {
        let routine = &self.routines[id];
        if routine.graph().changes(self.board.arena()) > self.units.policy.tuning.largest_patch {
            return self.forget(id);
        }
        // Another VM may have begun to record the same code at another of its places.
        let is_untried = |&root: &Place| self.units.policy.last_setback(key(&self.target, root).entry).is_none();
        let homes = routine.graph().homes().filter(|_| !routine.is_published());
        let roots = Vec::from_iter(homes.map(|(_, place)| place).filter(is_untried));
        if !roots.into_iter().any(|root| self.reuse(root)) {
            self.submit(id);
        }
    }

    fn submit(&mut self, routine: RoutineId) {
        let graph = self.routines[routine].publish();
        self.unpaid += cost::copying(graph.len());
        let assumptions = Assumptions::gather(&graph, self.board.arena(), &self.units.volatility);
        let site = key(&self.target, graph.root()).entry;
        self.units.log(format_args!("compiling ${:04x}, {} nodes", graph.root().address(), graph.size()));
        self.units.submit(
            site,
            Box::new(RegionJob { target: self.target.clone(), graph, assumptions, depths: self.recorder.depths }),
        );
        self.submitted = Some(routine);
    }
}
