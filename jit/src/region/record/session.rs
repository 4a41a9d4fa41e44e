//! One recording under way.

use forthwith_runtime::board::{Board, Pause};
use forthwith_runtime::cpu::{Access, Jump, JumpFilter, Registers, Trace, Tracer};
use forthwith_runtime::{Arena, Watch};

use super::{Entries, Like, Recorder, Recording, RecordingEnd};
use crate::region::place::{Holder, Place, THREAD_REACH};
use crate::region::target::Target;
use crate::region::trace::{Movement, NodeId, Stacks, TraceGraph};
use crate::tiering::{Novelty, RecordingLimit, Volatility};

/// A graph stops growing at this many nodes.
const MOST_NODES: usize = 6000;
/// How far a recording goes on past its length, looking for a good place to end.
const GRACE: u32 = 200;
/// After this many runs, a node has shown whatever it can about variables.
const FAMILIAR: u32 = 8;

pub struct Session<'a, E> {
    pub recorder: &'a mut Recorder,
    pub volatility: &'a mut Volatility,
    pub target: &'a Target,
    pub entries: E,
    pub graph: &'a mut TraceGraph,
    pub limit: RecordingLimit,
    /// As the interpreter left it.
    pub filter: JumpFilter,
}

impl<E: Entries> Session<'_, E> {
    /// Records from `node`, which is where the guest is.
    pub fn run(self, board: &mut Board, node: NodeId, fuel: &mut u32) -> Recording {
        self.recorder.dispatchers.forget_loads();
        let mut walker = Walker {
            node,
            stacks: self.target.stack_pointers(&board.registers),
            last_novelty: 0,
            so_far: Recording {
                end: RecordingEnd::Interrupted,
                novelty: Novelty::None,
                frontier: None,
                instructions: 0,
            },
            session: self,
        };
        if let Pause::Stop(stop) = board.trace(fuel, &mut walker) {
            walker.so_far.end = RecordingEnd::Stop(stop);
        }
        walker.so_far
    }
}

/// Follows the guest through the graph.
struct Walker<'a, E> {
    session: Session<'a, E>,
    /// The instruction that is running, and the stack pointers before it.
    node: NodeId,
    stacks: Stacks,
    /// How many instructions had run when the last edge was added.
    last_novelty: u32,
    so_far: Recording,
}

impl<E: Entries> Tracer for Walker<'_, E> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) -> bool {
        self.so_far.instructions += 1;
        self.note(registers, arena, trace);
        let end = if self.finds_next(registers, arena, trace) {
            Some(RecordingEnd::FoundNext)
        } else {
            self.advance(registers, arena, trace.jump);
            self.end()
        };
        self.so_far.end = end.unwrap_or(RecordingEnd::Interrupted);
        end.is_some()
    }
}

impl<E: Entries> Walker<'_, E> {
    #[inline]
    fn note(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) {
        let Session { recorder, volatility, target, graph, .. } = &mut self.session;
        let novelty = graph.record(self.node, trace, self.stacks);
        self.so_far.novelty = self.so_far.novelty.max(novelty);
        let node = &graph[self.node];
        for &Access { address, is_store } in &trace.accesses {
            if is_store && arena.watch(address) & (Watch::ASSUMED | Watch::ROM) == Watch::ASSUMED {
                recorder.stored_while_assumed.push(address);
            }
            match target.ip {
                _ if node.count > FAMILIAR && novelty == Novelty::None => {}
                _ if is_store => volatility.note_store(address),
                Some(ip) if node.count == 1 => {
                    recorder.dispatchers.note(node.place.pc, address, ip.read(registers, arena), registers);
                }
                _ => {}
            }
        }
    }

    /// Whether the instruction was the jump of a NEXT that was not known.
    #[inline]
    fn finds_next(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) -> bool {
        let Session { recorder, target, .. } = &mut self.session;
        let ip = target.ip.filter(|_| trace.jump == Some(Jump::Indirect));
        ip.is_some_and(|ip| recorder.dispatchers.learn(registers.pc, ip.read(registers, arena), arena))
    }

    /// Moves on to the node of the next instruction.
    #[inline]
    fn advance(&mut self, registers: &Registers, arena: &Arena, jump: Option<Jump>) {
        let place = self.place(registers, arena, jump);
        let Session { target, graph, filter, .. } = &mut self.session;
        let (previous, before) = (self.node, std::mem::replace(&mut self.stacks, target.stack_pointers(registers)));
        self.node = graph.successor(previous, place).unwrap_or_else(|| {
            let (growth, from) = (target.growth(before, self.stacks), graph[previous].place.pc);
            let node = graph.add_successor(previous, &Movement { growth, jump, from, to: place });
            (self.so_far.novelty, self.last_novelty) = (Novelty::Major, self.so_far.instructions);
            node
        });
        let node = &mut graph[self.node];
        if jump.is_some_and(|jump| filter.passes(jump)) {
            // After an indirect jump, the interpreter looks for code by the IP.
            let holder = place.pin.map(|pin| pin.holder);
            node.is_jump_target |= jump != Some(Jump::Indirect) || holder == target.ip.map(|_| Holder::Home);
        }
        if node.is_dead_end() && node.is_linkable() {
            self.reach_frontier(previous);
        }
    }

    /// The IP is part of a place only where it surely is an IP, since machine code borrows its register.
    #[inline]
    fn place(&self, registers: &Registers, arena: &Arena, jump: Option<Jump>) -> Place {
        let Session { recorder, target, graph, .. } = &self.session;
        if jump == Some(Jump::Indirect) {
            let dispatched = target.place(registers, arena, Some(Holder::Home));
            if dispatched.ip().is_some_and(|ip| ip.wrapping_sub(graph[self.node].context.thread) <= THREAD_REACH) {
                return dispatched;
            }
        }
        target.place(registers, arena, recorder.dispatchers.at(registers.pc))
    }

    /// Lets compiled code stand in for a node that leads nowhere yet.
    fn reach_frontier(&mut self, previous: NodeId) {
        let Session { entries, graph, .. } = &mut self.session;
        self.so_far.frontier.get_or_insert(self.node);
        match entries.like(graph, self.node, self.stacks) {
            Some(Like::Own(entry)) if entry == self.node => {}
            Some(Like::Own(entry)) => {
                graph.redirect(previous, std::mem::replace(&mut self.node, entry), entry);
                self.so_far.novelty = Novelty::Major;
            }
            like if !graph[self.node].is_foreign && (like.is_some() || graph.len() > MOST_NODES) => {
                (graph[self.node].is_foreign, self.so_far.novelty) = (true, Novelty::Major);
            }
            _ => {}
        }
    }

    #[inline]
    fn end(&self) -> Option<RecordingEnd> {
        let Session { entries, graph, limit, .. } = &self.session;
        let node = &graph[self.node];
        let ran = self.so_far.instructions.saturating_sub(if node.is_linkable() { 0 } else { GRACE });
        if node.is_foreign {
            Some(RecordingEnd::Left(node.place))
        } else if entries.has_node(self.node) {
            Some(RecordingEnd::Rejoined(self.node))
        } else if ran >= self.last_novelty + limit.quiet {
            Some(RecordingEnd::Quiet)
        } else {
            (ran >= limit.length || graph.len() >= MOST_NODES + GRACE as usize).then_some(RecordingEnd::TooLong)
        }
    }
}
