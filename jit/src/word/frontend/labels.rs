//! The points where paths meet, and the tree of paths that grows from each.

use rustc_hash::FxHashMap;

use super::join::LabelState;
use super::state::State;
use super::tracer::Path;
use crate::code::unit::Footprint;
use crate::word::ir::{BlockId, Graph, Position, Reach, Reason, Terminator};

/// A place in the code, as reached through one chain of inlined calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point {
    pub ip: Option<u32>,
    pub pc: Option<u32>,
    /// A hash of the return addresses on the stacks. A collision only loses constants.
    pub callers: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LabelId(usize);

/// The root of a tree: the entry, or a point where paths meet.
struct Label {
    pc: Option<u32>,
    shape: LabelState,
    block: BlockId,
    /// When its point was first passed. Growing earlier labels first lets the later ones wait for all their paths.
    rank: u32,
    needs_growing: bool,
    has_grown: bool,
    /// Counts the times that its tree has been discarded.
    generation: u32,
    tree: Tree,
}

/// What the paths from one label have come to.
#[derive(Default)]
pub struct Tree {
    pub instructions: u32,
    pub footprint: Footprint,
    /// The paths that end at labels. Their blocks are finished once every shape is settled.
    arrivals: Vec<(LabelId, BlockId, State)>,
}

/// A tree that was growing when it passed somewhere.
#[derive(Clone, Copy)]
pub struct Visit {
    root: LabelId,
    generation: u32,
    time: u32,
}

pub enum Meeting {
    Alone,
    At(LabelId),
    TooMany,
}

pub struct Labels {
    all: Vec<Label>,
    at: FxHashMap<Point, LabelId>,
    visits: FxHashMap<Point, Visit>,
    time: u32,
    /// The label whose tree is growing, and that tree.
    root: LabelId,
    pub tree: Tree,
    /// The labels whose trees that one has put out of date.
    outdated: Vec<LabelId>,
    entry: Path,
    /// Past this many, a path that would need another ends the unit.
    limit: usize,
}

impl Labels {
    pub fn new(entry: Path, pc: Option<u32>, limit: usize) -> Self {
        Self {
            all: vec![Label::new(pc, &entry.state, entry.block, 0)],
            at: FxHashMap::default(),
            visits: FxHashMap::default(),
            time: 0,
            root: LabelId(0),
            tree: Tree::default(),
            outdated: Vec::new(),
            entry,
            limit,
        }
    }

    /// Starts on the next tree that is missing or out of date. Gives its first path, and the instruction there.
    pub fn open_next(&mut self, graph: &mut Graph) -> Option<(Path, Option<u32>)> {
        let grown = &mut self.all[self.root.0];
        (grown.has_grown, grown.tree) = (self.tree.instructions > 0, std::mem::take(&mut self.tree));
        for LabelId(index) in self.outdated.drain(..) {
            self.all[index].needs_growing = true;
            self.all[index].generation += 1;
        }
        let waiting = self.all.iter_mut().enumerate().filter(|(_, label)| label.needs_growing);
        let (index, label) = waiting.min_by_key(|(_, label)| label.rank)?;
        (self.root, label.needs_growing, label.tree) = (LabelId(index), false, Tree::default());

        let block = label.block;
        graph.blocks[block].steps.clear();
        (graph.blocks[block].reach, graph.blocks[block].work) = (Reach::NONE, 0);
        if block == Graph::ENTRY {
            return Some((self.entry.clone(), label.pc));
        }
        let (state, parameters) = label.shape.instantiate(graph, block);
        let start_exit = graph.exits.push(state.exit(label.pc, Reason::Depth));
        (graph.blocks[block].parameters, graph.blocks[block].start_exit) = (parameters, start_exit);
        Some((Path::new(block, state), label.pc))
    }

    pub fn is_growing_again(&self) -> bool {
        self.all[self.root.0].has_grown
    }

    pub fn is_nearly_full(&self) -> bool {
        self.all.len() > self.limit / 4 * 3
    }

    pub fn instructions_in_other_trees(&self) -> u32 {
        self.all.iter().map(|label| label.tree.instructions).sum()
    }

    pub fn visit(&mut self) -> Visit {
        self.time += 1;
        Visit { root: self.root, generation: self.all[self.root.0].generation, time: self.time }
    }

    /// Has the tree that made this visit grown again, unless it is gone already.
    pub fn outdate(&mut self, visit: Visit) {
        self.outdated.extend(self.is_current(visit).then_some(visit.root));
    }

    fn is_current(&self, visit: Visit) -> bool {
        self.all[visit.root.0].generation == visit.generation
    }

    /// A point that another path has passed becomes a label.
    pub fn meet(&mut self, graph: &mut Graph, point: Point, path: &Path) -> Meeting {
        if let Some(&label) = self.at.get(&point) {
            return Meeting::At(label);
        }
        let visit = self.visit();
        let Some(earlier) = self.visits.insert(point, visit).filter(|&earlier| self.is_current(earlier)) else {
            return Meeting::Alone;
        };
        if self.all.len() == self.limit {
            return Meeting::TooMany;
        }
        self.outdated.push(earlier.root);
        // Its real start exit comes with the label's state, when it is opened.
        let block = graph.add_block(Position::start_of(graph.blocks.next_key()), graph.blocks[path.block].start_exit);
        let label = LabelId(self.all.len());
        self.at.insert(point, label);
        self.all.push(Label::new(point.pc, &path.state, block, earlier.time));
        Meeting::At(label)
    }

    pub fn arrive(&mut self, id: LabelId, path: &Path) {
        let label = &mut self.all[id.0];
        let shape = label.shape.joined(&path.state);
        if shape != label.shape {
            label.shape = shape;
            self.outdated.push(id);
        }
        self.tree.arrivals.push((id, path.block, path.state.clone()));
    }

    /// Joins up the trees that the entry leads to, and gives their footprint.
    pub fn connect(mut self, graph: &mut Graph) -> Footprint {
        let (mut footprint, mut reached) = (Footprint::default(), vec![LabelId(0)]);
        while let Some(LabelId(index)) = reached.pop() {
            let Tree { footprint: part, arrivals, .. } = std::mem::take(&mut self.all[index].tree);
            footprint.assumed.extend(part.assumed);
            footprint.written.extend(part.written);
            footprint.cached.extend(part.cached);
            for (id, block, state) in arrivals {
                let label = &self.all[id.0];
                let arguments = label.shape.conform(graph, block, &state);
                graph.blocks[block].terminator =
                    Terminator::Goto { label: label.block, position: state.position, arguments };
                graph.blocks[block].steps_taken = state.steps_taken;
                reached.push(id);
            }
        }
        footprint
    }
}

impl Label {
    fn new(pc: Option<u32>, state: &State, block: BlockId, rank: u32) -> Self {
        Self {
            pc,
            shape: LabelState::of(state),
            block,
            rank,
            needs_growing: true,
            has_grown: false,
            generation: 0,
            tree: Tree::default(),
        }
    }
}
