//! Follows every path from an entry, finds where paths meet, and repeats until what they agree on is settled.
//!
//! Nothing here knows any control structure. A point that is reached twice, with the same return addresses
//! on the stacks, becomes a label. From each label grows a tree of paths, each ending at a label or leaving the unit.

mod branches;
mod calls;
mod dispatch;
pub mod inlining;
mod join;
mod labels;
mod memory;
mod portable;
mod recursion;
mod stack_memory;
mod stacks;
mod state;
mod summary;
mod tracer;
mod vm64;

use std::hash::Hasher;

use rustc_hash::{FxHashSet, FxHasher};

use self::inlining::{Inliner, Treatment};
use self::labels::{Labels, Meeting, Point, Visit};
use self::state::State;
pub use self::summary::Summaries;
use self::tracer::{Flow, Path, TraceBreak, Traced, Tracer};
use crate::code::unit::Footprint;
use crate::word::abi::Outcomes;
use crate::word::ir::{Graph, Position, Reason, Stack, Value};
use crate::word::source::{Entry, Source};

/// How many instructions a unit may have at most.
pub const MOST_INSTRUCTIONS: u32 = 8000;
/// A unit has a label for this many of those at most.
const INSTRUCTIONS_PER_LABEL: u32 = 40;
/// Exploration is abandoned when it has traced a unit's instructions this many times over without settling.
const MOST_PASSES: u32 = 30;
/// For how many words or jumps a path with a known flag on top avoids meeting others. The branch that tests the flag
/// then folds, which is what makes `?DUP IF` and `FIND IF` free of their variable effect.
const FLAG_LOOKAHEAD: u8 = 6;
/// After how many instructions in a row, with no word of a thread between, a jump may be part of a loop.
const LONG_RUN: u8 = 4;

pub struct Explored {
    pub graph: Graph,
    /// Not sorted.
    pub footprint: Footprint,
    pub addresses_stacks: bool,
}

struct Explorer<'a, 'b> {
    tracer: Tracer<'a>,
    inliner: &'b mut Inliner<'a>,
    /// The constant that stands for the caller's IP, when a word is explored only to be summarised.
    caller_ip: Option<u32>,
    labels: Labels,
    /// The IPs that a branch goes back to. Paths always meet there, so that each loop gets a label of its own.
    loop_starts: FxHashSet<u32>,
    /// The IPs at which paths have avoided meeting, which they must not if a loop turns out to start there.
    looked_past: Vec<(u32, Visit)>,
}

pub fn explore<'a>(
    source: &'a Source,
    inliner: &mut Inliner<'a>,
    entry: Entry,
    caller_ip: Option<u32>,
) -> Option<Explored> {
    let mut graph = Graph::new(source.target.cell());
    graph.is_metered = source.is_metered;
    let (given_ip, top) =
        (graph.leaf(graph.cell.largest().min(u64::from(Outcomes(graph.cell).ip_limit()) - 1)), graph.unknown());
    let (pc, known_ip) = match entry {
        Entry::Code(pc) => (Some(pc), caller_ip),
        Entry::Thread(ip) => (None, Some(ip)),
    };
    let state = State::with_top(top, known_ip.map_or(given_ip, Value::at), Position::start_of(Graph::ENTRY));
    let start_exit = graph.exits.push(state.exit(pc, Reason::Depth));
    let path = Path::new(graph.add_block(state.position, start_exit), state);
    graph.blocks[Graph::ENTRY].parameters = vec![given_ip, top];

    let mut explorer = Explorer {
        labels: Labels::new(path.clone(), pc, (source.most_instructions / INSTRUCTIONS_PER_LABEL) as usize),
        tracer: Tracer::new(source, graph, path),
        inliner,
        caller_ip,
        loop_starts: FxHashSet::default(),
        looked_past: Vec::new(),
    };
    let mut traced = 0;
    while let Some((path, pc)) = explorer.labels.open_next(&mut explorer.tracer.graph) {
        explorer.grow(path, pc);
        traced += explorer.labels.tree.instructions;
        if traced > MOST_PASSES * source.most_instructions {
            return None;
        }
    }
    let Tracer { mut graph, addresses_stacks, .. } = explorer.tracer;
    let footprint = explorer.labels.connect(&mut graph);
    Some(Explored { graph, footprint, addresses_stacks })
}

impl Explorer<'_, '_> {
    /// Follows all paths from a label.
    fn grow(&mut self, path: Path, pc: Option<u32>) {
        let elsewhere = self.labels.instructions_in_other_trees();
        let is_entry = path.block == Graph::ENTRY;
        self.tracer.path = path;
        let mut traced = match pc {
            Some(pc) => self.tracer.trace(pc, is_entry),
            None => self.tracer.trace_next(),
        };
        loop {
            self.labels.tree.instructions += 1;
            traced = match traced {
                Ok(flow) => self.follow(flow, elsewhere + self.labels.tree.instructions),
                Err(TraceBreak::Word(pc)) => self.enter_word(pc),
                Err(TraceBreak::Dispatch { word, site }) => self.dispatch(word, site),
                Err(TraceBreak::Retract) => self.tracer.retract_trial(),
                Err(TraceBreak::Ended) => {
                    let Some((path, traced)) = self.tracer.forks.pop() else { break };
                    self.tracer.path = path;
                    traced
                }
            };
        }
        self.labels.tree.footprint = std::mem::take(&mut self.tracer.footprint);
    }

    /// `size` is how many instructions the unit has so far.
    fn follow(&mut self, flow: Flow, size: u32) -> Traced {
        self.tracer.review_trial(flow)?;
        let (pc, may_meet) = match flow {
            Flow::Next if self.thread_is_callers() => return Err(self.leave_thread()),
            Flow::Next => (None, self.may_meet()),
            Flow::Continue(pc) => (Some(pc), false),
            Flow::Jump(target) => match target.address() {
                Some(pc) => (Some(pc), self.tracer.path.run >= LONG_RUN && self.may_meet()),
                None => return self.tracer.call(target, None, Inliner::CALL_WEIGHT),
            },
        };
        self.tracer.path.run = if pc.is_some() { self.tracer.path.run.saturating_add(1) } else { 0 };
        if may_meet && self.tracer.path.trial.is_none() {
            self.meet(pc)?;
        }
        match pc {
            _ if self.must_split(pc, size) => Err(self.give_up(pc)),
            Some(pc) => self.tracer.trace(pc, false),
            None => self.tracer.trace_next(),
        }
    }

    /// Whether the unit ends here for lack of room. The runner gives the place a unit of its own if it is hot.
    ///
    /// It prefers to end outside inlined words, so that the next unit does not start by returning. It also ends where
    /// another has, or the units of a long loop would each end somewhere new.
    fn must_split(&self, pc: Option<u32>, size: u32) -> bool {
        let source = self.tracer.source;
        if size < source.most_instructions / 8 {
            return false;
        }
        // A new tree leaves room, so that an earlier one is not cut short when it is grown again.
        let is_nearly_full = size > source.most_instructions / 4 * 3 || self.labels.is_nearly_full();
        let wants_to = is_nearly_full && !self.labels.is_growing_again()
            || self.ip().is_some_and(|ip| source.splits.contains(&ip));
        size > source.most_instructions || wants_to && pc.is_none() && self.origins(Stack::Return).next().is_none()
    }

    /// The IP is not known, or is the caller's. Most often the word has ended, but it may have computed a jump.
    fn leave_thread(&mut self) -> TraceBreak {
        let site = self.tracer.path.jump_site.filter(|site| self.tracer.source.feedback.computed_jumps.contains(site));
        match site.filter(|_| self.tracer.path.trial.is_none()).map(|site| (site, self.inliner.dispatch_targets(site)))
        {
            Some((site, targets @ [_, ..])) => self.tracer.fork_on_ip(site, targets),
            _ => self.tracer.return_to_caller(),
        }
    }

    fn ip(&self) -> Option<u32> {
        self.tracer.known_ip()
    }

    fn thread_is_callers(&self) -> bool {
        self.ip().is_none() || self.ip() == self.caller_ip
    }

    /// Says no for a few times while the path has a known flag on top.
    fn may_meet(&mut self) -> bool {
        if let Some(start) = self.tracer.path.loop_start.take()
            && self.loop_starts.insert(start)
        {
            let passed = self.looked_past.iter().filter(|&&(ip, _)| ip == start);
            passed.for_each(|&(_, visit)| self.labels.outdate(visit));
        }
        let (ip, path) = (self.ip(), &mut self.tracer.path);
        let standard_true = self.tracer.graph.cell.largest();
        let is_flag = |top: Value| {
            path.state.nonzero == Some(top) || top.number().is_some_and(|top| top <= 1 || top == standard_true)
        };
        let looks_ahead = path.words_with_flag < FLAG_LOOKAHEAD
            && path.state.contents.slot(Stack::Data, 0).value().is_some_and(is_flag)
            && !ip.is_some_and(|ip| self.loop_starts.contains(&ip));
        path.words_with_flag = if looks_ahead { path.words_with_flag + 1 } else { 0 };
        if let Some(ip) = ip.filter(|_| looks_ahead) {
            self.looked_past.push((ip, self.labels.visit()));
        }
        !looks_ahead
    }

    fn enter_word(&mut self, pc: u32) -> Traced {
        let site = self.point(Some(pc));
        let nesting = self.origins(Stack::Return).filter(|&origin| Some(origin) == site.ip).count();
        match self.inliner.treat(site, pc, nesting, self.tracer.path.state.room(Stack::Return)) {
            Treatment::Inline => self.tracer.trace(pc, true),
            Treatment::Call { effect, weight } => self.tracer.call(Value::at(pc), effect, weight),
            Treatment::Try { effect } => self.tracer.begin_trial(pc, effect),
            Treatment::Skip => Err(self.give_up(Some(pc))),
        }
    }

    fn dispatch(&mut self, word: Value, site: Option<u32>) -> Traced {
        if word.known().is_some() {
            return Ok(Flow::Jump(word));
        }
        self.tracer.refuse_trial()?;
        match site.map(|ip| (ip, self.inliner.dispatch_targets(ip))) {
            Some((ip, targets @ [_, ..])) => Err(self.tracer.fork_on_word(word, ip, targets)),
            _ => Ok(Flow::Jump(word)),
        }
    }

    fn give_up(&mut self, pc: Option<u32>) -> TraceBreak {
        self.tracer.begin(pc);
        self.tracer.leave(Reason::TooLarge)
    }

    /// The return addresses that the cells of a stack come from.
    fn origins(&self, stack: Stack) -> impl Iterator<Item = u32> {
        self.tracer.path.state.contents.stacks[stack as usize].iter().filter_map(|slot| slot.likely_value()?.origin())
    }

    fn point(&self, pc: Option<u32>) -> Point {
        let mut hasher = FxHasher::default();
        for stack in [Stack::Return, Stack::Data] {
            self.origins(stack).for_each(|origin| hasher.write_u64(1 << 32 | u64::from(origin)));
        }
        Point { ip: self.ip(), pc, callers: hasher.finish() }
    }

    /// Ends the path if another has been here.
    fn meet(&mut self, pc: Option<u32>) -> Result<(), TraceBreak> {
        let point = self.point(pc);
        match self.labels.meet(&mut self.tracer.graph, point, &self.tracer.path) {
            Meeting::Alone => Ok(()),
            Meeting::TooMany => Err(self.give_up(pc)),
            Meeting::At(label) => {
                self.labels.arrive(label, &self.tracer.path);
                Err(TraceBreak::Ended)
            }
        }
    }
}
