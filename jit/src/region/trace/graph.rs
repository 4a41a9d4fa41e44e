//! One routine as it has been seen to run: a graph with a node for each instruction in each context.

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use forthwith_runtime::Arena;
use forthwith_runtime::cpu::Trace;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::context::{Context, Frames};
use super::node::{AddressRange, Departure, FixedStacks, Node, NodeId, Stacks};
use crate::region::place::Place;
use crate::tiering::Novelty;

#[derive(Clone, Copy)]
struct Edge {
    to: NodeId,
    /// The next edge from the same node.
    next: u32,
}

#[derive(Clone, Default)]
pub struct TraceGraph {
    pub frames: Frames,
    /// It starts where the guest's routine does, and not wherever a recording happened to begin.
    pub is_whole: bool,
    /// In the order in which they first ran.
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    ranges: Vec<AddressRange>,
    /// By a hash of place and context. Two contexts with one hash share a node, which does no harm.
    by_identity: FxHashMap<u32, NodeId>,
    /// Compiled code may refer to this many of the nodes.
    published: usize,
    /// How many of the nodes are in callees that have been outlined.
    dead: usize,
}

impl TraceGraph {
    pub const ROOT: NodeId = NodeId(0);

    /// The place that names it.
    pub fn root(&self) -> Place {
        self[Self::ROOT].place
    }

    /// Readies it for the compiler. The nodes that it has now keep their numbers for good.
    pub fn publish(&mut self) {
        self.published = self.len();
        self.nodes.shrink_to_fit();
        self.edges.shrink_to_fit();
        self.ranges.shrink_to_fit();
        self.by_identity.shrink_to_fit();
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// How many nodes it has that may be compiled.
    pub fn size(&self) -> usize {
        self.len().saturating_sub(self.dead)
    }

    /// Roughly the memory that it holds.
    pub fn bytes(&self) -> usize {
        size_of_val(self.nodes.as_slice()) * 7 / 4
    }

    pub fn nodes(&self) -> impl Iterator<Item = (NodeId, &Node)> {
        (0..).map(NodeId).zip(&self.nodes)
    }

    pub fn homes(&self) -> impl Iterator<Item = (NodeId, Place)> {
        self.nodes().filter(|(_, node)| node.is_home).map(|(id, node)| (id, node.place))
    }

    /// How many of the routine's own instructions or steps along a thread are not the ones that were recorded.
    pub fn changes(&self, arena: &Arena) -> usize {
        let own = self.nodes.iter().filter(|node| node.context.follows_from(node.place));
        own.filter(|node| node.byte != node.place.byte(arena)).count()
    }

    #[inline]
    pub fn successors(&self, from: NodeId) -> impl Iterator<Item = NodeId> {
        let edge = |index: u32| self.edges.get(index as usize);
        std::iter::successors(edge(self[from].first_edge), move |last| edge(last.next)).map(|edge| edge.to)
    }

    #[inline]
    pub fn successor(&self, from: NodeId, place: Place) -> Option<NodeId> {
        self.successors(from).find(|&successor| self[successor].place == place)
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
        if !node.stacks.admits(stacks) || trace.is_unusual && !node.is_unusual || trace.is_bulk && !node.is_bulk {
            node.stacks.widen(stacks);
            (node.is_unusual, node.is_bulk) = (node.is_unusual || trace.is_unusual, node.is_bulk || trace.is_bulk);
            novelty = Novelty::Major;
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

    pub fn find(&self, place: Place, context: Context) -> Option<NodeId> {
        self.by_identity.get(&self.identity(place, context)).copied().filter(|&known| self[known].place == place)
    }

    /// Adds a node that [`TraceGraph::find`] did not find.
    pub fn add_node(&mut self, place: Place, context: Context, arena: &Arena) -> NodeId {
        let id = NodeId(self.nodes.len() as u32);
        self.by_identity.insert(self.identity(place, context), id);
        self.nodes.push(Node::new(place, context, place.byte(arena)));
        self.frames.outermost(context).into_iter().for_each(|frame| frame.size += 1);
        id
    }

    pub fn add_edge(&mut self, from: NodeId, to: NodeId) {
        let next = std::mem::replace(&mut self.nodes[from.index()].first_edge, self.edges.len() as u32);
        self.edges.push(Edge { to, next });
    }

    /// Makes a real call of the inlined one by which the routine itself led to this context.
    pub fn outline(&mut self, context: Context) {
        let Some(frame) = self.frames.outermost(context) else { return };
        frame.is_outlined = true;
        let (first, size, holder) = (frame.first, frame.size as usize, frame.callee.holder());
        // Mostly the callee has just been recorded, and its nodes can go.
        let is_last = first.index() >= self.published && first.index() + size == self.len();
        let kept = if is_last { first.index() } else { self.len() };
        self.dead += if is_last { 0 } else { size };

        let old = Self { frames: Frames::default(), by_identity: FxHashMap::default(), ..self.clone() };
        self.nodes.truncate(kept);
        self.by_identity.retain(|_, id| id.index() < kept);
        self.edges.clear();
        self.ranges.clear();
        for (id, _) in old.nodes().take(kept) {
            (self[id].first_edge, self[id].first_range) = (Node::NO_EDGE, self.ranges.len() as u32);
            self.ranges.extend(old.ranges(id));
            for successor in old.successors(id) {
                if successor == first {
                    self[id].departure = Some(Departure { holder, is_call: true });
                } else if successor.index() < kept {
                    self.add_edge(id, successor);
                }
            }
        }
    }

    #[inline]
    fn identity(&self, place: Place, context: Context) -> u32 {
        let [callers, thread, pinned_at] = self.frames.identity(context);
        FxBuildHasher.hash_one((place, callers, thread, pinned_at)) as u32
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
