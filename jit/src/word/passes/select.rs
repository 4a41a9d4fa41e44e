//! Turns a branch whose arms only compute a little, and then meet, into conditional moves.

use crate::word::ir::flow::ControlFlow;
use crate::word::ir::liveness::Liveness;
use crate::word::ir::{Binary, Block, BlockId, Charge, Expression, Graph, Step, Storage, Terminator, Value, ValueId};

/// The most work to do in vain, in operations and moves, for a branch that may be mispredicted.
const MOST_SPECULATED: usize = 8;

pub fn convert_branches(graph: &mut Graph) {
    let flow = ControlFlow::of(graph);
    let liveness = Liveness::of(graph, &flow);
    // A block comes before its arms, so going backwards converts inner branches first.
    for &block in flow.order.iter().rev() {
        convert(graph, &liveness, block);
    }
}

fn convert(graph: &mut Graph, liveness: &Liveness, trunk: BlockId) -> Option<()> {
    let Terminator::Branch { test, nonzero, zero } = graph.blocks[trunk].terminator else { return None };
    let arms = [nonzero, zero].map(|arm| &graph.blocks[arm]);
    let Terminator::Goto { label, position, arguments: ref if_nonzero } = arms[0].terminator else { return None };
    let if_zero = match arms[1].terminator {
        Terminator::Goto { label: other, position: same, ref arguments } if (other, same) == (label, position) => {
            arguments
        }
        _ => return None,
    };
    // A computed address may be in bounds only in its own arm.
    let is_harmless = |step: &Step| match *step {
        Step::Load(_, Storage::Memory(_, address)) => address.known().is_some(),
        other => matches!(other, Step::Load(..) | Step::Charge(_)),
    };
    if !arms.iter().flat_map(|arm| &arm.steps).all(is_harmless) {
        return None;
    }
    let choices: Vec<_> = if_nonzero.iter().copied().zip(if_zero.iter().copied()).collect();
    let parameters = &graph.blocks[label].parameters;
    let moves = choices.iter().zip(parameters).filter(|&(&(a, b), &parameter)| a != b && liveness.is_live(parameter));
    let moved: Vec<_> = moves.flat_map(|(&(a, b), _)| [a, b]).collect();
    if moved.len() / 2 + operations_since(graph, arms[1].first_value, moved) > MOST_SPECULATED {
        return None;
    }

    let fewest = graph.blocks[nonzero].steps_taken.min(graph.blocks[zero].steps_taken);
    let [if_nonzero, if_zero] = [nonzero, zero].map(|arm| take_steps_beyond(graph, arm, fewest));
    for arm in [nonzero, zero] {
        let Block { reach, work, .. } = graph.blocks[arm];
        let steps = std::mem::take(&mut graph.blocks[arm].steps);
        let trunk = &mut graph.blocks[trunk];
        trunk.steps.extend(steps);
        (trunk.reach, trunk.work) = (trunk.reach.union(reach), trunk.work + work.div_ceil(2));
    }
    let times = graph.select(test, if_nonzero, if_zero);
    let charge = Some(Charge { fixed: 0, each: 1, times }).filter(|charge| charge.number() != Some(0));
    graph.blocks[trunk].steps.extend(charge.map(Step::Charge));
    graph.blocks[trunk].steps_taken = fewest;
    let arguments = choices.into_iter().map(|(a, b)| graph.select(test, a, b)).collect();
    graph.blocks[trunk].terminator = Terminator::Goto { label, position, arguments };
    Some(())
}

/// How many more steps than `fewest` an arm takes. The charge that an inner branch has left in it goes into the result.
fn take_steps_beyond(graph: &mut Graph, arm: BlockId, fewest: i64) -> Value {
    let block = &mut graph.blocks[arm];
    let more = (block.steps_taken - fewest) as u64;
    match block.steps.pop_if(|step| matches!(step, Step::Charge(_))) {
        Some(Step::Charge(inner)) => graph.with(Binary::Add, inner.times, more),
        _ => Value::constant(more),
    }
}

/// How many operations it takes to get these values from those that came before `first`.
fn operations_since(graph: &Graph, first: ValueId, mut pending: Vec<Value>) -> usize {
    let mut operations = Vec::new();
    while let Some(value) = pending.pop().filter(|_| operations.len() <= MOST_SPECULATED) {
        if matches!(value, Value::Computed(expression) if expression >= first) && !operations.contains(&value) {
            if matches!(graph.expression(value), Expression::Float(function, ..) if function.is_a_call()) {
                return MOST_SPECULATED + 1;
            }
            operations.push(value);
            pending.extend(graph.expression(value).operands());
        }
    }
    operations.len()
}
