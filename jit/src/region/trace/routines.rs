//! All that one VM has recorded, divided into routines.
//!
//! A routine is a word or a subroutine with its small callees inlined, or a part of a very large one. Each place has one
//! node as its **home**, and other routines link to that. So only small callees are ever copied.

use std::cmp::Reverse;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use forthwith_runtime::Arena;
use rustc_hash::{FxHashMap, FxHashSet};

use super::routine::Routine;
use super::{Context, Departure, NodeId, TraceGraph};
use crate::region::place::{Place, THREAD_REACH};
use crate::tiering::Novelty;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RoutineId(pub u16);

impl RoutineId {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub routine: RoutineId,
    pub node: NodeId,
}

#[derive(Default)]
pub struct Routines {
    slots: Vec<Option<Routine>>,
    free: Vec<RoutineId>,
    homes: FxHashMap<Place, Position>,
    /// The routine of each real call, by the call's [site](super::Node::call_site).
    callers: FxHashMap<u32, RoutineId>,
    /// The callees that are not inlined.
    outlined: FxHashSet<Place>,
    serial: u64,
}

impl Routines {
    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (RoutineId, &Routine)> {
        (0..).map(RoutineId).zip(&self.slots).filter_map(|(id, slot)| Some((id, slot.as_ref()?)))
    }

    pub fn get(&self, id: RoutineId) -> Option<&Routine> {
        self.slots.get(id.index())?.as_ref()
    }

    #[inline]
    pub fn home(&self, place: Place) -> Option<Position> {
        self.homes.get(&place).copied()
    }

    pub fn set_home(&mut self, place: Place, position: Position) {
        if self.homes.insert(place, position) != Some(position) {
            self[position.routine].homes.push(place);
        }
    }

    /// The routine that has a real call just before this place.
    pub fn caller_before(&self, place: Place) -> Option<RoutineId> {
        (0..=THREAD_REACH).find_map(|distance| self.callers.get(&place.address().wrapping_sub(distance)).copied())
    }

    pub fn add_call(&mut self, site: u32, caller: RoutineId) {
        self.callers.insert(site, caller);
    }

    pub fn is_outlined(&self, callee: Place) -> bool {
        self.outlined.contains(&callee)
    }

    pub fn outline(&mut self, callee: Place) {
        self.outlined.insert(callee);
    }

    /// Gives a place a home: in the routine whose call it follows, or else in a new one.
    pub fn settle(&mut self, place: Place, arena: &Arena) -> Position {
        let caller = self.caller_before(place).filter(|_| !self.is_outlined(place));
        let routine = caller.unwrap_or_else(|| self.insert(Arc::default()));
        self.add_home(routine, place, arena)
    }

    /// Starts a whole routine at a place that has no home.
    pub fn open(&mut self, place: Place, arena: &Arena) -> Position {
        let routine = self.insert(Arc::default());
        self[routine].graph_mut().is_whole = true;
        self.add_home(routine, place, arena)
    }

    /// Notes that compiled code will come to a node from elsewhere.
    pub fn add_entry(&mut self, Position { routine, node }: Position) -> Novelty {
        if self[routine].graph()[node].is_entry {
            return Novelty::None;
        }
        self[routine].graph_mut()[node].is_entry = true;
        self[routine].novelty = Novelty::Major;
        Novelty::Major
    }

    /// Notes that the guest leaves from a node. The first way in which it did so stands for all.
    pub fn add_departure(&mut self, Position { routine, node }: Position, departure: Departure) -> Novelty {
        if self[routine].graph()[node].departure.is_some() {
            return Novelty::None;
        }
        self[routine].graph_mut()[node].departure = Some(departure);
        self[routine].novelty = Novelty::Major;
        Novelty::Major
    }

    /// Takes on the graph of a unit from elsewhere. It becomes the home of its places.
    pub fn adopt(&mut self, graph: &Arc<TraceGraph>) -> RoutineId {
        for (_, place) in graph.homes() {
            if let Some(Position { routine, .. }) = self.home(place).filter(|home| !self[home.routine].is_published) {
                self.remove(routine);
            }
        }
        let routine = self.insert(Arc::clone(graph));
        self[routine].is_published = true;
        graph.homes().for_each(|(node, place)| self.set_home(place, Position { routine, node }));
        let calls = graph.nodes().filter(|(_, node)| node.departure.is_some_and(|departure| departure.is_call));
        self.callers.extend(calls.map(|(_, node)| (node.call_site(), routine)));
        self.outlined.extend(graph.is_whole.then(|| graph.root()));
        routine
    }

    pub fn remove(&mut self, id: RoutineId) {
        let routine = self.slots[id.index()].take().expect("it is removed once");
        self.free.push(id);
        for &place in &routine.homes {
            if self.home(place).is_some_and(|home| home.routine == id) {
                self.homes.remove(&place);
            }
        }
        self.callers.retain(|_, caller| *caller != id);
        self.outlined.remove(&routine.graph().root());
    }

    /// Whether `other` is only a piece that was recorded first, and should give way to `graph`, which runs into it.
    pub fn gives_way(&self, other: RoutineId, id: RoutineId, graph: &TraceGraph) -> bool {
        let rank = |id, graph: &TraceGraph| (graph.is_whole, Reverse(self[id].serial));
        let others = self[other].graph();
        !self[other].is_published && !others.is_whole && rank(other, others) < rank(id, graph)
    }

    /// Lends a routine's graph to the recorder, and tells how many nodes had to be copied for that.
    pub fn take(&mut self, id: RoutineId) -> (TraceGraph, usize) {
        match Arc::try_unwrap(self[id].graph.take().expect("the recorder has one graph at a time")) {
            Ok(graph) => (graph, 0),
            Err(shared) => ((*shared).clone(), shared.len()),
        }
    }

    pub fn put_back(&mut self, id: RoutineId, graph: TraceGraph) {
        self[id].graph = Some(Arc::new(graph));
    }

    fn add_home(&mut self, routine: RoutineId, place: Place, arena: &Arena) -> Position {
        let (graph, context) = (self[routine].graph_mut(), Context::outermost(place));
        let node = graph.find(place, context).unwrap_or_else(|| graph.add_node(place, context, arena));
        graph[node].is_home = true;
        self.set_home(place, Position { routine, node });
        Position { routine, node }
    }

    fn insert(&mut self, graph: Arc<TraceGraph>) -> RoutineId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            RoutineId(self.slots.len() as u16 - 1)
        });
        self.serial += 1;
        self.slots[id.index()] = Some(Routine::new(graph, self.serial));
        id
    }
}

impl Index<RoutineId> for Routines {
    type Output = Routine;

    #[inline]
    fn index(&self, id: RoutineId) -> &Routine {
        self.get(id).expect("nothing refers to a routine that is gone")
    }
}

impl IndexMut<RoutineId> for Routines {
    #[inline]
    fn index_mut(&mut self, id: RoutineId) -> &mut Routine {
        self.slots[id.index()].as_mut().expect("nothing refers to a routine that is gone")
    }
}
