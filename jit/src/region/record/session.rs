//! One recording under way.

use forthwith_runtime::board::{Board, Pause};
use forthwith_runtime::cpu::{Access, Jump, JumpFilter, Registers, Trace, Tracer};
use forthwith_runtime::{Arena, Guest, Watch};

use super::{Recorder, Recording, RecordingEnd};
use crate::region::place::{Holder, Place, THREAD_REACH};
use crate::region::target::Target;
use crate::region::trace::{Movement, Position, Routines, Stacks, TraceGraph};
use crate::tiering::{Novelty, RecordingLimit, Volatility, cost};

/// After this many runs, a node has shown whatever it can about variables.
const FAMILIAR: u32 = 8;

pub struct Session<'a> {
    pub recorder: &'a mut Recorder,
    pub volatility: &'a mut Volatility,
    pub target: &'a Target,
    pub routines: &'a mut Routines,
    /// Whether compiled code can be entered at a position.
    pub is_compiled: &'a dyn Fn(Position) -> bool,
    pub limit: RecordingLimit,
    /// For so many instructions it ends at no entry, unless it comes to that from another routine.
    pub patience: u32,
    pub is_program_small: bool,
    pub filter: JumpFilter,
}

impl Session<'_> {
    /// Records from `position`, which is where the guest is. `has_jumped` says that the interpreter saw it come there.
    pub fn run(self, board: &mut Board, position: Position, has_jumped: bool, fuel: &mut u32) -> Recording {
        self.recorder.dispatchers.forget_loads();
        let (end, novelty) = (RecordingEnd::Interrupted, Novelty::None);
        let mut walker = Walker {
            graph: TraceGraph::default(),
            position,
            stacks: self.target.stack_pointers(&board.registers, board.arena()),
            visit_start: 0,
            last_novelty: 0,
            last_outermost: 0,
            so_far: Recording { end, novelty, instructions: 0, new_nodes: 0, copying: 0, visits: Vec::new() },
            session: self,
        };
        walker.begin_visit(position);
        walker.graph[position.node].is_jump_target |= has_jumped;
        if !walker.is_in_dead_code()
            && let Pause::Stop(stop) = board.trace(fuel, &mut walker)
        {
            walker.so_far.end = RecordingEnd::Stop(stop);
        }
        walker.end_visit();
        walker.so_far
    }
}

/// Follows the guest through the graphs.
pub(super) struct Walker<'a> {
    pub session: Session<'a>,
    /// The graph of the routine that the guest is in. It is empty between two visits.
    pub graph: TraceGraph,
    /// The instruction that is running, and the stack pointers before it.
    pub position: Position,
    pub stacks: Stacks,
    /// How many instructions had run when the guest came into this routine, when the last edge was added, and when the
    /// guest was last in no inlined callee.
    visit_start: u32,
    pub last_novelty: u32,
    last_outermost: u32,
    pub so_far: Recording,
}

impl Tracer for Walker<'_> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) -> bool {
        self.so_far.instructions += 1;
        self.note(registers, arena, trace);
        let Session { recorder, target, .. } = &mut self.session;
        let inferred = target.seeks_ip.then(|| recorder.inference.note(registers, arena, trace, target.model.stack));
        let end = if let Some(inferred) = inferred.flatten() {
            Some(RecordingEnd::FoundIp(inferred))
        } else if self.finds_next(registers, arena, trace) {
            Some(RecordingEnd::FoundNext)
        } else {
            self.advance(registers, arena, trace.jump).err().or_else(|| self.end())
        };
        self.so_far.end = end.unwrap_or(RecordingEnd::Interrupted);
        end.is_some()
    }
}

impl Walker<'_> {
    pub fn begin_visit(&mut self, position: Position) {
        let (graph, copied) = self.session.routines.take(position.routine);
        (self.graph, self.position, self.visit_start) = (graph, position, self.so_far.instructions);
        self.so_far.copying += cost::copying(copied);
    }

    pub fn end_visit(&mut self) {
        if self.graph.len() == 0 {
            return;
        }
        let (routine, instructions) = (self.position.routine, self.so_far.instructions - self.visit_start);
        let routines = &mut *self.session.routines;
        routines.put_back(routine, std::mem::take(&mut self.graph));
        routines[routine].recorded = routines[routine].recorded.saturating_add(instructions);
        match self.so_far.visits.iter_mut().rfind(|(visited, _)| *visited == routine) {
            Some((_, total)) => *total += instructions,
            None => self.so_far.visits.push((routine, instructions)),
        }
    }

    #[inline]
    pub fn learn(&mut self, novelty: Novelty) {
        if novelty != Novelty::None {
            let routine = &mut self.session.routines[self.position.routine];
            (routine.novelty, self.so_far.novelty) = (routine.novelty.max(novelty), self.so_far.novelty.max(novelty));
        }
    }

    /// Code that was compiled before a callee was outlined still has exits in it.
    fn is_in_dead_code(&mut self) -> bool {
        let context = self.graph[self.position.node].context;
        self.graph.frames.outermost(context).is_some_and(|frame| frame.is_outlined)
    }

    #[inline]
    fn note(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) {
        let novelty = self.graph.record(self.position.node, trace, self.stacks);
        self.learn(novelty);
        let (Session { recorder, volatility, target, .. }, node) = (&mut self.session, &self.graph[self.position.node]);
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
    fn advance(&mut self, registers: &Registers, arena: &Arena, jump: Option<Jump>) -> Result<(), RecordingEnd> {
        let (place, from, target) = (self.place(registers, arena, jump), self.position.node, self.session.target);
        let before = std::mem::replace(&mut self.stacks, target.stack_pointers(registers, arena));
        match self.graph.successor(from, place) {
            Some(node) => self.position.node = node,
            None if Some(place.pc) == target.breakpoint => return Err(RecordingEnd::Interrupted),
            None => {
                let (growth, from) = (target.growth(before, self.stacks), self.graph[from].place.pc);
                self.grow(&Movement { growth, jump, from, to: place }, arena)?;
            }
        }
        let node = &mut self.graph[self.position.node];
        if jump.is_some_and(|jump| self.session.filter.passes(jump)) {
            // After an indirect jump, the interpreter looks for code by the IP.
            node.is_jump_target |= jump != Some(Jump::Indirect) || place.holder() == target.ip.map(|_| Holder::Home);
        }
        if !node.context.is_inlined() {
            self.last_outermost = self.so_far.instructions;
        }
        Ok(())
    }

    /// The IP is part of a place only where it surely is an IP, since machine code borrows its register.
    #[inline]
    fn place(&self, registers: &Registers, arena: &Arena, jump: Option<Jump>) -> Place {
        let Session { recorder, target, .. } = &self.session;
        if jump == Some(Jump::Indirect) {
            let dispatched = target.place(registers, arena, Some(Holder::Home));
            let thread = self.graph[self.position.node].context.thread;
            if dispatched.ip().is_some_and(|ip| ip.wrapping_sub(thread) <= THREAD_REACH) {
                return dispatched;
            }
        }
        target.place(registers, arena, recorder.dispatchers.at(registers.pc))
    }

    #[inline]
    fn end(&mut self) -> Option<RecordingEnd> {
        let (RecordingLimit { length, quiet }, ran) = (self.session.limit, self.so_far.instructions);
        if ran >= self.session.patience && (self.session.is_compiled)(self.position) {
            Some(RecordingEnd::Rejoined(self.position))
        } else if ran >= self.last_outermost + quiet {
            // Beside so much work, a call costs nothing.
            self.outline(self.graph[self.position.node].context);
            Some(RecordingEnd::Outlined)
        } else if ran >= self.last_novelty + quiet {
            Some(RecordingEnd::Quiet)
        } else {
            (ran >= length).then_some(RecordingEnd::TooLong)
        }
    }
}
