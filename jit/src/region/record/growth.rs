//! What becomes of a step that a graph has no edge for: a new node, an inlined call, or a way to another routine.

use forthwith_runtime::Arena;

use super::RecordingEnd;
use super::session::Walker;
use crate::region::place::Place;
use crate::region::trace::{Context, Departure, Flow, Movement, NodeId};
use crate::tiering::{Novelty, cost};

/// A jump is tested for this many targets. Any others are looked up.
const MOST_TARGETS: usize = 16;
/// The most nodes of an inlined callee, in a large program and in a small one.
const SMALL_CALLEE: usize = 160;
const LARGE_CALLEE: usize = 400;
/// A routine of this many nodes ends at the next place that suits another.
const LARGEST_ROUTINE: usize = 2000;

impl Walker<'_> {
    /// Takes the guest to its next node, which may be in another routine.
    pub(super) fn grow(&mut self, movement: &Movement, arena: &Arena) -> Result<(), RecordingEnd> {
        let (from, place, routines) = (self.position.node, movement.to, &*self.session.routines);
        let (context, flow) = self.graph.frames.after(self.graph[from].context, movement);
        let is_crowded = self.graph.successors(from).nth(MOST_TARGETS - 1).is_some();
        match flow {
            Flow::Call(call) => {
                let depths = self.session.recorder.depths.iter_mut().zip(self.session.target.depths(self.stacks));
                depths.for_each(|(deepest, depth)| *deepest = depth.unwrap_or(0).max(*deepest));
                let is_recursive = self.graph.frames.outwards(context).any(|frame| frame.callee == place);
                if is_crowded || is_recursive || routines.is_outlined(place) {
                    return self.depart(place, flow, context, arena);
                }
                let context = self.graph.frames.enter(context, call, place, NodeId(self.graph.len() as u32));
                self.extend(movement, context, arena)
            }
            Flow::Local if !is_crowded && self.belongs(movement, context) => self.extend(movement, context, arena),
            Flow::Local | Flow::Return => self.depart(place, flow, context, arena),
        }
    }

    /// Most instructions of a threaded Forth are its NEXT, which leaves no code.
    fn scaled(&self, nodes: usize) -> usize {
        if self.session.target.ip.is_some() { nodes * 5 / 2 } else { nodes }
    }

    fn most_inlined(&self) -> usize {
        self.scaled(if self.session.is_program_small { LARGE_CALLEE } else { SMALL_CALLEE })
    }

    /// Whether a place that the routine runs into is part of it.
    fn belongs(&mut self, movement: &Movement, context: Context) -> bool {
        let place = movement.to;
        if context.is_inlined() || self.graph.find(place, context).is_some() {
            return true;
        }
        let limit = self.scaled(LARGEST_ROUTINE);
        if self.graph.size() >= if can_be_home(movement, context) { limit } else { 2 * limit } {
            return false;
        }
        let routines = &mut *self.session.routines;
        match routines.home(place).filter(|_| context.follows_from(place)).map(|home| home.routine) {
            Some(other) if other != self.position.routine => {
                let gives_way = routines.gives_way(other, self.position.routine, &self.graph);
                if gives_way {
                    routines.remove(other);
                }
                gives_way
            }
            _ => true,
        }
    }

    fn extend(&mut self, movement: &Movement, context: Context, arena: &Arena) -> Result<(), RecordingEnd> {
        let place = movement.to;
        let node = self.graph.find(place, context).unwrap_or_else(|| {
            self.so_far.new_nodes += 1;
            self.graph.add_node(place, context, arena)
        });
        self.add_edge(node);
        if can_be_home(movement, context) && self.session.routines.home(place).is_none() {
            self.graph[node].is_home = true;
            self.session.routines.set_home(place, self.position);
        }
        // A routine's callees go on growing when it has ended. This is what bounds a region.
        let is_overgrown = self.graph.size() > 4 * self.scaled(LARGEST_ROUTINE);
        let most = if is_overgrown { 0 } else { self.most_inlined() };
        if self.graph.frames.outermost(context).is_some_and(|frame| frame.size as usize > most) {
            self.outline(context);
            return Err(RecordingEnd::Outlined);
        }
        Ok(())
    }

    fn add_edge(&mut self, to: NodeId) {
        self.graph.add_edge(std::mem::replace(&mut self.position.node, to), to);
        self.note_new_path();
    }

    fn note_new_path(&mut self) {
        self.last_novelty = self.so_far.instructions;
        self.learn(Novelty::Major);
    }

    /// Stops inlining the callee by which the routine led to this context, here and in all that is recorded later.
    pub(super) fn outline(&mut self, context: Context) {
        let Some(frame) = self.graph.frames.outermost(context) else { return };
        self.session.routines.outline(frame.callee);
        let first = frame.first;
        let mut callers = self.graph.nodes().filter(|&(id, _)| self.graph.successors(id).any(|next| next == first));
        if let Some((_, caller)) = callers.next() {
            self.session.routines.add_call(caller.call_site(), self.position.routine);
        }
        drop(callers);
        self.so_far.copying += cost::copying(self.graph.len());
        self.graph.outline(context);
        self.note_new_path();
    }

    /// Goes to the home of a place. That is in another routine, unless the guest recurses.
    fn depart(&mut self, place: Place, flow: Flow, context: Context, arena: &Arena) -> Result<(), RecordingEnd> {
        let (from, is_call) = (self.position, matches!(flow, Flow::Call(_)));
        let is_inlined = context.is_inlined();
        if is_inlined {
            // The guest could not be linked back to one of the copies of an inlined callee.
            self.graph.frames.outwards(context).for_each(|frame| self.session.routines.outline(frame.callee));
            self.outline(context);
        } else if is_call {
            self.session.routines.add_call(self.graph[from.node].call_site(), from.routine);
        }
        let has_room = !is_inlined && self.graph.successors(from.node).nth(MOST_TARGETS - 1).is_none();

        self.end_visit();
        let routines = &mut *self.session.routines;
        if flow == Flow::Return
            && let (Some(home), Some(caller)) = (routines.home(place), routines.caller_before(place))
            && home.routine != from.routine
            && routines.gives_way(home.routine, caller, routines[caller].graph())
        {
            routines.remove(home.routine);
        }
        let to = routines.home(place).unwrap_or_else(|| match flow {
            Flow::Return => routines.settle(place, arena),
            Flow::Call(_) | Flow::Local => routines.open(place, arena),
        });
        if to.routine == from.routine && has_room {
            self.begin_visit(from);
            self.add_edge(to.node);
            return Ok(());
        }
        // A return to where no call was made is from a callee that is inlined there, and in which a recording began.
        let is_lasting = flow != Flow::Return || routines.caller_before(place).is_some();
        let arrival = if is_lasting { routines.add_entry(to) } else { Novelty::None };
        let departure = Departure { holder: place.holder(), is_call };
        let departure = if is_inlined { Novelty::None } else { routines.add_departure(from, departure) };
        if arrival.max(departure) != Novelty::None {
            (self.so_far.novelty, self.last_novelty) = (Novelty::Major, self.so_far.instructions);
        }
        if (self.session.is_compiled)(to) {
            return Err(RecordingEnd::Rejoined(to));
        }
        self.begin_visit(to);
        Ok(())
    }
}

/// Whether other routines and the interpreter could come to the end of this movement too.
fn can_be_home(movement: &Movement, context: Context) -> bool {
    context.follows_from(movement.to) && (movement.to.pin.is_some() || movement.jump.is_some())
}
