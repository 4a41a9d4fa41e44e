//! What a caller needs to know of a word: its size, its stack effect, and how it returns.
//!
//! A summary only predicts. Working one out costs as much as compiling the word does, so a VM keeps them between jobs.

use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::Explored;
use crate::word::ir::anchors::Anchors;
use crate::word::ir::flow::ControlFlow;
use crate::word::ir::liveness::Liveness;
use crate::word::ir::{Expression, Graph, Heights, Reason, Stack, Step, Storage, Terminator, Width};
use crate::word::source::Source;
use crate::word::target::Target;

/// A call that moves the stack by more cells than this is not predicted.
const LARGEST_EFFECT: i32 = 64;

/// The cells that a word adds to each stack. It leaves the return and locals stacks as it found them.
pub type Effect = Heights;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Summary {
    /// Roughly the host instructions that it takes, with what it would inline.
    pub size: u32,
    /// If that is always the same.
    pub effect: Option<Effect>,
    /// It touches the return stack below its own cells, or reads its caller's thread. Only inlining can follow that.
    pub is_irregular: bool,
    pub has_loop: bool,
    pub is_recursive: bool,
}

impl Summary {
    pub const UNKNOWN: Self =
        Self { size: u32::MAX, effect: None, is_irregular: false, has_loop: true, is_recursive: false };
}

/// A VM's summaries, each with the bytes that it was worked out from. Clones are the same collection.
#[derive(Clone, Default)]
pub struct Summaries(Arc<Mutex<Collection>>);

#[derive(Default)]
struct Collection {
    by_word: FxHashMap<u32, Kept>,
    /// How many there may be before those of words that are gone are dropped.
    next_sweep: usize,
}

struct Kept {
    summary: Summary,
    assumed: Box<[(u32, u8)]>,
    /// The arms that it leaves out, since they had never run.
    cold_arms: Box<[u32]>,
}

impl Kept {
    fn is_current(&self, source: &Source) -> bool {
        self.assumed.iter().all(|&(at, byte)| source.memory.bytes(at, Width::Byte) == Some(&[byte]))
            && self.cold_arms.iter().all(|&ip| source.times_branched_to(ip) == Some(0))
    }
}

impl Collection {
    fn insert(&mut self, word: u32, kept: Kept, is_current: impl Fn(&Kept) -> bool) {
        if self.by_word.len() >= self.next_sweep {
            self.by_word.retain(|_, kept| is_current(kept));
            self.next_sweep = 2 * self.by_word.len() + 64;
        }
        self.by_word.insert(word, kept);
    }
}

impl Summaries {
    pub fn get(&self, word: u32, source: &Source) -> Option<Summary> {
        let all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.by_word.get(&word).filter(|kept| kept.is_current(source)).map(|kept| kept.summary)
    }

    pub fn insert(&self, word: u32, summary: Summary, explored: Explored, source: &Source) {
        let cold_exits = explored.graph.exits.values().filter(|exit| exit.reason == Reason::ColdBranch);
        let cold_arms = cold_exits.filter_map(|exit| exit.ip.address()).collect();
        let kept = Kept { summary, assumed: explored.footprint.sorted().assumed.into(), cold_arms };
        self.0.lock().unwrap_or_else(PoisonError::into_inner).insert(word, kept, |kept| kept.is_current(source));
    }
}

/// The word must have been explored with its caller's IP at [`Target::nowhere`], so that any use of that shows.
pub fn summarise(Explored { graph, addresses_stacks, .. }: &Explored, target: Target) -> Summary {
    let flow = ControlFlow::of(graph);
    let anchors = Anchors::of(graph, &flow);
    let mut is_irregular = *addresses_stacks;
    let mut effects = Vec::new();
    for &block in &flow.order {
        let (anchor, reach) = anchors.reach(graph, block);
        is_irregular |= anchor == Graph::ENTRY && reach.lowest[Stack::Return as usize] < 0;
        if let Terminator::Return { ip, position, .. } = graph.blocks[block].terminator {
            let position = anchors.resolve(position);
            let [cells, returns, floats, locals] = position.heights;
            is_irregular |=
                ip.address() != Some(target.nowhere()) || position.base == Graph::ENTRY && (returns, locals) != (0, 0);
            effects.push((position.base == Graph::ENTRY).then_some([cells, 0, floats, 0]));
        }
    }
    effects.dedup();
    let effect = if let [effect] = effects[..] {
        effect.filter(|effect| effect.iter().all(|cells| cells.abs() <= LARGEST_EFFECT))
    } else {
        None
    };
    Summary {
        size: size(graph, &flow),
        effect,
        is_irregular,
        has_loop: !flow.back_edges.is_empty(),
        is_recursive: false,
    }
}

/// Leaves out the traffic with the stacks, which inlining removes.
fn size(graph: &Graph, flow: &ControlFlow) -> u32 {
    let liveness = Liveness::of(graph, flow);
    let operations = graph.values().filter(|&value| {
        liveness.is_live(value) && matches!(graph.expression(value), Expression::Binary(..) | Expression::Float(..))
    });
    let step = |step: &Step| match *step {
        Step::Divide { .. } | Step::Load(_, Storage::Memory(..)) | Step::Store(Storage::Memory(..), _) => 1,
        Step::Load(..) | Step::Store(..) | Step::Pointer(..) | Step::Pin { .. } => 0,
        Step::CountWork(_) | Step::Charge(_) => 0,
        Step::Guard(_, exit) if graph.exits[exit].reason == Reason::ReturnAddress => 0,
        Step::Guard(_, exit) if graph.exits[exit].reason == Reason::Address => 1,
        Step::Guard(..) | Step::DivideDouble { .. } => 4,
        Step::Serve { .. } | Step::BlockMove { .. } => 8,
    };
    let end = |end: &Terminator| match end {
        Terminator::Call(call) => call.weight,
        Terminator::Branch { .. } | Terminator::Exit(_) => 3,
        Terminator::Goto { .. } | Terminator::Return { .. } => 0,
    };
    let blocks = flow.order.iter().map(|&block| &graph.blocks[block]);
    let blocks = blocks.map(|block| block.steps.iter().map(step).sum::<u32>() + end(&block.terminator));
    operations.count() as u32 + blocks.sum::<u32>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_summaries_of_forgotten_words_do_not_pile_up() {
        let mut collection = Collection::default();
        for word in 0..10_000 {
            let kept = Kept { summary: Summary::UNKNOWN, assumed: [(word, 0)].into(), cold_arms: [].into() };
            collection.insert(word, kept, |kept| kept.assumed[0].0 < 100);
        }
        assert!((0..100).all(|word| collection.by_word.contains_key(&word)) && collection.by_word.len() < 300);
    }
}
