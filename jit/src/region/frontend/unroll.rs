//! Runs a path through a small loop whose number of iterations it knows, such as a shift by a literal, or a
//! multiplication.
//!
//! Where an iteration has a branch that the path cannot decide, both arms are run and their registers are merged. The
//! loop then has no commits and no branches left, and the flags of all but its last iteration are dead.

use super::explore::{Explorer, Next};
use super::symbolic::{Path, Stall};
use crate::region::ir::Binary::{Add, Or};
use crate::region::ir::{Expr, Exprs};
use crate::region::trace::NodeId;

/// The most instructions to walk for one loop, counting each arm.
const MOST_STEPS: usize = 1200;
/// The most that it may be unrolled to.
const MOST_INSTRUCTIONS: u32 = 400;
const MOST_DEPTH: u16 = 500;

struct Loop {
    header: NodeId,
    body: Vec<NodeId>,
    steps_left: usize,
}

/// Why an iteration did not come to an end.
enum Failure {
    /// It took an edge that the guest was never seen to take.
    Unseen,
    TooHard,
}

impl Explorer<'_> {
    /// Gives the node after the loop, if there is one at `header` that can be unrolled into `path`.
    pub fn unroll(&mut self, header: NodeId, path: &mut Path) -> Option<NodeId> {
        let may_unroll = self.optimisations.unrolls && self.allowance > 0 && !self.endless.contains(&header);
        let body = may_unroll.then(|| self.partition.small_loop(header))??;
        let (mut the_loop, mut unrolled) = (Loop { header, body, steps_left: MOST_STEPS }, path.clone());
        loop {
            let end = self.finish_iteration(&mut the_loop, header, &mut unrolled).ok();
            let instructions = unrolled.instructions - path.instructions;
            if instructions > MOST_INSTRUCTIONS || the_loop.steps_left == 0 {
                self.endless.push(header);
                return None;
            }
            let end = end.filter(|_| unrolled.depth(self.exprs.get_mut()) <= MOST_DEPTH)?;
            if end != header {
                self.allowance = self.allowance.saturating_sub(instructions as usize / 2);
                *path = Path { has_unrolled: true, ..unrolled };
                return Some(end);
            }
        }
    }

    /// Runs from `node` to the header or out of the loop, and gives the node there.
    fn finish_iteration(&mut self, the_loop: &mut Loop, mut node: NodeId, path: &mut Path) -> Result<NodeId, Failure> {
        loop {
            the_loop.steps_left = the_loop.steps_left.checked_sub(1).ok_or(Failure::TooHard)?;
            let (effect, next) = self.run(node, path);
            node = match (effect.stall, next) {
                (Some(Stall::Undecided(test)), _) => return self.merge_arms(the_loop, node, path, test),
                (None, Next::Unseen) => return Err(Failure::Unseen),
                (None, Next::Node(next)) if path.memory.admits(&effect.memory_ops) => next,
                _ => return Err(Failure::TooHard),
            };
            path.apply(effect);
            path.instructions += 1;
            if node == the_loop.header || !the_loop.body.contains(&node) {
                return Ok(node);
            }
        }
    }

    fn merge_arms(
        &mut self,
        the_loop: &mut Loop,
        node: NodeId,
        path: &mut Path,
        test: Expr,
    ) -> Result<NodeId, Failure> {
        let mut run_arm = |is_nonzero| {
            let mut arm = Path { extra_instructions: Expr::ZERO, hazard: Expr::ZERO, ..path.clone() };
            arm.facts.push((test, is_nonzero));
            self.finish_iteration(the_loop, node, &mut arm).map(|end| (end, arm))
        };
        let arms = (run_arm(true), run_arm(false));
        let exprs = self.exprs.get_mut();
        let (end, mut merged) = match arms {
            (Ok((end, nonzero)), Ok((other_end, zero))) if end == other_end && nonzero.memory == zero.memory => {
                (end, merge(exprs, test, &nonzero, zero))
            }
            (Ok((end, arm)), Err(Failure::Unseen)) => {
                (end, Path { hazard: exprs.select(test, arm.hazard, Expr::Const(1)), ..arm })
            }
            (Err(Failure::Unseen), Ok((end, arm))) => (end, Path { hazard: exprs.binary(Or, test, arm.hazard), ..arm }),
            (Err(Failure::Unseen), Err(Failure::Unseen)) => return Err(Failure::Unseen),
            _ => return Err(Failure::TooHard),
        };
        merged.facts.truncate(path.facts.len());
        merged.hazard = exprs.binary(Or, path.hazard, merged.hazard);
        merged.extra_instructions = exprs.binary(Add, path.extra_instructions, merged.extra_instructions);
        *path = merged;
        Ok(end)
    }
}

/// The path that is `nonzero` or `zero`, as `test` is.
fn merge(exprs: &mut Exprs, test: Expr, nonzero: &Path, zero: Path) -> Path {
    let registers = std::array::from_fn(|slot| exprs.merge(test, nonzero.registers[slot], zero.registers[slot]));
    let further = exprs.step_if(test, nonzero.instructions.wrapping_sub(zero.instructions));
    let inner = exprs.select(test, nonzero.extra_instructions, zero.extra_instructions);
    let (extra_instructions, hazard) =
        (exprs.binary(Add, inner, further), exprs.select(test, nonzero.hazard, zero.hazard));
    Path { registers, extra_instructions, hazard, ..zero }
}
