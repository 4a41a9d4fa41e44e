//! One recording under way.

use forthwith_runtime::board::{Board, Pause};
use forthwith_runtime::cpu::{Access, Jump, JumpFilter, Registers, Trace, Tracer};
use forthwith_runtime::{Arena, Watch};

use super::{End, Entries, Length, Like, Recorder, Recording};
use crate::region::place::{Holder, Place, THREAD_REACH};
use crate::region::profile::{Lesson, Movement, NodeId, Profile, Stacks};
use crate::region::target::Target;

/// A profile stops growing at this many nodes.
const MOST_NODES: usize = 6000;
/// How far a recording goes on past its length, looking for a good place to end.
const GRACE: u32 = 200;
/// After this many runs, a node has shown whatever it can about variables.
const FAMILIAR: u32 = 8;

pub struct Session<'a, E> {
    pub recorder: &'a mut Recorder,
    pub target: &'a Target,
    pub entries: E,
    pub profile: &'a mut Profile,
    pub length: Length,
    /// As the interpreter left it.
    pub filter: JumpFilter,
}

impl<E: Entries> Session<'_, E> {
    /// Records from `node`, which is where the guest is.
    pub fn run(self, board: &mut Board, node: NodeId, fuel: &mut u32) -> Recording {
        self.recorder.dispatchers.forget_loads();
        let mut follower = Follower {
            node,
            stacks: self.target.stack_pointers(&board.registers),
            last_novelty: 0,
            so_far: Recording {
                end: End::Interrupted,
                lesson: Lesson::Nothing,
                frontier: None,
                instructions: 0,
                new_nodes: 0,
            },
            session: self,
        };
        if let Pause::Stop(stop) = board.trace(fuel, &mut follower) {
            follower.so_far.end = End::Stop(stop);
        }
        follower.so_far
    }
}

/// Follows the guest through the profile.
struct Follower<'a, E> {
    session: Session<'a, E>,
    /// The instruction that is running, and the stack pointers before it.
    node: NodeId,
    stacks: Stacks,
    /// How many instructions had run when the last edge was added.
    last_novelty: u32,
    so_far: Recording,
}

impl<E: Entries> Tracer for Follower<'_, E> {
    fn sees(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) -> bool {
        self.so_far.instructions += 1;
        self.note(registers, arena, trace);
        let end = if self.finds_next(registers, arena, trace) {
            Some(End::Enlightened)
        } else {
            self.advance(registers, arena, trace.jump);
            self.end()
        };
        self.so_far.end = end.unwrap_or(End::Interrupted);
        end.is_some()
    }
}

impl<E: Entries> Follower<'_, E> {
    #[inline]
    fn note(&mut self, registers: &Registers, arena: &Arena, trace: &Trace) {
        let Session { recorder, target, profile, .. } = &mut self.session;
        let lesson = profile.record(self.node, trace, self.stacks);
        self.so_far.lesson = self.so_far.lesson.max(lesson);
        let node = &profile[self.node];
        for &Access { address, is_store } in &trace.accesses {
            if is_store && arena.watch(address) & (Watch::ASSUMED | Watch::ROM) == Watch::ASSUMED {
                recorder.contested.push(address);
            }
            match target.ip {
                _ if node.count > FAMILIAR && lesson == Lesson::Nothing => {}
                _ if is_store => recorder.volatility.note_store(address),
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
        let Session { target, profile, filter, .. } = &mut self.session;
        let (previous, before) = (self.node, std::mem::replace(&mut self.stacks, target.stack_pointers(registers)));
        self.node = profile.successor(previous, place).unwrap_or_else(|| {
            let (growth, from, size) = (target.growth(before, self.stacks), profile[previous].place.pc, profile.len());
            let node = profile.add_successor(previous, &Movement { growth, jump, from, to: place });
            self.so_far.new_nodes += (profile.len() - size) as u32;
            (self.so_far.lesson, self.last_novelty) = (Lesson::Sure, self.so_far.instructions);
            node
        });
        let node = &mut profile[self.node];
        if jump.is_some_and(|jump| filter.passes(jump)) {
            // After an indirect jump, the interpreter looks for code by the IP.
            let holder = place.pin.map(|pin| pin.holder);
            node.is_anchor |= jump != Some(Jump::Indirect) || holder == target.ip.map(|_| Holder::Home);
        }
        if node.is_dead_end() && node.is_linkable() {
            self.reach_frontier(previous);
        }
    }

    /// The IP is part of a place only where it surely is an IP, since machine code borrows its register.
    #[inline]
    fn place(&self, registers: &Registers, arena: &Arena, jump: Option<Jump>) -> Place {
        let Session { recorder, target, profile, .. } = &self.session;
        if jump == Some(Jump::Indirect) {
            let dispatched = target.place(registers, arena, Some(Holder::Home));
            if dispatched.ip().is_some_and(|ip| ip.wrapping_sub(profile[self.node].context.thread) <= THREAD_REACH) {
                return dispatched;
            }
        }
        target.place(registers, arena, recorder.dispatchers.at(registers.pc))
    }

    /// Lets compiled code stand in for a node that leads nowhere yet.
    fn reach_frontier(&mut self, previous: NodeId) {
        let Session { entries, profile, .. } = &mut self.session;
        self.so_far.frontier.get_or_insert(self.node);
        match entries.like(profile, self.node, self.stacks) {
            Some(Like::Own(entry)) if entry == self.node => {}
            Some(Like::Own(entry)) => {
                profile.redirect(previous, std::mem::replace(&mut self.node, entry), entry);
                self.so_far.lesson = Lesson::Sure;
            }
            like if !profile[self.node].is_foreign && (like.is_some() || profile.len() > MOST_NODES) => {
                (profile[self.node].is_foreign, self.so_far.lesson) = (true, Lesson::Sure);
            }
            _ => {}
        }
    }

    #[inline]
    fn end(&self) -> Option<End> {
        let Session { entries, profile, length, .. } = &self.session;
        let node = &profile[self.node];
        let ran = self.so_far.instructions.saturating_sub(if node.is_linkable() { 0 } else { GRACE });
        if node.is_foreign {
            Some(End::Left(node.place))
        } else if entries.has_node(self.node) {
            Some(End::Rejoined(self.node))
        } else if ran >= self.last_novelty + length.quiet {
            Some(End::Quiet)
        } else if ran >= length.most || profile.len() >= MOST_NODES + GRACE as usize {
            Some(End::TooLong)
        } else {
            (self.so_far.cost() >= length.allowance).then_some(End::Interrupted)
        }
    }
}
