//! Follows every path from an entry, finds where paths meet, and repeats until what they agree on is settled.
//!
//! Nothing here knows any control structure. A point that is reached twice, with the same return addresses
//! on the stacks, becomes a label. From each label grows a tree of paths, each ending at a label or leaving the unit.

mod calls;
pub mod inlining;
mod machine;
mod memory;
mod shape;
mod state;
mod switch;
mod tracer;

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use forthwith_runtime::cvm::{Flow, Stack};
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use self::inlining::{Inliner, Treatment};
use self::shape::Shape;
use self::state::State;
use self::tracer::{Detour, Path, Traced, Tracer};
use crate::unit::Footprint;
use crate::word::graph::{BlockId, End, Graph, Position, Reason, Value};
use crate::word::source::{Entry, Source};

/// Past these limits a path leaves to the interpreter.
const MOST_LABELS: usize = 160;
const MOST_INSTRUCTIONS: u32 = 8000;
/// Past this one the unit is given up.
const MOST_TRACED: u32 = 300_000;
/// For how many words or jumps a path with a known flag on top avoids meeting others. The branch that tests the flag then
/// folds, which is what makes `?DUP IF` and `FIND IF` free of their variable effect.
const FLAG_LOOKAHEAD: u8 = 6;
/// After how many instructions in a row, with no word of a thread between, a jump may be part of a loop.
const LONG_RUN: u8 = 4;

/// A place in the code, as reached through one chain of inlined calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Point {
    ip: Option<u16>,
    pc: Option<u16>,
    /// A hash of the return addresses on the stacks. A collision only loses constants.
    callers: u64,
}

/// The root of a tree: the entry, which is the first, or a point where paths meet.
struct Label {
    pc: Option<u16>,
    shape: Shape,
    /// Its block in the graph of the present round.
    block: Option<BlockId>,
    is_queued: bool,
    /// Counts the times that its tree has been discarded.
    generation: u32,
    /// The instructions in its tree.
    size: u32,
}

pub struct Explored {
    pub graph: Graph,
    pub footprint: Footprint,
    pub addresses_stacks: bool,
}

struct Explorer<'a, 'b> {
    tracer: Tracer<'a>,
    inliner: &'b mut Inliner<'a>,
    /// The constant that stands for the caller's IP, when a word is explored only to be summarised.
    caller_ip: Option<u16>,
    labels: Vec<Label>,
    label_at: FxHashMap<Point, usize>,
    /// The label whose tree passed each point, and in which generation.
    visits: FxHashMap<Point, (usize, u32)>,
    /// The IPs that a branch goes back to. Paths always meet there, so that each loop gets a label of its own.
    loop_starts: FxHashSet<u16>,
    queue: VecDeque<usize>,
    /// The labels whose trees are out of date. The graph is final only after a round with none.
    stale: Vec<usize>,
    instructions: u32,
}

pub fn explore<'a>(
    source: &'a Source,
    inliner: &mut Inliner<'a>,
    entry: Entry,
    caller_ip: Option<u16>,
) -> Option<Explored> {
    let (tracer, shape) = start(source, entry, caller_ip);
    let pc = if let Entry::Code(pc) = entry { Some(pc) } else { None };
    let mut explorer = Explorer {
        tracer,
        inliner,
        caller_ip,
        labels: vec![Label { pc, shape, block: None, is_queued: false, generation: 0, size: 0 }],
        label_at: FxHashMap::default(),
        visits: FxHashMap::default(),
        loop_starts: FxHashSet::default(),
        queue: VecDeque::new(),
        stale: Vec::new(),
        instructions: 0,
    };
    while !explorer.round()? {
        explorer.tracer = start(source, entry, caller_ip).0;
    }
    let Tracer { graph, footprint, addresses_stacks, .. } = explorer.tracer;
    Some(Explored { graph, footprint: footprint.sorted(), addresses_stacks })
}

/// A graph with the entry block alone, and a tracer at its start.
fn start(source: &Source, entry: Entry, caller_ip: Option<u16>) -> (Tracer<'_>, Shape) {
    let mut graph = Graph::default();
    let [given_ip, top] = [graph.opaque(), graph.opaque()];
    let (pc, known_ip) = match entry {
        Entry::Code(pc) => (Some(pc), caller_ip),
        Entry::Thread(ip) => (None, Some(ip)),
    };
    let ip = known_ip.map_or(given_ip, |ip| graph.constant(ip));
    let state = State::with_top(top, ip, Position::start_of(Graph::ENTRY));
    let bail_out = graph.exits.push(state.exit(pc, Reason::Depth));
    let block = graph.add_block(state.position, bail_out);
    graph.blocks[block].parameters = vec![given_ip, top];
    let shape = Shape::of(&graph, &state);
    (Tracer::new(source, graph, Path::new(block, state)), shape)
}

impl Explorer<'_, '_> {
    /// Grows every reachable tree, and again each that goes stale. Returns whether none did.
    fn round(&mut self) -> Option<bool> {
        let entry = self.tracer.path.clone();
        self.labels.iter_mut().for_each(|label| (label.block, label.size) = (None, 0));
        self.visits.clear();
        self.enqueue(0);
        let mut is_final = true;
        while let Some(index) = self.queue.pop_front() {
            self.labels[index].is_queued = false;
            self.tracer.path = if index == 0 { entry.clone() } else { self.open(index) };
            self.grow(index);
            if self.instructions > MOST_TRACED {
                return None;
            }
            while let Some(stale) = self.stale.pop() {
                is_final = false;
                self.labels[stale].generation += 1;
                self.enqueue(stale);
            }
        }
        Some(is_final)
    }

    fn enqueue(&mut self, index: usize) {
        if !std::mem::replace(&mut self.labels[index].is_queued, true) {
            self.queue.push_back(index);
        }
    }

    fn open(&mut self, index: usize) -> Path {
        let (graph, label) = (&mut self.tracer.graph, &self.labels[index]);
        let block = label.block.expect("a label is queued once a path has reached it");
        let (state, parameters) = label.shape.instantiate(graph, block);
        let bail_out = graph.exits.push(state.exit(label.pc, Reason::Depth));
        (graph.blocks[block].parameters, graph.blocks[block].bail_out) = (parameters, bail_out);
        Path::new(block, state)
    }

    /// Follows all paths from a label.
    fn grow(&mut self, root: usize) {
        self.labels[root].size = 0;
        let limit = MOST_INSTRUCTIONS.saturating_sub(self.labels.iter().map(|label| label.size).sum());
        let mut traced = match self.labels[root].pc {
            Some(pc) => self.tracer.trace(pc, root == 0),
            None => self.tracer.trace_next(),
        };

        loop {
            self.instructions += 1;
            self.labels[root].size += 1;
            traced = match traced {
                Ok(flow) => self.follow(flow, root, self.labels[root].size > limit),
                Err(Detour::Word(pc)) => self.enter_word(pc, root),
                Err(Detour::Dispatch(word)) => self.dispatch(word),
                Err(Detour::Ended) => {
                    let Some((path, traced)) = self.tracer.forks.pop() else { return };
                    self.tracer.path = path;
                    traced
                }
            };
        }
    }

    fn follow(&mut self, flow: Flow<Value>, root: usize, is_exhausted: bool) -> Traced {
        let (pc, may_meet) = match flow {
            Flow::Next if self.thread_is_callers() => return Err(self.tracer.return_to_caller()),
            Flow::Next => (None, self.may_meet()),
            Flow::Continue(pc) => (Some(pc), false),
            Flow::Jump(target) => match self.tracer.graph.number(target) {
                Some(pc) => (Some(pc), self.tracer.path.run >= LONG_RUN && self.may_meet()),
                None => return self.tracer.call(target, None, Inliner::CALL_WEIGHT),
            },
            Flow::Special(_) => unreachable!("the tracer leaves these to the interpreter"),
        };
        self.tracer.path.run = if pc.is_some() { self.tracer.path.run.saturating_add(1) } else { 0 };
        if may_meet {
            self.meet(pc, root)?;
        }
        match pc {
            _ if is_exhausted => Err(self.give_up(pc)),
            Some(pc) => self.tracer.trace(pc, false),
            None => self.tracer.trace_next(),
        }
    }

    fn thread_is_callers(&self) -> bool {
        let ip = self.tracer.graph.number(self.tracer.path.state.contents.ip);
        ip.is_none() || ip == self.caller_ip
    }

    /// Says no for a few times while the path has a known flag on top.
    fn may_meet(&mut self) -> bool {
        self.loop_starts.extend(self.tracer.path.loop_start.take());
        let state = &self.tracer.path.state;
        let starts_loop = self.tracer.graph.number(state.contents.ip).is_some_and(|ip| self.loop_starts.contains(&ip));
        let is_flag = |top| state.nonzero == Some(top) || self.tracer.graph.number(top).is_some_and(|top| top <= 1);
        let looks_ahead = !starts_loop
            && self.tracer.path.words_with_flag < FLAG_LOOKAHEAD
            && state.contents.slot(Stack::Parameter, 0).value().is_some_and(is_flag);
        self.tracer.path.words_with_flag = if looks_ahead { self.tracer.path.words_with_flag + 1 } else { 0 };
        !looks_ahead
    }

    fn enter_word(&mut self, pc: u16, root: usize) -> Traced {
        let site = self.point(Some(pc));
        let returns = &self.tracer.path.state.contents.stacks[Stack::Return as usize];
        let nesting = self.origins(Stack::Return).filter(|&origin| Some(origin) == site.ip).count();
        match self.inliner.treat(site, pc, nesting, returns.remaining_capacity()) {
            Treatment::Inline => self.tracer.trace(pc, true),
            Treatment::Call { effect, weight } => {
                // Counting the cells as instructions keeps every position within the range of its type.
                self.labels[root].size += effect.map_or(0, |cells| cells.unsigned_abs().into());
                let word = self.tracer.graph.constant(pc);
                self.tracer.call(word, effect, weight)
            }
            Treatment::Skip => Err(self.give_up(Some(pc))),
        }
    }

    fn dispatch(&mut self, word: Value) -> Traced {
        let ip = self.tracer.graph.number(self.tracer.path.state.contents.ip);
        let switched = ip.and_then(|ip| self.tracer.switch(word, ip, self.inliner.dispatch_targets(ip)));
        switched.map_or(Ok(Flow::Jump(word)), Err)
    }

    fn give_up(&mut self, pc: Option<u16>) -> Detour {
        self.tracer.begin(pc);
        self.tracer.leave(Reason::Other)
    }

    /// The return addresses that the cells of a stack come from.
    fn origins(&self, stack: Stack) -> impl Iterator<Item = u16> {
        let slots = self.tracer.path.state.contents.stacks[stack as usize].iter();
        slots.filter_map(|slot| self.tracer.graph.known(slot.likely_value()?)?.origin)
    }

    fn point(&self, pc: Option<u16>) -> Point {
        let mut hasher = FxHasher::default();
        self.origins(Stack::Return)
            .chain(self.origins(Stack::Parameter))
            .for_each(|origin| (origin, 1u8).hash(&mut hasher));
        Point { ip: self.tracer.graph.number(self.tracer.path.state.contents.ip), pc, callers: hasher.finish() }
    }

    /// Ends the path if another has been here.
    fn meet(&mut self, pc: Option<u16>, root: usize) -> Result<(), Detour> {
        let point = self.point(pc);
        if let Some(&label) = self.label_at.get(&point) {
            return Err(self.go_to(label));
        }
        let earlier = self.visits.insert(point, (root, self.labels[root].generation));
        let Some((visitor, _)) = earlier.filter(|&(visitor, generation)| self.labels[visitor].generation == generation)
        else {
            return Ok(());
        };
        if self.labels.len() == MOST_LABELS {
            return Err(self.give_up(pc));
        }
        self.stale.push(visitor);
        let shape = Shape::of(&self.tracer.graph, &self.tracer.path.state);
        self.label_at.insert(point, self.labels.len());
        self.labels.push(Label { pc, shape, block: None, is_queued: false, generation: 0, size: 0 });
        Err(self.go_to(self.labels.len() - 1))
    }

    fn go_to(&mut self, index: usize) -> Detour {
        let Tracer { graph, path: Path { block, state, .. }, .. } = &mut self.tracer;
        let label = &mut self.labels[index];
        let shape = label.shape.joined(&Shape::of(graph, state));
        let is_new = label.block.is_none();
        if shape != label.shape && !is_new {
            self.stale.push(index);
        }
        label.shape = shape;
        let target = *label.block.get_or_insert_with(|| {
            // The real way to bail out comes with the label's state, when it is opened.
            graph.add_block(Position::start_of(graph.blocks.next_key()), graph.blocks[*block].bail_out)
        });
        let arguments = label.shape.conform(graph, *block, state);
        let end = End::Goto { label: target, position: state.position, arguments };
        if is_new {
            self.enqueue(index);
        }
        self.tracer.end(end)
    }
}
