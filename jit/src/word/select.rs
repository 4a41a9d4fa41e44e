//! Turns a branch whose ways only compute a little, and then meet, into conditional moves.

use forthwith_runtime::cvm::Binary;

use super::graph::{Block, BlockId, End, Graph, Node, Step};
use super::liveness::Liveness;

/// The most work to do in vain, in steps and moves, for a branch that may be mispredicted.
const MOST_SPECULATED: usize = 8;

pub fn convert_branches(graph: &mut Graph) {
    let liveness = Liveness::of(graph);
    // A block comes before its arms, so going backwards converts inner branches first.
    for block in graph.blocks.keys().rev() {
        convert(graph, &liveness, block);
    }
}

fn convert(graph: &mut Graph, liveness: &Liveness, trunk: BlockId) -> Option<()> {
    let End::Branch { test, nonzero, zero } = graph.blocks[trunk].end else { return None };
    let [first, second] = [nonzero, zero].map(|arm| &graph.blocks[arm]);
    let End::Goto { label, position, arguments: ref if_nonzero } = first.end else { return None };
    let if_zero = match second.end {
        End::Goto { label: other, position: same, ref arguments } if (other, same) == (label, position) => arguments,
        _ => return None,
    };
    let choices: Vec<_> = if_nonzero.iter().copied().zip(if_zero.iter().copied()).collect();
    let differs = |(a, b)| a != b && (graph.known(a).is_none() || graph.known(a) != graph.known(b));
    let is_move: Vec<_> = choices
        .iter()
        .zip(&graph.blocks[label].parameters)
        .map(|(&choice, &parameter)| liveness.is_live(parameter) && differs(choice))
        .collect();
    let work = speculated(graph, liveness, first)? + speculated(graph, liveness, second)?;
    if work + is_move.iter().filter(|&&is_move| is_move).count() > MOST_SPECULATED {
        return None;
    }

    for arm in [nonzero, zero] {
        let (steps, reach) = (std::mem::take(&mut graph.blocks[arm].steps), graph.blocks[arm].reach);
        // The arm is now unreachable, and must not keep values alive.
        graph.blocks[arm].end = End::Goto { label, position, arguments: Vec::new() };
        let trunk = &mut graph.blocks[trunk];
        trunk.steps.extend(steps);
        trunk.reach = trunk.reach.union(reach);
    }
    let arguments = choices.into_iter().map(|(a, b)| {
        if a == b {
            return a;
        }
        let choice = graph.define(Node::Select(test, a, b), u16::MAX);
        graph.blocks[trunk].steps.push(Step::Compute(choice));
        choice
    });
    graph.blocks[trunk].end = End::Goto { label, position, arguments: arguments.collect() };
    Some(())
}

/// The work in an arm, unless some of it is not safe to do in vain.
fn speculated(graph: &Graph, liveness: &Liveness, arm: &Block) -> Option<usize> {
    let work = |step: &Step| match *step {
        Step::Compute(value) => match graph.values[value].node {
            Node::Binary(Binary::Divide | Binary::Remainder, ..) => None,
            Node::Select(..) => Some(1),
            _ => Some(usize::from(liveness.is_live(value))),
        },
        Step::Load(value, _) => Some(usize::from(liveness.is_live(value))),
        _ => None,
    };
    arm.steps.iter().map(work).sum()
}
