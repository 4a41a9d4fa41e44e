//! Makes the code count the guest's steps exactly, and leave before it could pass their limit.
//!
//! The count in memory lags behind by a **debt** that is known at each point. A label takes the debt of its likeliest
//! path, so only the other paths, back edges and returns have to charge anything. A counted loop that does not poll
//! needs no charge either, since its counter tells its debt. An exit leaves its debt to the runner.
//!
//! On entry a unit charges a **reserve** in advance, which pays for any path from one poll to the next. So a poll only has
//! to see that the count is not negative, and the last steps before a limit are always the interpreter's.

use cranelift_codegen::entity::SecondaryMap;
use forthwith_runtime::cvm::MOST_MERGED;
use rustc_hash::FxHashMap;

use super::counters::{End, Loop, TripCounts, step_of};
use super::{frequency, unroll};
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Binary, BlockId, Call, Charge, Condition, Exit, ExitId, Graph, Reason, Step, Terminator, Value};

/// A larger reserve is given back during a call, or a few frames could hold all the steps that are left.
const LARGEST_HELD_RESERVE: i64 = 10_000;

/// The steps of every block, each as often as it may run between two polls.
pub fn reserve(graph: &Graph, flow: &ControlFlow, counts: &TripCounts) -> i64 {
    let repeats = |header: BlockId| match counts.get(&header).copied() {
        Some(count) if graph.blocks[header].is_brief_loop => count.last_iteration as i64 + 1,
        count if is_innermost(flow, header) => unroll::most_copies(count).into(),
        _ => 1,
    };
    let repeats = FxHashMap::from_iter(flow.headers().map(|header| (header, repeats(header))));
    let steps = flow.order.iter().map(|&block| {
        let around = std::iter::successors(flow.loop_around(block), |&header| flow.outer_loop(header));
        most_steps(graph, block) * around.map(|header| repeats[&header]).product::<i64>()
    });
    // An exit may lie between instructions that the interpreter would merge, and no limit must fall there.
    steps.sum::<i64>() + i64::from(MOST_MERGED)
}

fn most_steps(graph: &Graph, id: BlockId) -> i64 {
    let (block, before) = (&graph.blocks[id], |exit: ExitId| graph.exits[exit].uncharged.fixed);
    let end = match block.terminator {
        Terminator::Branch { zero, .. } => before(graph.blocks[zero].start_exit),
        Terminator::Exit(exit) => before(exit),
        _ => block.steps_taken,
    };
    let selected = if let Some(Step::Charge(charge)) = block.steps.last() { graph.bound(charge.times) } else { 0 };
    end - before(block.start_exit) + selected as i64
}

fn is_innermost(flow: &ControlFlow, header: BlockId) -> bool {
    flow.headers().all(|inner| flow.outer_loop(inner) != Some(header))
}

pub fn place_charges(graph: &mut Graph, flow: &ControlFlow, counts: &TripCounts, reserve: i64) {
    let (chances, (loops, debts, exits)) = (frequency::chances(graph, flow), Default::default());
    let mut meter = Meter { graph, flow, reserve, chances, loops, debts, exits };
    meter.loops = flow.headers().filter_map(|header| Some((header, meter.counted_loop(header, counts)?))).collect();
    for &block in &flow.order {
        meter.debts[block] = meter.debt_at_start(block);
    }
    for &block in &flow.order {
        meter.settle_exits(block);
        meter.charge_at_end(block);
    }
}

/// An innermost loop with no poll.
#[derive(Clone, Copy)]
struct CountedLoop {
    /// The steps of the likeliest iteration, times the iterations before the present one.
    debt: Charge,
    /// The branch that tests the counter, and how many those iterations are when it leaves the loop.
    end: Option<(BlockId, Value)>,
}

struct Meter<'a> {
    graph: &'a mut Graph,
    flow: &'a ControlFlow,
    reserve: i64,
    chances: SecondaryMap<BlockId, f32>,
    /// By header.
    loops: FxHashMap<BlockId, CountedLoop>,
    /// The debt at the label, call or entry that a block's steps count from.
    debts: SecondaryMap<BlockId, Charge>,
    /// Each exit as it was last settled, with the debt that was added. Guards can share only the same exit's code.
    exits: FxHashMap<ExitId, (Charge, ExitId)>,
}

impl Meter<'_> {
    fn likeliest(&self, blocks: impl Iterator<Item = BlockId>) -> Option<BlockId> {
        blocks.max_by(|&a, &b| self.chances[a].total_cmp(&self.chances[b]))
    }

    fn likeliest_before(&self, id: BlockId) -> Option<BlockId> {
        self.likeliest(self.flow.predecessors[id].iter().copied().filter(|from| !self.flow.back_edges.contains(from)))
    }

    fn counted_loop(&mut self, header: BlockId, counts: &TripCounts) -> Option<CountedLoop> {
        let (graph, flow) = (&*self.graph, self.flow);
        let blocks = || flow.order.iter().copied().filter(|&block| flow.loop_around(block) == Some(header));
        let counter = counts.get(&header).filter(|_| graph.blocks[header].is_brief_loop)?.counter;
        let has_other_cycles =
            blocks().filter(|it| flow.back_edges.contains(it)).count() > flow.latches(header).count();
        let &[entry] = &Vec::from_iter(flow.entries(header))[..] else { return None };
        // Each way out of an unrolled loop knows its iteration, which it would have to pass on for a counter's sake.
        let successors = || blocks().flat_map(|block| graph.blocks[block].terminator.successors());
        let is_better_unrolled = unroll::complete_copies(counts.get(&header).copied()).is_some()
            && successors().filter(|&next| flow.loop_around(next) != Some(header)).count() > 1;
        if is_better_unrolled || has_other_cycles || !is_innermost(flow, header) {
            return None;
        }
        let index = graph.blocks[header].parameters.iter().position(|&parameter| parameter == counter)?;
        let (start, rises) = (graph.argument(entry, index)?, step_of(graph, flow, header, index)? == 1);
        let path = std::iter::successors(self.likeliest(flow.latches(header)), |&block| {
            self.likeliest_before(block).filter(|_| block != header)
        });
        let jumps = path.map(|id| &graph.blocks[id]).filter(|it| matches!(it.terminator, Terminator::Goto { .. }));
        let each = jumps.map(|block| block.steps_taken).sum();
        let whole = Loop { graph, flow, homes: &graph.homes(flow), header };
        let mut ends = blocks().filter_map(|block| Some((block, whole.end_at(block)?)));
        let end = ends.find(|(_, end)| graph.without_offset(end.counter).0 == counter);

        let iterations_to = |graph: &mut Graph, value| match rises {
            true => graph.apply(Binary::Subtract, value, start),
            false => graph.apply(Binary::Subtract, start, value),
        };
        let end = end.map(|(branch, End { counter: tested, limit, .. })| {
            let last = self.graph.with(Binary::Subtract, limit, self.graph.without_offset(tested).1);
            (branch, iterations_to(self.graph, last))
        });
        Some(CountedLoop { debt: Charge { fixed: 0, each, times: iterations_to(self.graph, counter) }, end })
    }

    fn loop_around(&self, block: BlockId) -> Option<CountedLoop> {
        self.loops.get(&self.flow.loop_around(block)?).copied()
    }

    fn takes_reserve(&self, id: BlockId) -> bool {
        let follows_call = matches!(self.graph.blocks[self.flow.dominator(id)].terminator, Terminator::Call(_));
        id == Graph::ENTRY || follows_call && self.reserve > LARGEST_HELD_RESERVE
    }

    fn debt_at_start(&self, id: BlockId) -> Charge {
        let Some(from) = self.likeliest_before(id).filter(|_| !self.takes_reserve(id)) else {
            return Charge::of(-self.reserve);
        };
        if !matches!(self.graph.blocks[from].terminator, Terminator::Branch { .. }) {
            return self.loop_around(id).map_or(Charge::NONE, |around| around.debt).plus(self.debt_at_end(from).fixed);
        }
        let leaves_loop = self.flow.loop_around(id) != self.flow.loop_around(from);
        let debt = match self.loop_around(from).and_then(|around| around.end) {
            Some((branch, times)) if branch == from && leaves_loop => Charge { times, ..self.debts[from] },
            _ => self.debts[from],
        };
        debt.number().map_or(debt, Charge::of)
    }

    fn debt_at_end(&self, id: BlockId) -> Charge {
        self.debts[id].plus(self.graph.blocks[id].steps_taken)
    }

    /// Adds the debt to each exit of a block, and takes the reserve if it starts with that.
    fn settle_exits(&mut self, id: BlockId) {
        let (debt, start_exit) = (self.debts[id], self.graph.blocks[id].start_exit);
        let mut steps = std::mem::take(&mut self.graph.blocks[id].steps);
        steps.iter_mut().filter_map(Step::exit_mut).for_each(|exit| *exit = self.settled(*exit, debt));
        if let Terminator::Exit(exit) = self.graph.blocks[id].terminator {
            self.graph.blocks[id].terminator = Terminator::Exit(self.settled(exit, debt));
        }
        let settled = self.settled(start_exit, debt);
        if self.takes_reserve(id) {
            let exit = self.graph.exits.push(Exit { reason: Reason::Unwind, ..self.graph.exits[settled].clone() });
            steps.splice(0..0, [Step::Charge(Charge::of(self.reserve)), Step::Guard(Condition::NotInterrupted, exit)]);
        } else {
            self.graph.blocks[id].start_exit = settled;
        }
        self.graph.blocks[id].steps = steps;
    }

    fn settled(&mut self, id: ExitId, debt: Charge) -> ExitId {
        if let Some(&(_, settled)) = self.exits.get(&id).filter(|&&(added, _)| added == debt) {
            return settled;
        }
        let exit = &self.graph.exits[id];
        let settled = self.graph.exits.push(Exit { uncharged: debt.plus(exit.uncharged.fixed), ..exit.clone() });
        self.exits.insert(id, (debt, settled));
        settled
    }

    /// Charges the part of the debt that the next block does not take over.
    fn charge_at_end(&mut self, id: BlockId) {
        let debt = self.debt_at_end(id);
        let charge = match self.graph.blocks[id].terminator {
            Terminator::Goto { label, .. } => match self.loop_around(id) {
                Some(around) => {
                    let told_by_counter = if self.flow.back_edges.contains(&id) { around.debt.each } else { 0 };
                    Charge::of(debt.fixed - self.debts[label].fixed - told_by_counter)
                }
                None => debt.plus(-self.debts[label].fixed),
            },
            Terminator::Call(call) if !self.takes_reserve(call.next) => {
                self.graph.blocks[id].terminator = Terminator::Call(Call { uncharged: debt.fixed, ..call });
                Charge { fixed: 0, ..debt }
            }
            Terminator::Call(_) | Terminator::Return { .. } => debt,
            Terminator::Branch { .. } | Terminator::Exit(_) => Charge::NONE,
        };
        let steps = &mut self.graph.blocks[id].steps;
        match (charge.number(), steps.last_mut()) {
            (Some(0), _) => {}
            (Some(more), Some(Step::Charge(earlier))) => *earlier = earlier.plus(more),
            _ => steps.push(Step::Charge(charge)),
        }
    }
}
