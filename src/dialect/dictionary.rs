//! A guest's words, whatever the layout that they were read from.

use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::Range;

use super::{Memory, Open, printable};

#[derive(Clone, Debug)]
pub(crate) struct Entry<'a> {
    pub name: Cow<'a, [u8]>,
    pub name_address: u32,
    /// What `'` gives.
    pub token: u32,
    /// Where its code or thread is.
    pub body: Range<u32>,
    /// Where its data ends, if it has any.
    pub end: u32,
    pub is_immediate: bool,
    /// Whether it is hidden until its definition ends.
    pub is_smudged: bool,
    /// Whether it is left out of a chain of words, as part of the system.
    pub is_inner: bool,
    /// Whether no search can find it. It is there only to name its code.
    pub is_private: bool,
}

impl Entry<'_> {
    pub fn nameless(body: Range<u32>) -> Self {
        Self {
            name: Cow::default(),
            name_address: body.start,
            token: body.start,
            end: body.end,
            body,
            is_immediate: false,
            is_smudged: false,
            is_inner: false,
            is_private: false,
        }
    }
}

pub(crate) struct Dictionary<'a> {
    /// Newest first.
    pub entries: Vec<Entry<'a>>,
    pub ignores_case: bool,
    pub(super) memory: Memory<'a>,
    /// The token that was called just before a return address.
    pub(super) callee: fn(Memory, u32) -> u32,
}

impl<'a> Dictionary<'a> {
    pub const NAMELESS: &'static str = "a nameless word";

    fn named(&self, name: &str) -> impl DoubleEndedIterator<Item = &Entry<'a>> {
        let name = name.as_bytes();
        let is_same =
            move |other: &[u8]| if self.ignores_case { other.eq_ignore_ascii_case(name) } else { other == name };
        self.entries.iter().filter(move |entry| !entry.is_smudged && !entry.is_private && is_same(&entry.name))
    }

    /// The word that the guest would find.
    pub fn find(&self, name: &str) -> Option<&Entry<'a>> {
        self.named(name).next()
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// The system's own word of this name, whatever programs have defined since.
    pub fn original(&self, name: &str) -> Option<&Entry<'a>> {
        self.named(name).next_back()
    }

    pub fn newest_definition(&self) -> Open {
        Open::definition(self.entries.first().map_or(b"", |entry| &entry.name))
    }

    pub fn smudged_definition(&self) -> Open {
        let open = self.entries.first().filter(|entry| entry.is_smudged);
        open.map_or_else(|| Open::code("a definition or control structure"), |entry| Open::definition(&entry.name))
    }

    pub fn containing(&self, address: u32) -> Option<&Entry<'a>> {
        self.entries.iter().find(|entry| entry.body.contains(&address))
    }

    /// The words that were running, from a `Guest::error_trace`. The chain ends at the first word of the `interpreter`,
    /// and leaves out the `reporters` that only pass an error on.
    pub fn chain(&self, trace: &[u32], interpreter: &[&str], reporters: &[&str]) -> Vec<String> {
        let Some((&instruction, frames)) = trace.split_first() else { return Vec::new() };
        let callers = self.callers(frames);
        let running = self.containing(instruction).map(|entry| printable(&entry.name));
        let words = running.filter(|running| callers.first() != Some(running)).into_iter().chain(callers);
        let words = words.take_while(|word| !interpreter.contains(&word.as_str()));
        let is_inner = |name: &str| self.find(name).is_some_and(|entry| entry.is_inner);
        let mut known = HashMap::new();
        let mut is_inner = |word: &String| *known.entry(word.clone()).or_insert_with(|| is_inner(word));
        words.filter(|word| !reporters.contains(&word.as_str()) && !is_inner(word)).collect()
    }

    /// The names of the [`calling_words`](Self::calling_words).
    pub fn callers(&self, frames: &[u32]) -> Vec<String> {
        let name = |entry: Entry| if entry.name.is_empty() { Self::NAMELESS.into() } else { printable(&entry.name) };
        self.calling_words(frames).into_iter().map(name).collect()
    }

    /// The words that the cells of a call stack return into, innermost first.
    ///
    /// A return stack also holds loop counters and other data, so each link of the chain is the best-supported cell.
    pub fn calling_words(&self, frames: &[u32]) -> Vec<Entry<'a>> {
        const MOST_DATA_CELLS: usize = 8;
        let callee = |index: usize| (self.callee)(self.memory, frames[index]);
        // A deep stack repeats a few addresses, and each search goes through the whole dictionary.
        let mut known = HashMap::new();
        let owner = |&frame: &u32| *known.entry(frame).or_insert_with(|| self.containing(frame.wrapping_sub(1)));
        let owners: Vec<_> = frames.iter().map(owner).collect();
        let owner = |index: usize| owners[index];
        let outward = |index: usize| (index + 1..frames.len()).filter(|&outer| owner(outer).is_some());
        let nearby = |index: usize| outward(index).take_while(move |outer| outer - index <= MOST_DATA_CELLS);
        let direct_caller = |index: usize| {
            let before_frame = owner(index)?.token..frames[index];
            nearby(index).find(|&outer| before_frame.contains(&callee(outer)))
        };
        let execute = self.original("EXECUTE").map(|entry| entry.token);
        let executes = |index: usize| index < frames.len() && Some(callee(index)) == execute;
        let is_supported = |index: usize, after: &Entry| {
            // The system enters its own helpers in ways that leave no call, so their caller may have nothing else to show.
            executes(index) || direct_caller(index).is_some() || (after.is_inner && executes(index + 1))
        };
        let follows_call = |&index: &usize| self.entries.iter().any(|entry| entry.token == callee(index));

        let mut words = Vec::new();
        let mut next = (0..frames.len()).find(|&index| owner(index).is_some());
        while let Some((index, entry)) = next.and_then(|index| Some((index, owner(index)?))) {
            let direct = direct_caller(index);
            // A nameless word lies in what looks like the body of the word before it.
            let nameless = direct.map(callee).filter(|&token| token != entry.token);
            words.push(nameless.map_or_else(|| entry.clone(), |token| Entry::nameless(token..entry.body.end)));
            let is_caller = |outer: &usize| is_supported(*outer, entry) || (entry.is_inner && follows_call(outer));
            next = direct.or_else(|| nearby(index).find(is_caller)).or_else(|| outward(index).find(follows_call));
        }
        words
    }

    /// The word that an unknown one differs from only in case, or else by one slip of the fingers.
    pub fn suggest(&self, unknown: &str) -> Option<String> {
        let unknown = unknown.as_bytes();
        let names = || {
            self.entries
                .iter()
                .filter(|entry| !entry.is_private)
                .map(|entry| &*entry.name)
                .filter(|name| *name != unknown)
        };
        let near = || names().find(|name| unknown.len() > 3 && is_one_slip_apart(name, unknown));
        names().find(|name| name.eq_ignore_ascii_case(unknown)).or_else(near).map(printable)
    }
}

/// One character more, fewer or different, or two swapped.
fn is_one_slip_apart(a: &[u8], b: &[u8]) -> bool {
    let same = a.iter().zip(b).take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count();
    let (a, b) = (&a[same..], &b[same..]);
    let agree_after = |x: usize, y: usize| a.get(x..).zip(b.get(y..)).is_some_and(|(a, b)| a.eq_ignore_ascii_case(b));
    let is_swapped = agree_after(2, 2) && [a[1], a[0]].eq_ignore_ascii_case(&b[..2]);
    is_swapped || agree_after(1, 0) || agree_after(0, 1) || agree_after(1, 1)
}
