//! Interprets the guest one instruction at a time, and adds what it does to a profile.

use forthwith_runtime::board::{Board, Growth};
use forthwith_runtime::cpu::{Access, Jump, JumpFilter, Registers, Trace};
use forthwith_runtime::{Guest, Stop, Watch};

use super::assumptions::Volatility;
use super::context::Movement;
use super::dispatchers::{Dispatchers, Load, THREAD_REACH};
use super::place::{Holder, Place};
use super::profile::{Node, NodeId, Profile};
use super::target::Target;

/// A profile stops growing at this many nodes.
const MOST_NODES: usize = 6000;
/// How far a recording goes on past its limits, looking for a good place to end.
const GRACE: u32 = 200;

/// How long a recording may last, in instructions.
#[derive(Clone, Copy)]
pub(super) struct Length {
    pub most: u32,
    /// It ends sooner once it has found nothing new for this long.
    pub quiet: u32,
}

/// Why a recording ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    Stop(Stop),
    /// Compiled code can go on from this node of the profile.
    Rejoined(NodeId),
    /// The guest is at a foreign node with this place.
    Left(Place),
    /// It ran its length. This was the first node with no known way on where another region could start.
    Strayed(Option<NodeId>),
    /// It found a new copy of NEXT, so that what it has recorded is of little use.
    Enlightened,
    /// The board needs attention, or the fuel ran out.
    Interrupted,
}

/// What compiled code there is.
pub(super) trait Entries {
    fn has_node(&self, node: NodeId) -> bool;
    /// An entry that would do for this node.
    fn like(&self, node: &Node) -> Option<Like>;
}

pub(super) enum Like {
    /// A node of the profile being recorded.
    Own(NodeId),
    Foreign,
}

#[derive(Default)]
pub(super) struct Recorder {
    pub volatility: Volatility,
    /// Assumed bytes that the guest has stored to, if only the value that they had.
    pub contested: Vec<u32>,
    dispatchers: Dispatchers,
    trace: Trace,
}

impl Recorder {
    /// Records from `node`, which is where the guest is.
    pub fn record(
        &mut self,
        (board, target): (&mut Board, &Target),
        (profile, mut node): (&mut Profile, NodeId),
        length: Length,
        fuel: &mut u32,
        entries: &impl Entries,
    ) -> End {
        let mut filter = JumpFilter::new(target.ip.is_some());
        let (mut first_linkable, mut last_novelty) = (None, 0);
        self.dispatchers.forget_loads();
        for step in 1.. {
            if *fuel == 0 || !board.runs_freely() {
                break;
            }
            let (from, stacks) = (board.registers.pc, target.stacks.map(|stack| board.registers[stack] as u16));
            // A NEXT that is not known yet would be in new code.
            let ip = target.ip.filter(|_| profile[node].count < 2).map(|ip| ip.read(&board.registers, board.arena()));
            let before = ip.map(|ip| (board.registers.clone(), ip));
            let stop = board.trace(fuel, &mut self.trace);
            profile[node].record(&self.trace.accesses, self.trace.is_unusual, stacks);
            self.note_accesses(board, before.as_ref());
            if let Some(stop) = stop {
                return End::Stop(stop);
            }
            let jump = self.trace.jump;
            if jump == Some(Jump::Indirect) && self.dispatchers.learn(board, target) {
                return End::Enlightened;
            }

            let place = self.place_after(board, target, profile, node);
            let (size, previous) = (profile.len(), node);
            node = profile.successor(node, place).unwrap_or_else(|| {
                let growth = growth(target, stacks, &board.registers);
                last_novelty = step;
                profile.add_successor(node, place, &Movement { growth, jump, from, to: place.pc, pin: place.pin })
            });
            // After an indirect jump, the interpreter looks for code by the IP.
            let holder = place.pin.map(|pin| pin.holder);
            let is_findable = jump != Some(Jump::Indirect) || holder == target.ip.map(|_| Holder::Home);
            profile[node].is_anchor |= jump.is_some_and(|jump| filter.passes(jump)) && is_findable;

            let is_linkable = profile[node].is_linkable();
            if is_linkable && profile[node].successors.is_empty() {
                first_linkable.get_or_insert(node);
                match entries.like(&profile[node]) {
                    Some(Like::Own(entry)) => node = profile.redirect(previous, node, entry),
                    like => profile[node].is_foreign |= like.is_some() || size >= MOST_NODES,
                }
            }
            if profile[node].is_foreign {
                return End::Left(place);
            }
            if entries.has_node(node) {
                return End::Rejoined(node);
            }
            let limit = length.most.min(last_novelty + length.quiet) + if is_linkable { 0 } else { GRACE };
            if step >= limit || size >= MOST_NODES + GRACE as usize {
                return End::Strayed(first_linkable);
            }
        }
        End::Interrupted
    }

    /// Interprets the instruction at `node` and nothing more. Gives the node after it, if the profile has one.
    #[inline]
    pub fn step(
        &mut self,
        (board, target): (&mut Board, &Target),
        (profile, node): (&Profile, NodeId),
        fuel: &mut u32,
    ) -> Result<Option<NodeId>, Stop> {
        match board.trace(fuel, &mut self.trace) {
            Some(stop) => Err(stop),
            None => Ok(profile.successor(node, self.place_after(board, target, profile, node))),
        }
    }

    /// The IP is part of a place only where it surely is an IP, since machine code borrows its register.
    #[inline]
    fn place_after(&self, board: &Board, target: &Target, profile: &Profile, node: NodeId) -> Place {
        let place = |holder| target.place(&board.registers, board.arena(), holder);
        if self.trace.jump == Some(Jump::Indirect) {
            let dispatched = place(Some(Holder::Home));
            if dispatched.ip().is_some_and(|ip| ip.wrapping_sub(profile[node].context.thread) <= THREAD_REACH) {
                return dispatched;
            }
        }
        place(self.dispatchers.at(board.registers.pc))
    }

    fn note_accesses(&mut self, board: &Board, before: Option<&(Registers, u32)>) {
        for &Access { address, is_store } in &self.trace.accesses {
            if is_store {
                self.volatility.note_store(address);
                if board.arena().watch(address) & (Watch::ASSUMED | Watch::ROM) == Watch::ASSUMED {
                    self.contested.push(address);
                }
            } else if let Some((registers, ip)) = before {
                self.dispatchers.note(Load { address, registers: registers.clone(), ip: *ip });
            }
        }
    }
}

/// How many bytes the CPU's stack and Forth's return stack have grown since the stack pointers were `before`.
fn growth(target: &Target, before: [u16; 3], now: &Registers) -> [i32; 2] {
    let rise = |stack: usize| i32::from((now[target.stacks[stack]] as u16).wrapping_sub(before[stack]) as i16);
    let forth = target.return_stack.map_or(0, |stack| if stack.growth == Growth::Up { rise(2) } else { -rise(2) });
    [-rise(0), forth]
}
