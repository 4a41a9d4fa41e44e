//! Joins the charges of a block that no exit lies between, as those of an unrolled `IF` do.

use crate::word::ir::flow::ControlFlow;
use crate::word::ir::{Binary, Charge, Expression, Graph, Step};

pub fn merge_charges(graph: &mut Graph, flow: &ControlFlow) {
    for &block in &flow.order {
        let (mut steps, mut waiting) = (Vec::new(), None);
        for step in std::mem::take(&mut graph.blocks[block].steps) {
            let Step::Charge(charge) = step else {
                let sees_count = step.exit().is_some() || matches!(step, Step::BlockMove { .. });
                steps.extend(waiting.take_if(|_| sees_count).map(Step::Charge).into_iter().chain([step]));
                continue;
            };
            let charge = by_bit(graph, charge);
            waiting = Some(waiting.map_or(charge, |earlier| join(graph, &mut steps, earlier, charge)));
        }
        steps.extend(waiting.map(Step::Charge));
        graph.blocks[block].steps = steps;
    }
}

/// A choice between two numbers by a bit is a multiple of that bit, and bits can be added up.
fn by_bit(graph: &Graph, charge: Charge) -> Charge {
    let Expression::Select(test, a, b) = graph.expression(charge.times) else { return charge };
    match [a, b].map(|times| Charge { times, ..charge }.number()) {
        [Some(a), Some(b)] if graph.bound(test) == 1 => Charge { fixed: b, each: a - b, times: test },
        _ => charge,
    }
}

/// Gives what is left to charge for both, and adds the steps that must come first.
fn join(graph: &mut Graph, steps: &mut Vec<Step>, earlier: Charge, later: Charge) -> Charge {
    let bound = graph.bound(earlier.times).saturating_add(graph.bound(later.times));
    match (earlier.number(), later.number()) {
        (Some(number), _) => later.plus(number),
        (_, Some(number)) => earlier.plus(number),
        _ if earlier.each == later.each && bound < graph.cell.largest() => {
            // Computing the sum here keeps its parts from living until the charge.
            let (expression, result) = (graph.apply(Binary::Add, earlier.times, later.times), graph.leaf(bound));
            steps.push(Step::Pin { expression, result });
            Charge { times: result, ..later.plus(earlier.fixed) }
        }
        _ => {
            steps.push(Step::Charge(earlier));
            later
        }
    }
}
