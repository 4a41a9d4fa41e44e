//! What a region's code has been seen to do: a graph with a node for each instruction in each context.

mod context;
mod loops;
mod node;

use std::collections::hash_map::Entry;
use std::hash::BuildHasher;
use std::ops::{Index, IndexMut, Range};

use forthwith_runtime::cpu::Trace;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use self::context::{Context, Frames, Movement};
pub use self::node::{Hull, Node, NodeId, Stacks, Steady};
use super::place::Place;

/// How much a profile has gained that would change the code made from it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lesson {
    #[default]
    Nothing,
    /// It may, as with a wider range of addresses.
    Slight,
    /// It will, as with a new path.
    Sure,
}

#[derive(Clone, Copy)]
struct Edge {
    to: NodeId,
    /// The next edge from the same node.
    next: u32,
}

pub struct Profile {
    pub root: NodeId,
    pub frames: Frames,
    /// In the order in which they first ran.
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    hulls: Vec<Hull>,
    /// By a hash of place and context. Two contexts with one hash share a node, which does no harm.
    by_identity: FxHashMap<u32, NodeId>,
}

impl Profile {
    /// Only what is used of the `room`, in nodes, becomes resident. Growing would touch all of it twice.
    pub fn new(place: Place, room: usize) -> Self {
        let mut profile = Self::with_capacity(room, Frames::default());
        profile.by_identity.reserve(room.min(1500));
        let root = profile.node(place, Context::at_root(place));
        profile[root].is_anchor = true;
        profile
    }

    fn with_capacity(nodes: usize, frames: Frames) -> Self {
        Self {
            root: NodeId(0),
            frames,
            nodes: Vec::with_capacity(nodes),
            edges: Vec::with_capacity(nodes),
            hulls: Vec::with_capacity(nodes * 3 / 2),
            by_identity: FxHashMap::default(),
        }
    }

    /// A copy with room for more nodes.
    pub fn fork(&self, room: usize) -> Self {
        let mut copy = Self::with_capacity(self.len() + room, self.frames.clone());
        copy.nodes.extend_from_slice(&self.nodes);
        copy.edges.extend_from_slice(&self.edges);
        copy.hulls.extend_from_slice(&self.hulls);
        Self { root: self.root, by_identity: self.by_identity.clone(), ..copy }
    }

    /// Gives back the room that was not used.
    pub fn trim(&mut self) {
        self.nodes.shrink_to_fit();
        self.edges.shrink_to_fit();
        self.hulls.shrink_to_fit();
        self.by_identity.shrink_to_fit();
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Roughly the memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(self.nodes.as_slice()) * 7 / 4
    }

    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        (0..).map(NodeId).zip(&self.nodes)
    }

    #[inline]
    pub fn successors(&self, from: NodeId) -> impl Iterator<Item = NodeId> {
        let edge = |index: u32| self.edges.get(index as usize);
        std::iter::successors(edge(self[from].first_edge), move |last| edge(last.next)).map(|edge| edge.to)
    }

    /// Where each of a node's loads and stores went.
    pub fn hulls(&self, node: NodeId) -> &[Hull] {
        &self.hulls[self[node].first_hull as usize..][..self[node].accesses.into()]
    }

    /// Adds one run of a node, which began with these stack pointers.
    #[inline]
    pub fn record(&mut self, id: NodeId, trace: &Trace, stacks: Stacks) -> Lesson {
        let (node, mut lesson) = (&mut self.nodes[id.index()], Lesson::Nothing);
        if node.count == 0 {
            (node.stacks, lesson) = (Steady::at(stacks), Lesson::Sure);
        }
        node.count = node.count.saturating_add(1);
        if !node.stacks.admits(stacks) || trace.is_unusual && !node.is_unusual {
            node.stacks.widen(stacks);
            (node.is_unusual, lesson) = (node.is_unusual || trace.is_unusual, Lesson::Sure);
        }
        let known = node.first_hull as usize..node.first_hull as usize + usize::from(node.accesses);
        for (hull, access) in self.hulls[known.clone()].iter_mut().zip(&trace.accesses) {
            if !hull.overlaps(Hull::of(access.address)) {
                (*hull, lesson) = (hull.union(Hull::of(access.address)), lesson.max(Lesson::Slight));
            }
        }
        if trace.accesses.len() > known.len() {
            (node.first_hull, node.accesses) = (self.hulls.len() as u32, trace.accesses.len() as u8);
            self.hulls.extend_from_within(known.clone());
            for (index, access) in trace.accesses.iter().enumerate().skip(known.len()) {
                self.hulls.push(Hull::of(access.address));
                node.stores |= u8::from(access.is_store) << index;
            }
        }
        lesson
    }

    #[inline]
    pub fn successor(&self, from: NodeId, place: Place) -> Option<NodeId> {
        self.successors(from).find(|&successor| self[successor].place == place)
    }

    /// Adds an edge that [`Profile::successor`] did not find.
    #[inline]
    pub fn add_successor(&mut self, from: NodeId, movement: &Movement) -> NodeId {
        let context = self.frames.after(self[from].context, movement);
        let successor = self.node(movement.to, context);
        self.add_edge(from, successor);
        successor
    }

    /// Makes an edge go to another node with the same place.
    pub fn redirect(&mut self, from: NodeId, old: NodeId, new: NodeId) {
        let mut index = self[from].first_edge;
        while let Some(edge) = self.edges.get_mut(index as usize) {
            (edge.to, index) = (if edge.to == old { new } else { edge.to }, edge.next);
        }
    }

    /// Forgets what follows `last`, and all but the first `size` nodes.
    pub fn cut_at(&mut self, last: NodeId, size: usize) {
        self[last] = Node { count: 0, first_edge: Node::NO_EDGE, ..self[last] };
        *self = self.part(0..size.max(last.index() + 1), self.root);
    }

    /// A profile of some nodes, and of the edges between them. They are numbered from zero.
    pub fn part(&self, nodes: Range<usize>, root: NodeId) -> Self {
        let renumber = |id: NodeId| nodes.contains(&id.index()).then(|| NodeId(id.0 - nodes.start as u32));
        let mut part = Self::with_capacity(nodes.len(), self.frames.clone());
        part.by_identity.reserve(nodes.len());
        part.root = renumber(root).expect("the root is one of the nodes");
        for (new, old) in (0..).map(NodeId).zip(nodes.clone().map(|index| NodeId(index as u32))) {
            part.nodes.push(Node { first_hull: part.hulls.len() as u32, first_edge: Node::NO_EDGE, ..self[old] });
            part.hulls.extend(self.hulls(old));
            part.by_identity.insert(self.identity(self[old].place, self[old].context), new);
            self.successors(old).filter_map(renumber).for_each(|successor| part.add_edge(new, successor));
        }
        part
    }

    #[inline]
    fn add_edge(&mut self, from: NodeId, to: NodeId) {
        let next = std::mem::replace(&mut self.nodes[from.index()].first_edge, self.edges.len() as u32);
        self.edges.push(Edge { to, next });
    }

    #[inline]
    fn identity(&self, place: Place, context: Context) -> u32 {
        let [callers, thread, pinned_at] = self.frames.identity(context);
        FxBuildHasher.hash_one((place, callers, thread, pinned_at)) as u32
    }

    #[inline]
    fn node(&mut self, place: Place, context: Context) -> NodeId {
        let new = NodeId(self.nodes.len() as u32);
        match self.by_identity.entry(self.identity(place, context)) {
            Entry::Occupied(known) if self.nodes[known.get().index()].place == place => return *known.get(),
            entry => entry.insert_entry(new),
        };
        self.nodes.push(Node::new(place, context));
        new
    }
}

impl Index<NodeId> for Profile {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for Profile {
    #[inline]
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}
