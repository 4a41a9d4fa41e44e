//! Decides which words to inline, from the [`Summary`] of each.

use rustc_hash::FxHashMap;

use super::labels::Point;
use super::summary::{Effect, Summary, summarise};
use super::{Explored, explore};
use crate::word::source::{Entry, Source};

/// A word this small is no larger than a call to it.
const TINY: u32 = 14;
const LARGEST_INLINED: u32 = 150;
/// A recursive word this small is inlined at a call within a copy of that same call.
const LARGEST_NESTED: u32 = 60;
/// How much one unit may grow by inlining words that are not tiny.
const BUDGET: u32 = 500;
/// How long a chain of callees is summarised, and how many words in all.
const DEEPEST_SUMMARY: usize = 24;
const MOST_SUMMARIES: usize = 300;
/// How many words a dispatch may have, and how often they may turn out to be more, before it is left a call.
const MOST_TARGETS: usize = 24;
const MOST_MISSES: usize = 3;
/// The room that an inlined word may need among the tracked cells of the return stack.
const RETURN_CELLS_PER_WORD: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    Inline,
    /// `effect` is a prediction, which the call checks.
    Call {
        effect: Option<Effect>,
        weight: u32,
    },
    /// A recursive call, of which only a quick base case is inlined.
    Try {
        effect: Option<Effect>,
    },
    /// The path is not followed.
    Skip,
}

/// A word whose summary is being worked out.
struct InProgress {
    word: u32,
    /// What a recursive call is taken to do. On the first attempt it is not followed.
    recursion: Treatment,
    is_recursive: bool,
}

pub struct Inliner<'a> {
    source: &'a Source,
    summaries: FxHashMap<u32, Summary>,
    in_progress: Vec<InProgress>,
    /// The unit's own decisions, which must stay the same when a tree is grown again.
    decisions: FxHashMap<Point, Treatment>,
    targets: FxHashMap<u32, Vec<u32>>,
    budget: u32,
    is_enabled: bool,
}

impl<'a> Inliner<'a> {
    pub const CALL_WEIGHT: u32 = 14;

    pub fn new(source: &'a Source, is_enabled: bool) -> Self {
        Self {
            source,
            summaries: FxHashMap::default(),
            in_progress: Vec::new(),
            decisions: FxHashMap::default(),
            targets: FxHashMap::default(),
            budget: BUDGET,
            is_enabled,
        }
    }

    /// `nesting` counts the copies of this call that it is inlined within; `room` is what the return stack can track.
    pub fn treat(&mut self, site: Point, word: u32, nesting: usize, room: usize) -> Treatment {
        if let Some(caller) = self.in_progress.iter_mut().find(|caller| caller.word == word) {
            caller.is_recursive = true;
            return caller.recursion;
        }
        let is_summarising = !self.in_progress.is_empty();
        if !is_summarising && let Some(&decision) = self.decisions.get(&site) {
            return decision;
        }
        let Summary { size, effect, is_irregular, is_recursive, .. } = self.summary(word);
        let effect = effect.filter(|_| !self.source.feedback.unpredictable.contains(&word));
        if !self.is_enabled && !is_summarising {
            return Treatment::Call { effect, weight: Self::CALL_WEIGHT };
        }
        let is_small = size <= LARGEST_INLINED;
        let most_nesting = usize::from(is_recursive && size <= LARGEST_NESTED && !is_summarising);
        let can_inline =
            nesting <= most_nesting && room >= if is_irregular || size <= TINY { 1 } else { RETURN_CELLS_PER_WORD };

        if is_summarising {
            // A summary needs only the size of a callee whose effect is known. But a call hides the constants on the
            // parameter stack, such as a flag or a return address, and costs as much as tracing a tiny word.
            return match effect {
                _ if can_inline && (is_irregular || size <= TINY || is_small && effect.is_none()) => Treatment::Inline,
                _ => Treatment::Call { effect, weight: if is_small { size } else { Self::CALL_WEIGHT } },
            };
        }

        let is_worthwhile = size <= TINY || is_irregular || is_small && size <= self.budget;
        let decision = if can_inline && is_worthwhile {
            // A size includes inlined callees, which are charged again when they are met.
            self.budget = self.budget.saturating_sub(if size <= TINY { size / 4 } else { size / 2 });
            Treatment::Inline
        } else if is_recursive && !is_irregular && room >= RETURN_CELLS_PER_WORD {
            Treatment::Try { effect }
        } else {
            Treatment::Call { effect, weight: Self::CALL_WEIGHT }
        };
        *self.decisions.entry(site).or_insert(decision)
    }

    /// The few words that the word before `ip` is expected to dispatch to, in order, or none if it could be any.
    pub fn dispatch_targets(&mut self, ip: u32) -> &[u32] {
        // The profile is read once, since it changes while the guest runs.
        self.targets.entry(ip).or_insert_with(|| {
            let mut targets: Vec<_> = self.source.profile.dispatch_targets(ip).collect();
            targets.sort_unstable();
            let misses = self.source.feedback.missed_dispatches.iter().filter(|&&missed| missed == ip).count();
            let is_predictable = self.source.trusts_profile && targets.len() <= MOST_TARGETS && misses < MOST_MISSES;
            if is_predictable { targets } else { Vec::new() }
        })
    }

    pub fn is_tiny(&mut self, word: u32) -> bool {
        let summary = self.summary(word);
        summary.size <= TINY / 2 && !summary.has_loop && !summary.is_irregular
    }

    fn summary(&mut self, word: u32) -> Summary {
        if let Some(&summary) = self.summaries.get(&word) {
            return summary;
        }
        if let Some(summary) = self.source.summaries.get(word, self.source) {
            return *self.summaries.entry(word).or_insert(summary);
        }
        if self.in_progress.len() == DEEPEST_SUMMARY || self.summaries.len() >= MOST_SUMMARIES {
            return Summary::UNKNOWN;
        }
        // The effect of a recursive word is guessed from the paths that do not recurse, then tried on all.
        let (mut summary, mut explored) = self.attempt_summary(word, Treatment::Skip);
        if summary.is_recursive {
            let recursion = Treatment::Call { effect: summary.effect, weight: Self::CALL_WEIGHT };
            (summary, explored) = self.attempt_summary(word, recursion);
        }
        // Within a recursion, it rests on a guess about a word further out.
        if let Some(explored) = explored.filter(|_| !self.in_progress.iter().any(|caller| caller.is_recursive)) {
            self.source.summaries.insert(word, summary, explored, self.source);
        }
        *self.summaries.entry(word).or_insert(summary)
    }

    fn attempt_summary(&mut self, word: u32, recursion: Treatment) -> (Summary, Option<Explored>) {
        self.in_progress.push(InProgress { word, recursion, is_recursive: false });
        let explored = explore(self.source, self, Entry::Code(word), Some(self.source.target.nowhere()));
        let is_recursive = self.in_progress.pop().is_some_and(|word| word.is_recursive);
        (
            Summary {
                is_recursive,
                ..explored.as_ref().map_or(Summary::UNKNOWN, |explored| summarise(explored, self.source.target))
            },
            explored,
        )
    }
}
