//! How a traced path jumps and forks, and what it learns from the way that it takes.

use super::tracer::{TraceBreak, Traced, Tracer};
use crate::word::ir::{Binary, BlockId, ExitId, Expression, Reason, Terminator, Value};

impl Tracer<'_> {
    pub fn known_ip(&self) -> Option<u32> {
        self.path.state.contents.ip.address()
    }

    pub fn ip_as_return_address(&self) -> Value {
        self.known_ip().map_or(self.path.state.contents.ip, Value::return_address)
    }

    pub fn go_to(&mut self, ip: Value) {
        self.path.jump_site = self.known_ip().or(self.path.jump_site).filter(|_| ip.known().is_none());
        self.path.state.contents.ip = ip.number().map_or(ip, Value::constant);
    }

    /// Takes one of the two ways out of a branch, as the instruction's last step. Any bytecode goes on at `resume`.
    pub fn trace_branch(&mut self, ip: Value, resume: Option<u32>) -> Result<(), TraceBreak> {
        self.path.loop_start = ip.address().filter(|&to| Some(to) < self.known_ip());
        self.go_to(ip);
        let runs = ip.address().and_then(|ip| self.source.times_branched_to(ip));
        let arm = &mut self.graph.blocks[self.path.block];
        arm.runs = arm.runs.or(runs);
        if self.has_forked && runs == Some(0) {
            let exit = self.graph.exits.push(self.path.state.exit(resume, Reason::ColdBranch));
            return Err(self.end(Terminator::Exit(exit)));
        }
        Ok(())
    }

    /// Traces the `rest` of an instruction for each way that `cell` may go. The path for zero is put aside, once
    /// `follow` has taken it to the next instruction.
    pub fn trace_fork<F>(
        &mut self,
        cell: Value,
        rest: impl Fn(&mut Self, bool) -> Result<F, TraceBreak>,
        follow: fn(&mut Self, F) -> Traced,
    ) -> Result<F, TraceBreak> {
        let (test, is_negated) = self.graph.without_negations(cell);
        if let Some(is_nonzero) = self.truth(test) {
            return rest(self, is_nonzero != is_negated);
        }
        if self.path.trial.as_mut().is_some_and(|trial| std::mem::replace(&mut trial.has_forked, true)) {
            return Err(TraceBreak::Retract);
        }
        self.has_forked = true;
        let (trunk, start_exit) = (self.path.clone(), self.exit(Reason::Depth));

        let zero = self.open_arm(start_exit);
        self.learn(test, false);
        let traced = rest(self, is_negated).and_then(|flow| follow(self, flow));
        let trunk_block = trunk.block;
        self.forks.push((std::mem::replace(&mut self.path, trunk), traced));

        let nonzero = self.open_arm(start_exit);
        self.learn(test, true);
        self.graph.blocks[trunk_block].terminator = Terminator::Branch { test, nonzero, zero };
        rest(self, !is_negated)
    }

    /// Starts a block for one of the outcomes of the present instruction.
    pub fn open_arm(&mut self, start_exit: ExitId) -> BlockId {
        self.path.block = self.graph.add_block(self.before.position, start_exit);
        self.path.block
    }

    /// Whether a value is nonzero, if that is certain on this path.
    pub fn truth(&self, value: Value) -> Option<bool> {
        value.number().map(|number| number != 0).or((self.path.state.nonzero == Some(value)).then_some(true))
    }

    pub fn learn(&mut self, value: Value, is_nonzero: bool) {
        if let Expression::Binary(Binary::Less, a, b) = self.graph.expression(value) {
            match is_nonzero {
                true => self.path.state.note_bound(a, self.graph.bound(b).saturating_sub(1)),
                false => self.path.state.note_bound(b, self.graph.bound(a)),
            }
        }
        self.settle_flags(value, is_nonzero);
        if is_nonzero {
            self.path.state.nonzero = Some(value);
        } else {
            self.path.state.substitute(value, Value::constant(0));
        }
    }

    /// The later images compare by subtracting, so a branch often decides the flags too.
    fn settle_flags(&mut self, tested: Value, is_nonzero: bool) {
        let graph = &mut self.graph;
        let mut settle = |flag| match graph.expression(flag) {
            _ if flag == tested => Value::constant(is_nonzero.into()),
            Expression::Binary(Binary::Equal, a, b) if (a, b.number()) == (tested, Some(0)) => {
                Value::constant((!is_nonzero).into())
            }
            Expression::Binary(Binary::Less, a, b) if !is_nonzero && graph.apply(Binary::Subtract, a, b) == tested => {
                Value::constant(0)
            }
            _ => flag,
        };
        self.path.state.contents.flags.iter_mut().for_each(|slot| *slot = slot.map(&mut settle));
    }
}
