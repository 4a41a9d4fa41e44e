//! The words that are running, as they were seen to be entered, and the cycles that each has taken.
//!
//! A return stack holds data too, and words rewrite it, so a call ends when the guest is seen back in an outer word or
//! with a shallower stack.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::words::Word;
use crate::isa::hex;

/// How far out a word is looked for when the guest turns up in it.
const SEARCHED: usize = 64;

/// One word's part of a profile in cycles.
#[derive(Clone, Debug, Default)]
pub struct Cost {
    /// Code outside any word is named by its addresses.
    pub name: String,
    /// Its execution token.
    pub address: u32,
    /// How often it was entered.
    pub calls: u64,
    /// Those spent in the word itself.
    pub cycles: u64,
    /// Those spent in it and in the words that it called.
    pub cycles_with_callees: u64,
    /// How many calls of it are under way, and the clock when the outermost began.
    open: u32,
    since: u64,
}

struct Frame {
    word: Arc<Word>,
    /// Its index among the costs.
    cost: usize,
    /// The IP at its entry, which stays there while it runs machine code.
    ip: Option<u32>,
    /// The return stack is at least this deep while it runs.
    floor: i32,
    /// How many of the program's words it and its callers are.
    level: usize,
    is_shown: bool,
}

#[derive(Default)]
pub(super) struct Calls {
    frames: Vec<Frame>,
    last_entered: Option<Arc<Word>>,
    /// Whether the guest has gone on in its thread since then, if only to come back to the same cell.
    has_moved_on: bool,
    pinned_chain: Option<Vec<String>>,
    costs: Vec<Cost>,
    /// By address and name, since a forgotten word's address is used again.
    indices: HashMap<u32, Vec<usize>>,
    clock: u64,
}

impl Calls {
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    pub fn level(&self) -> usize {
        self.frames.last().map_or(0, |frame| frame.level)
    }

    pub fn last_entered(&self) -> Option<&Word> {
        self.last_entered.as_deref()
    }

    /// Whether the innermost word has not moved the IP.
    pub fn is_at(&self, ip: u32) -> bool {
        self.frames.last().is_some_and(|frame| frame.ip == Some(ip))
    }

    /// Whether this word has just been entered with this IP, and no other since.
    pub fn is_in(&self, word: &Word, ip: Option<u32>) -> bool {
        let is_innermost = self.frames.last().is_some_and(|frame| frame.word.token == word.token && frame.ip == ip);
        is_innermost && self.last_entered().is_some_and(|last| last.token == word.token)
    }

    pub fn note_ip(&mut self, ip: Option<u32>) {
        self.has_moved_on |= ip.is_some_and(|ip| !self.is_at(ip));
    }

    pub fn has_moved_on(&self) -> bool {
        self.has_moved_on
    }

    pub fn is_in_program(&self, pc: u32) -> bool {
        self.frames.last().is_some_and(|frame| frame.word.is_programs && frame.word.body.contains(&pc))
    }

    pub fn has_returned(&self, depth: i32) -> bool {
        self.frames.last().is_some_and(|frame| frame.floor > depth)
    }

    /// Returns whether a trace of the program shows it.
    pub fn enter(&mut self, word: Arc<Word>, is_executed: bool, ip: Option<u32>, depth: i32) -> bool {
        // A thread's return address is pushed only after the word has been entered.
        let floor = depth + i32::from(ip.is_some());
        // Words that end by jumping to each other would pile up for ever.
        let jumpers = self.frames.iter().rev().take_while(|frame| frame.floor == floor).take(SEARCHED);
        if let Some(back) = jumpers.map(|frame| frame.word.token).position(|token| token == word.token) {
            self.truncate(self.frames.len() - back - 1);
        }
        let is_called_by_program = self.frames.last().is_some_and(|caller| caller.word.is_programs);
        let is_typed = is_executed && self.level() == 0 && !word.is_private;
        let (is_shown, level) =
            (word.is_programs || is_called_by_program || is_typed, self.level() + usize::from(word.is_programs));
        let index = self.index(word.token, &word.name);
        let cost = &mut self.costs[index];
        (cost.calls, cost.open) = (cost.calls + 1, cost.open + 1);
        if cost.open == 1 {
            cost.since = self.clock;
        }
        (self.last_entered, self.has_moved_on) = (Some(Arc::clone(&word)), false);
        self.frames.push(Frame { word, cost: index, ip, floor, level, is_shown });
        is_shown
    }

    /// The guest is in `owner`, with a return stack this deep.
    pub fn unwind(&mut self, owner: Option<&Arc<Word>>, depth: i32) {
        let owners = || {
            let frames = self.frames.iter().enumerate().rev().take(SEARCHED);
            frames.filter(|(_, frame)| owner.is_some_and(|owner| owner.token == frame.word.token))
        };
        // A word may have taken its own return address off the stack for a while.
        let own = owners().find(|(_, frame)| frame.floor <= depth).or_else(|| owners().next()).map(|(index, _)| index);
        let innermost = own.or_else(|| self.frames.iter().rposition(|frame| frame.floor <= depth));
        self.truncate(innermost.map_or(0, |index| index + 1));
    }

    fn truncate(&mut self, depth: usize) {
        for frame in self.frames.drain(depth..) {
            let cost = &mut self.costs[frame.cost];
            cost.open -= 1;
            if cost.open == 0 {
                cost.cycles_with_callees += self.clock - cost.since;
            }
        }
    }

    fn index(&mut self, address: u32, name: &str) -> usize {
        let indices = self.indices.entry(address).or_default();
        indices.iter().copied().find(|&index| self.costs[index].name == name).unwrap_or_else(|| {
            indices.push(self.costs.len());
            self.costs.push(Cost { name: name.into(), address, ..Cost::default() });
            self.costs.len() - 1
        })
    }

    /// Cycles outside any word go to their `page` of code.
    pub fn charge(&mut self, cycles: u64, page: Range<u32>) {
        self.clock += cycles;
        if let Some(frame) = self.frames.last() {
            self.costs[frame.cost].cycles += cycles;
            return;
        }
        let known =
            self.indices.get(&page.start).and_then(|all| all.iter().find(|&&it| self.costs[it].calls == 0)).copied();
        let index =
            known.unwrap_or_else(|| self.index(page.start, &format!("{}-{}", hex(page.start), hex(page.end - 1))));
        self.costs[index].cycles += cycles;
        self.costs[index].cycles_with_callees += cycles;
    }

    pub fn costs(&self) -> Vec<Cost> {
        let mut costs = self.costs.clone();
        costs
            .iter_mut()
            .filter(|cost| cost.open > 0)
            .for_each(|cost| cost.cycles_with_callees += self.clock - cost.since);
        costs.retain(|cost| cost.cycles_with_callees > 0);
        costs.sort_by_key(|cost| std::cmp::Reverse((cost.cycles, cost.cycles_with_callees)));
        costs
    }

    /// The innermost of the program's words, or else the word that was typed.
    pub fn innermost_of_program(&self) -> Option<&Word> {
        let innermost = |test: fn(&&Frame) -> bool| self.frames.iter().rev().find(test).map(|frame| &*frame.word);
        innermost(|frame| frame.word.is_programs).or_else(|| innermost(|frame| frame.is_shown))
    }

    /// Has [`chain`](Self::chain) give these words, or with `None` the present ones again.
    pub fn pin_chain(&mut self, chain: Option<Vec<String>>) {
        self.pinned_chain = chain;
    }

    /// Innermost first. The outer interpreter's own are left out.
    pub fn chain(&self) -> Vec<String> {
        let outermost = self.frames.iter().position(|frame| frame.word.is_programs);
        let outermost = outermost.or_else(|| self.frames.iter().rposition(|frame| frame.is_shown)).unwrap_or(0);
        let present = || self.frames[outermost..].iter().rev().map(|frame| frame.word.name.clone()).collect();
        self.pinned_chain.clone().unwrap_or_else(present)
    }
}
