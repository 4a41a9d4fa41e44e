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
pub use self::node::{AddressRange, FixedStacks, Node, NodeId, Stacks};
use super::place::Place;
use crate::tiering::Novelty;

/// The nodes that a new graph has room for. Only what is used becomes resident, and growing would touch it twice.
const ROOM: usize = 2048;

#[derive(Clone, Copy)]
struct Edge {
    to: NodeId,
    /// The next edge from the same node.
    next: u32,
}

pub struct TraceGraph {
    pub root: NodeId,
    pub frames: Frames,
    /// In the order in which they first ran.
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    ranges: Vec<AddressRange>,
    /// By a hash of place and context. Two contexts with one hash share a node, which does no harm.
    by_identity: FxHashMap<u32, NodeId>,
}

impl TraceGraph {
    pub fn new(place: Place) -> Self {
        let mut graph = Self::with_capacity(ROOM, Frames::default());
        graph.by_identity.reserve(ROOM / 2);
        let root = graph.node(place, Context::at_root(place));
        graph[root].is_jump_target = true;
        graph
    }

    fn with_capacity(nodes: usize, frames: Frames) -> Self {
        Self {
            root: NodeId(0),
            frames,
            nodes: Vec::with_capacity(nodes),
            edges: Vec::with_capacity(nodes),
            ranges: Vec::with_capacity(nodes * 3 / 2),
            by_identity: FxHashMap::default(),
        }
    }

    /// A copy with room for more nodes.
    pub fn fork(&self) -> Self {
        let mut copy = Self::with_capacity(2 * self.len(), self.frames.clone());
        copy.nodes.extend_from_slice(&self.nodes);
        copy.edges.extend_from_slice(&self.edges);
        copy.ranges.extend_from_slice(&self.ranges);
        Self { root: self.root, by_identity: self.by_identity.clone(), ..copy }
    }

    /// Gives back the room that was not used.
    pub fn trim(&mut self) {
        self.nodes.shrink_to_fit();
        self.edges.shrink_to_fit();
        self.ranges.shrink_to_fit();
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
    pub fn ranges(&self, node: NodeId) -> &[AddressRange] {
        &self.ranges[self[node].first_range as usize..][..self[node].accesses.into()]
    }

    /// Adds one run of a node, which began with these stack pointers.
    #[inline]
    pub fn record(&mut self, id: NodeId, trace: &Trace, stacks: Stacks) -> Novelty {
        let (node, mut novelty) = (&mut self.nodes[id.index()], Novelty::None);
        if node.count == 0 {
            (node.stacks, novelty) = (FixedStacks::at(stacks), Novelty::Major);
        }
        node.count = node.count.saturating_add(1);
        if !node.stacks.admits(stacks) || trace.is_unusual && !node.is_unusual {
            node.stacks.widen(stacks);
            (node.is_unusual, novelty) = (node.is_unusual || trace.is_unusual, Novelty::Major);
        }
        let known = node.first_range as usize..node.first_range as usize + usize::from(node.accesses);
        for (range, access) in self.ranges[known.clone()].iter_mut().zip(&trace.accesses) {
            if !range.overlaps(AddressRange::of(access.address)) {
                (*range, novelty) = (range.union(AddressRange::of(access.address)), novelty.max(Novelty::Minor));
            }
        }
        if trace.accesses.len() > known.len() {
            (node.first_range, node.accesses) = (self.ranges.len() as u32, trace.accesses.len() as u8);
            self.ranges.extend_from_within(known.clone());
            for (index, access) in trace.accesses.iter().enumerate().skip(known.len()) {
                self.ranges.push(AddressRange::of(access.address));
                node.stores |= u8::from(access.is_store) << index;
            }
        }
        novelty
    }

    #[inline]
    pub fn successor(&self, from: NodeId, place: Place) -> Option<NodeId> {
        self.successors(from).find(|&successor| self[successor].place == place)
    }

    /// Adds an edge that [`TraceGraph::successor`] did not find.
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

    /// A graph of some nodes, and of the edges between them. They are numbered from zero.
    pub fn part(&self, nodes: Range<usize>, root: NodeId) -> Self {
        let renumber = |id: NodeId| nodes.contains(&id.index()).then(|| NodeId(id.0 - nodes.start as u32));
        let mut part = Self::with_capacity(nodes.len(), self.frames.clone());
        part.by_identity.reserve(nodes.len());
        part.root = renumber(root).expect("the root is one of the nodes");
        for (new, old) in (0..).map(NodeId).zip(nodes.clone().map(|index| NodeId(index as u32))) {
            part.nodes.push(Node { first_range: part.ranges.len() as u32, first_edge: Node::NO_EDGE, ..self[old] });
            part.ranges.extend(self.ranges(old));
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

impl Index<NodeId> for TraceGraph {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for TraceGraph {
    #[inline]
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}
