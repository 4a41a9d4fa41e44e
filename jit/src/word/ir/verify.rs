//! The invariants that every pass must leave intact.

use super::flow::ControlFlow;
use super::{BlockId, Condition, ExitId, Expression, Graph, Position, Step, Storage, Terminator, Value, ValueMap};
use crate::code::compilation::Ir;

impl Ir for Graph {
    fn verify(&self) -> Result<(), String> {
        let flow = ControlFlow::of(self);
        let mut verifier =
            Verifier { graph: self, flow: &flow, block: Graph::ENTRY, available_from: ValueMap::default() };
        // Blocks are numbered as the printer does.
        let check = |(number, &block)| verifier.block(block).map_err(|cause| format!("in block{number}, {cause}"));
        flow.order.iter().enumerate().try_for_each(check)
    }
}

type Verdict = Result<(), &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

struct Verifier<'a> {
    graph: &'a Graph,
    flow: &'a ControlFlow,
    block: BlockId,
    /// For a leaf, the block that defines it. For an expression, the last block that was found able to compute it.
    available_from: ValueMap<Option<BlockId>>,
}

impl Verifier<'_> {
    fn block(&mut self, id: BlockId) -> Verdict {
        self.block = id;
        let block = &self.graph.blocks[id];
        block.parameters.iter().try_for_each(|&parameter| self.define(parameter))?;
        block.steps.iter().try_for_each(|&step| self.step(step))?;
        self.terminator(&block.terminator)?;

        let polls = block.steps.iter().any(|step| matches!(step, Step::Guard(Condition::NotInterrupted, _)));
        let needs_poll = self.graph.has_checks && self.flow.back_edges.contains(&id);
        require(!needs_poll || polls || self.graph.is_brief_latch(self.flow, id), "a back edge has no poll")
    }

    fn step(&mut self, step: Step) -> Verdict {
        step.operands().try_for_each(|operand| self.value(operand))?;
        if let Step::Load(_, Storage::Top(_, position))
        | Step::Store(Storage::Top(_, position), _)
        | Step::Pointer(_, _, position)
        | Step::Guard(Condition::Holds(_, position) | Condition::HasRoom(_, position), _) = step
        {
            self.position(position)?;
        }
        step.exit().map_or(Ok(()), |exit| self.exit(exit))?;
        step.result().map_or(Ok(()), |result| self.define(result))
    }

    fn terminator(&mut self, terminator: &Terminator) -> Verdict {
        let mut operands = Vec::new();
        terminator.clone().visit_operands(|operand| operands.push(*operand));
        operands.into_iter().try_for_each(|operand| self.value(operand))?;
        let arguments = match *terminator {
            Terminator::Goto { position, ref arguments, .. } => self.position(position).map(|()| arguments.len()),
            Terminator::Call(call) => self.position(call.position).map(|()| 1),
            Terminator::Return { position, .. } => self.position(position).map(|()| 0),
            Terminator::Exit(exit) => self.exit(exit).map(|()| 0),
            Terminator::Branch { .. } => Ok(0),
        }?;
        let fits = |next| self.graph.blocks[next].parameters.len() == arguments;
        require(terminator.successors().all(fits), "the arguments do not match the parameters of a successor")
    }

    fn exit(&mut self, exit: ExitId) -> Verdict {
        let exit = &self.graph.exits[exit];
        self.position(exit.position)?;
        exit.values().try_for_each(|value| self.value(value))
    }

    /// Once the checks are placed, positions are resolved by the anchors of that time, and a base may be merged away.
    fn position(&self, position: Position) -> Verdict {
        require(
            self.graph.has_checks || self.flow.dominates(position.base, self.block),
            "a position counts from a block that does not dominate",
        )
    }

    fn define(&mut self, value: Value) -> Verdict {
        require(value.known().is_none() && self.graph.expression(value) == Expression::Leaf, "a result is not a leaf")?;
        require(self.graph.floor(value) <= self.graph.bound(value), "the range of a value is empty")?;
        require(self.available_from[value].replace(self.block).is_none(), "a value is defined twice")
    }

    fn value(&mut self, value: Value) -> Verdict {
        if value.known().is_some() || self.available_from[value].is_some_and(|at| self.flow.dominates(at, self.block)) {
            return Ok(());
        }
        let expression = self.graph.expression(value);
        require(expression != Expression::Leaf, "a value is used where its definition does not dominate")?;
        expression.operands().try_for_each(|operand| self.value(operand))?;
        self.available_from[value] = Some(self.block);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::word::ir::{Binary, CellSize, Charge, Exit, Reason};

    /// The entry goes to a loop that adds one to its parameter for ever.
    fn endless_loop() -> (Graph, BlockId) {
        let mut graph = Graph::new(CellSize::Bits16);
        let (position, ip) = (Position::start_of(Graph::ENTRY), Value::constant(0));
        let exit = graph.exits.push(Exit {
            reason: Reason::Other,
            pending: Vec::new(),
            position,
            ip,
            pc: None,
            uncharged: Charge::NONE,
        });
        let ([entry, label], counter) = ([(); 2].map(|()| graph.add_block(position, exit)), graph.unknown());
        let next = graph.with(Binary::Add, counter, 1);
        graph.blocks[entry].terminator = Terminator::Goto { label, position, arguments: vec![ip] };
        graph.blocks[label].terminator = Terminator::Goto { label, position, arguments: vec![next] };
        graph.blocks[label].parameters.push(counter);
        assert_eq!(graph.verify(), Ok(()));
        (graph, label)
    }

    #[test]
    fn a_loop_with_no_poll_is_found() {
        let (mut graph, _) = endless_loop();
        graph.has_checks = true;
        assert_eq!(graph.verify().unwrap_err(), "in block1, a back edge has no poll");
    }

    #[test]
    fn a_use_before_the_definition_is_found() {
        let (mut graph, label) = endless_loop();
        graph.blocks[Graph::ENTRY].terminator = graph.blocks[label].terminator.clone();
        assert_eq!(graph.verify().unwrap_err(), "in block0, a value is used where its definition does not dominate");
    }

    #[test]
    fn a_missing_argument_is_found() {
        let (mut graph, label) = endless_loop();
        let extra = graph.leaf(1);
        graph.blocks[label].parameters.push(extra);
        assert!(graph.verify().unwrap_err().contains("the arguments do not match"));
    }
}
