//! Turns a dispatch or a computed jump with a few known targets into a binary search, so that each target can be inlined.
//!
//! A jump table takes fewer instructions, but hosts predict conditional branches better and sooner.

use super::tracer::{Flow, Path, TraceBreak, Tracer};
use crate::word::ir::{Binary, Condition, ExitId, Reason, Step, Terminator, Value};

impl Tracer<'_> {
    /// Forks into a path for each of the sorted words that the word before `ip` is expected to run.
    pub fn fork_on_word(&mut self, word: Value, ip: u32, targets: &[u32]) -> TraceBreak {
        self.fork_on(word, Reason::NewTarget { ip }, targets, |_, target| Flow::Jump(Value::at(target)))
    }

    /// The same for the IPs that the word before `site` is expected to jump or return to.
    pub fn fork_on_ip(&mut self, site: u32, targets: &[u32]) -> TraceBreak {
        self.begin(None);
        self.fork_on(self.path.state.contents.ip, Reason::NewJumpTarget { site }, targets, |path, target| {
            path.state.contents.ip = Value::at(target);
            Flow::Next
        })
    }

    fn fork_on(&mut self, value: Value, miss: Reason, targets: &[u32], arrive: Arrival) -> TraceBreak {
        let (start_exit, missed) = (self.exit(Reason::Depth), self.exit(miss));
        self.search(&Search { value, start_exit, missed, arrive }, targets);
        TraceBreak::Ended
    }

    fn search(&mut self, search: &Search, targets: &[u32]) {
        if let [target] = *targets {
            let is_target = self.graph.with(Binary::Equal, search.value, target.into());
            self.emit(Step::Guard(Condition::Nonzero(is_target), search.missed));
            let mut path = self.path.clone();
            let flow = (search.arrive)(&mut path, target);
            return self.forks.push((path, Ok(flow)));
        }
        let (trunk, (lower, upper)) = (self.path.block, targets.split_at(targets.len() / 2));
        let test = self.graph.with(Binary::Less, search.value, upper[0].into());
        let [nonzero, zero] = [lower, upper].map(|half| {
            let arm = self.open_arm(search.start_exit);
            self.search(search, half);
            arm
        });
        self.graph.blocks[trunk].terminator = Terminator::Branch { test, nonzero, zero };
    }
}

/// Sets a path on its way to one target.
type Arrival = fn(&mut Path, u32) -> Flow;

struct Search {
    value: Value,
    start_exit: ExitId,
    /// Taken if the value is none of the targets.
    missed: ExitId,
    arrive: Arrival,
}
