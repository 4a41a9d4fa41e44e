//! Turns a dispatch with a few known targets into a binary search, so that each target can be inlined.
//!
//! A jump table takes fewer instructions, but hosts predict conditional branches better and sooner.

use forthwith_runtime::cvm::{Binary, Flow};

use super::tracer::{TraceBreak, Tracer};
use crate::word::ir::{Condition, ExitId, Reason, Step, Terminator, Value};

impl Tracer<'_> {
    /// Forks into a path for each of the sorted targets, which leaves if the word is not that one.
    pub fn fork_on_word(&mut self, word: Value, ip: u16, targets: &[u16]) -> TraceBreak {
        let (start_exit, missed) = (self.exit(Reason::Depth), self.exit(Reason::NewTarget { ip }));
        self.search(word, targets, start_exit, missed);
        TraceBreak::Ended
    }

    fn search(&mut self, word: Value, targets: &[u16], start_exit: ExitId, missed: ExitId) {
        if let [target] = *targets {
            let is_target = self.graph.with(Binary::Equal, word, target);
            self.emit(Step::Guard(Condition::Nonzero(is_target), missed));
            return self.forks.push((self.path.clone(), Ok(Flow::Jump(Value::constant(target)))));
        }
        let (trunk, (lower, upper)) = (self.path.block, targets.split_at(targets.len() / 2));
        let test = self.graph.with(Binary::Less, word, upper[0]);
        let [nonzero, zero] = [lower, upper].map(|half| {
            let arm = self.open_arm(start_exit);
            self.search(word, half, start_exit, missed);
            arm
        });
        self.graph.blocks[trunk].terminator = Terminator::Branch { test, nonzero, zero };
    }
}
