//! What a region's code has been seen to do: a graph with a node for each instruction in each context.

use std::ops::{Index, IndexMut};

use forthwith_runtime::cpu::Access;
use rustc_hash::FxHashMap;

use super::context::{Context, Movement};
use super::place::Place;

/// The lowest and the highest of some addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hull {
    pub low: u32,
    pub high: u32,
}

impl Hull {
    pub const ANYWHERE: Hull = Hull { low: 0, high: u32::MAX };

    pub fn of(address: u32) -> Self {
        Self { low: address, high: address }
    }

    pub fn union(self, other: Hull) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn overlaps(self, other: Hull) -> bool {
        self.low <= other.high && other.low <= self.high
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct NodeId(pub u32);

impl NodeId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone)]
pub(super) struct Node {
    pub place: Place,
    pub context: Context,
    /// How often it was recorded. The node at which a recording ended may never have been.
    pub count: u32,
    pub successors: Vec<NodeId>,
    /// Where each of its loads and stores went.
    pub hulls: Vec<Hull>,
    /// Each of the [stack pointers](super::target::Target::stacks) that has always had the same value here.
    pub stacks: [Option<u16>; 3],
    /// It did something that only the interpreter does.
    pub is_unusual: bool,
    /// The interpreter looks for compiled code here.
    pub is_anchor: bool,
    /// It belongs to another region, present or future.
    pub is_foreign: bool,
}

impl Node {
    /// Whether its place says enough about the guest to be the entry of another region.
    pub fn is_linkable(&self) -> bool {
        self.is_anchor || self.place.pin.is_some()
    }

    pub fn record(&mut self, accesses: &[Access], is_unusual: bool, stacks: [u16; 3]) {
        for (steady, now) in self.stacks.iter_mut().zip(stacks) {
            *steady = Some(now).filter(|_| self.count == 0 || *steady == Some(now));
        }
        self.count = self.count.saturating_add(1);
        self.is_unusual |= is_unusual;
        for (index, access) in accesses.iter().enumerate() {
            match self.hulls.get_mut(index) {
                Some(hull) => *hull = hull.union(Hull::of(access.address)),
                None => self.hulls.push(Hull::of(access.address)),
            }
        }
    }
}

#[derive(Clone)]
pub(super) struct Profile {
    pub root: NodeId,
    nodes: Vec<Node>,
    by_identity: FxHashMap<(Place, (u64, u32, u32)), NodeId>,
}

impl Profile {
    pub fn new(place: Place) -> Self {
        let mut profile = Self { root: NodeId(0), nodes: Vec::new(), by_identity: FxHashMap::default() };
        let root = profile.node(place, Context::at_root(place));
        profile[root].is_anchor = true;
        profile
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> {
        self.nodes.iter().enumerate().map(|(index, node)| (NodeId(index as u32), node))
    }

    /// Roughly the memory that it holds.
    pub fn bytes(&self) -> usize {
        2 * size_of_val(self.nodes.as_slice())
    }

    #[inline]
    pub fn successor(&self, from: NodeId, place: Place) -> Option<NodeId> {
        self[from].successors.iter().copied().find(|&successor| self[successor].place == place)
    }

    /// Adds an edge that [`Profile::successor`] did not find.
    pub fn add_successor(&mut self, from: NodeId, place: Place, movement: &Movement) -> NodeId {
        let successor = self.node(place, self[from].context.after(movement));
        self[from].successors.push(successor);
        successor
    }

    /// Makes an edge go to another node with the same place, and gives that node.
    pub fn redirect(&mut self, from: NodeId, old: NodeId, new: NodeId) -> NodeId {
        self[from].successors.iter_mut().filter(|successor| **successor == old).for_each(|successor| *successor = new);
        new
    }

    /// Forgets what follows `last`, and all but the first `size` nodes.
    pub fn cut_at(&mut self, last: NodeId, size: usize) {
        let size = size.max(last.index() + 1);
        self.nodes.truncate(size);
        self.by_identity.retain(|_, node| node.index() < size);
        self.nodes.iter_mut().for_each(|node| node.successors.retain(|successor| successor.index() < size));
        self[last].successors.clear();
        self[last].count = 0;
    }

    /// Whether the recording so far has come to any anchor more than this many times.
    pub fn has_loop(&self, least_count: u32) -> bool {
        self.repeated(least_count).next().is_some()
    }

    /// Moves the root of a first recording into a loop, at a place that is not `taken`.
    ///
    /// The hottest place is apt to be deep in a shared callee. What ran once on the way out of it is dropped. If the
    /// recording came back with the callers known, that copy is the one that goes on being used.
    pub fn choose_root(&mut self, least_count: u32, taken: impl Fn(Place) -> bool) {
        let Some((_, first)) = self.repeated(least_count).find(|(_, node)| !taken(node.place)) else { return };
        let copy = self.repeated(least_count).rev().find(|(_, node)| node.place == first.place);
        self.root = copy.map_or(self.root, |(id, _)| id);
    }

    /// Counts the way from the root of a first recording to its first loop as hot, since the root is.
    pub fn warm_approach(&mut self, least_count: u32) {
        let end = self.repeated(least_count).next().map_or(self.len(), |(id, _)| id.index());
        self.nodes[..end]
            .iter_mut()
            .filter(|node| node.count > 0)
            .for_each(|node| node.count = node.count.max(least_count));
    }

    fn repeated(&self, least_count: u32) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> {
        // The recording may have ended half way round, so the rest of a loop can be one count behind.
        self.nodes().filter(move |(_, node)| node.count > least_count && node.is_anchor)
    }

    fn node(&mut self, place: Place, context: Context) -> NodeId {
        *self.by_identity.entry((place, context.identity())).or_insert_with(|| {
            self.nodes.push(Node {
                place,
                context,
                count: 0,
                successors: Vec::new(),
                hulls: Vec::new(),
                stacks: [None; 3],
                is_unusual: false,
                is_anchor: false,
                is_foreign: false,
            });
            NodeId(self.nodes.len() as u32 - 1)
        })
    }
}

impl Index<NodeId> for Profile {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.index()]
    }
}

impl IndexMut<NodeId> for Profile {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.index()]
    }
}
