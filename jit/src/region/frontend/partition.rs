//! Chooses the nodes of a trace graph to compile, and where fragments must end.

use std::cmp::Reverse;

use crate::region::trace::{NodeId, TraceGraph};

/// How far a cut may move on to reach a jump target.
const MOST_SLIDE: usize = 64;
/// How many nodes from its header a small loop is looked for in.
const SMALL_LOOP: usize = 40;
/// Paths that join are kept apart if they soon fork again, since the fork often depends on how they came.
const MOST_DUPLICATED: usize = 80;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    /// Never seen to run.
    #[default]
    Cold,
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
    /// The nodes at which a fragment must start, for the region to be entered.
    pub entries: Vec<NodeId>,
}

impl<'a> Partition<'a> {
    pub fn new(graph: &'a TraceGraph) -> Self {
        let mut partition = Self { graph, roles: vec![Role::Cold; graph.len()], size: 0, entries: Vec::new() };
        let entries = graph.nodes().filter(|(_, node)| node.is_entry && node.count > 0);
        let entries = Vec::from_iter(entries.map(|(id, _)| id));
        let sources = Vec::from_iter(entries.iter().copied().chain([TraceGraph::ROOT]));
        partition.select(entries.clone());
        if !partition.is_inside(TraceGraph::ROOT) {
            partition.select(vec![TraceGraph::ROOT]);
            // It is only where a recording began, which is no reason to cut a path that comes round to it.
            partition.roles[0] = partition.roles[0].min(Role::Inside);
        }
        let busiest = partition.busiest_jump_target();
        for header in partition.loop_headers(busiest.into_iter().chain(sources)) {
            let cut = partition.slide(header);
            partition.roles[cut.index()] = Role::Loop;
        }
        // Compiled code comes in at NEXT, where the interpreter does not look.
        for landing in Vec::from_iter(entries.iter().map(|&entry| partition.slide(entry))) {
            if graph[landing].is_home && !graph[landing].is_entry && !partition.is_cut(landing) {
                partition.roles[landing.index()] = Role::Cut;
            }
        }
        partition.entries = Vec::from_iter(busiest.filter(|&node| partition.role(node) == Role::Loop));
        partition.entries.extend(entries);
        let joins: Vec<_> = graph.nodes().map(|(id, _)| id).filter(|&id| partition.role(id) == Role::Join).collect();
        for join in joins {
            if partition.chain(join).take_while(|&node| !partition.is_cut(node)).nth(MOST_DUPLICATED).is_some() {
                let cut = partition.slide(join);
                partition.roles[cut.index()] = partition.role(cut).max(Role::Cut);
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
        self.role(node) != Role::Cold
    }

    /// Takes all that has run, and that one of these nodes leads to.
    fn select(&mut self, mut pending: Vec<NodeId>) {
        while let Some(node) = pending.pop() {
            if self.is_inside(node) {
                self.roles[node.index()] = Role::Join;
            } else if self.graph[node].count > 0 {
                (self.roles[node.index()], self.size) = (Role::Inside, self.size + 1);
                pending.extend(self.graph.successors(node));
            }
        }
    }

    /// The first of the routine's own jump targets that ran most. If it is in a loop, it is the best header.
    fn busiest_jump_target(&self) -> Option<NodeId> {
        let targets =
            || self.graph.nodes().filter(|&(id, node)| node.is_home && node.is_jump_target && self.is_inside(id));
        let most = targets().map(|(_, node)| node.count).max()?;
        // Recordings start and end in mid-iteration, so the counts within a loop differ a little.
        let busiest = targets().filter(|(_, node)| node.count >= most - most / 8);
        busiest.max_by_key(|(_, node)| Reverse(node.place.address())).map(|(id, _)| id)
    }

    /// The targets of the back edges of a depth-first search. Every cycle has one.
    fn loop_headers(&self, starts: impl DoubleEndedIterator<Item = NodeId>) -> Vec<NodeId> {
        let (mut is_seen, mut is_open) = (vec![false; self.roles.len()], vec![false; self.roles.len()]);
        let (mut stack, mut headers) = (Vec::from_iter(starts.rev().map(|start| (start, 0))), Vec::new());
        while let Some((node, edge)) = stack.pop() {
            if edge == 0 && (is_seen[node.index()] || !self.is_inside(node)) {
                continue;
            }
            (is_seen[node.index()], is_open[node.index()]) = (true, true);
            let Some(next) = self.graph.successors(node).nth(edge) else {
                is_open[node.index()] = false;
                continue;
            };
            stack.push((node, edge + 1));
            if is_open[next.index()] { headers.push(next) } else { stack.push((next, 0)) }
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
