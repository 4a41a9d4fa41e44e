//! Chooses the nodes of a trace graph to compile, and where fragments must end.

use std::collections::BinaryHeap;

use crate::region::trace::{NodeId, TraceGraph};

/// Compile time grows faster than size does.
const MOST_NODES: usize = 3000;
/// How far a cut may move on to reach a jump target.
const MOST_SLIDE: usize = 64;
/// How many nodes from its header a small loop is looked for in.
const SMALL_LOOP: usize = 40;
/// Paths that join are kept apart if they soon fork again, since the fork often depends on how they came.
const MOST_DUPLICATED: usize = 80;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Role {
    /// Never seen to run.
    #[default]
    Cold,
    /// Left to another region.
    Foreign,
    Inside,
    /// Paths join here.
    Join,
    /// Paths join here, and a fragment starts.
    Cut,
    /// A cut that breaks a loop. Fuel is checked here, and the region can be entered.
    Loop,
}

pub struct Partition<'a> {
    graph: &'a TraceGraph,
    roles: Vec<Role>,
    pub size: usize,
}

impl<'a> Partition<'a> {
    pub fn new(graph: &'a TraceGraph) -> Self {
        let mut partition = Self { graph, roles: vec![Role::Cold; graph.len()], size: 0 };
        partition.select();
        for header in partition.loop_headers() {
            let cut = partition.slide(header);
            partition.roles[cut.index()] = Role::Loop;
        }
        let joins: Vec<_> = graph.nodes().map(|(id, _)| id).filter(|&id| partition.role(id) == Role::Join).collect();
        for join in joins {
            if partition.chain(join).take_while(|&node| !partition.is_cut(node)).nth(MOST_DUPLICATED).is_some() {
                let cut = partition.slide(join);
                partition.roles[cut.index()] = Role::Cut;
            }
        }
        partition
    }

    pub fn role(&self, node: NodeId) -> Role {
        self.roles[node.index()]
    }

    pub fn is_cut(&self, node: NodeId) -> bool {
        matches!(self.role(node), Role::Cut | Role::Loop)
    }

    /// The nodes of a loop that starts here, if it has a short path back and it was seen to end.
    pub fn small_loop(&self, header: NodeId) -> Option<Vec<NodeId>> {
        if self.role(header) != Role::Loop {
            return None;
        }
        let mut near = vec![header];
        for index in 0..SMALL_LOOP {
            let Some(&node) = near.get(index) else { break };
            for next in self.graph.successors(node) {
                near.extend(Some(next).filter(|next| self.is_inside(*next) && !near.contains(next)));
            }
        }
        let mut body = Vec::new();
        let leads_back = |node: NodeId, body: &[NodeId]| {
            self.graph.successors(node).any(|next| next == header || body.contains(&next))
        };
        while let Some(index) = near.iter().rposition(|&node| leads_back(node, &body)) {
            body.push(near.swap_remove(index));
        }
        let has_exit = body.iter().flat_map(|&node| self.graph.successors(node)).any(|next| !body.contains(&next));
        (has_exit && body.contains(&header)).then_some(body)
    }

    fn is_inside(&self, node: NodeId) -> bool {
        !matches!(self.role(node), Role::Cold | Role::Foreign)
    }

    /// Takes the hottest nodes first. A region ends only where another could start, if it can help it.
    fn select(&mut self) {
        let mut queue = BinaryHeap::from([(u32::MAX, self.graph.root.0)]);
        while let Some((_, id)) = queue.pop() {
            let (id, is_root) = (NodeId(id), self.size == 0);
            let node = &self.graph[id];
            let role = match self.role(id) {
                Role::Cold if is_root => Role::Inside,
                Role::Cold if node.is_foreign || node.is_linkable() && self.size >= MOST_NODES => Role::Foreign,
                Role::Cold if node.count == 0 => Role::Cold,
                Role::Cold => Role::Inside,
                Role::Inside => Role::Join,
                other => other,
            };
            self.roles[id.index()] = role;
            if role == Role::Inside {
                self.size += 1;
                queue.extend(self.graph.successors(id).map(|next| (self.graph[next].count, next.0)));
            }
        }
    }

    /// The targets of the back edges of a depth-first search. Every cycle has one.
    fn loop_headers(&self) -> Vec<NodeId> {
        let (mut is_seen, mut is_open) = (vec![false; self.roles.len()], vec![false; self.roles.len()]);
        let (mut stack, mut headers) = (vec![(self.graph.root, 0)], Vec::new());
        while let Some((node, edge)) = stack.pop() {
            (is_seen[node.index()], is_open[node.index()]) = (true, true);
            let Some(next) = self.graph.successors(node).nth(edge) else {
                is_open[node.index()] = false;
                continue;
            };
            stack.push((node, edge + 1));
            if is_open[next.index()] {
                headers.push(next);
            } else if !is_seen[next.index()] && self.is_inside(next) {
                stack.push((next, 0));
            }
        }
        headers
    }

    /// The nodes that must follow `first`, starting with it.
    fn chain(&self, first: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(first), |&node| {
            let mut successors = self.graph.successors(node);
            successors.next().filter(|&next| successors.next().is_none() && self.is_inside(next))
        })
    }

    /// A cut is best at a jump target, where the IP is known and the interpreter can come in.
    fn slide(&self, join: NodeId) -> NodeId {
        self.chain(join).take(MOST_SLIDE).find(|&node| self.graph[node].is_jump_target).unwrap_or(join)
    }
}
