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

    pub fn record(&mut self, accesses: &[Access], is_unusual: bool) {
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
    by_identity: FxHashMap<(Place, (u64, u32)), NodeId>,
}

impl Profile {
    pub fn new(place: Place) -> Self {
        let mut profile = Self { root: NodeId(0), nodes: Vec::new(), by_identity: FxHashMap::default() };
        let root = profile.node(place, Context::at_root(place.ip().unwrap_or(0)));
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

    /// Forgets every node made after `last`, which becomes foreign.
    pub fn cut_at(&mut self, last: NodeId) {
        self.nodes.truncate(last.index() + 1);
        self.by_identity.retain(|_, node| node.0 <= last.0);
        self.nodes.iter_mut().for_each(|node| node.successors.retain(|successor| successor.0 <= last.0));
        self[last].is_foreign = true;
    }

    /// Picks the root for a first recording, among the places that are not `taken`.
    ///
    /// The hottest place is apt to be deep in a shared callee. What ran once on the way out of it is dropped. If the
    /// recording came back with the callers known, that copy is the one that goes on being used.
    pub fn choose_root(&mut self, taken: impl Fn(Place) -> bool) {
        let repeated = || self.nodes().filter(|(_, node)| node.count > 1 && node.is_anchor);
        let Some((_, first)) = repeated().find(|(_, node)| !taken(node.place)) else { return };
        let copy = repeated().rev().find(|(_, node)| node.place == first.place);
        self.root = copy.map_or(self.root, |(id, _)| id);
    }

    fn node(&mut self, place: Place, context: Context) -> NodeId {
        *self.by_identity.entry((place, context.identity())).or_insert_with(|| {
            let (successors, hulls) = (Vec::new(), Vec::new());
            let (is_unusual, is_anchor, is_foreign) = (false, false, false);
            self.nodes.push(Node { place, context, count: 0, successors, hulls, is_unusual, is_anchor, is_foreign });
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
