//! `FIND`, with a hash table in front of the guest's linked list.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::dictionary::{name_range, previous};
use crate::{Arena, Fault, Watch};

/// Links are followed one by one until that has cost about as much as indexing would.
const LINKS_BEFORE_INDEXING: usize = 20_000;
/// A list with more words than there are addresses has a loop.
const MOST_WORDS: usize = 1 << 16;

/// A guest can switch between several lists that share their tails, so the entries form a tree.
struct Entry {
    word: u16,
    /// Entries of one branch follow each other in the list, oldest first.
    branch: usize,
    /// The previous entry whose name has the same hash, in any branch.
    namesake: Option<usize>,
}

struct Branch {
    /// The entry that its oldest word links to.
    root: Option<usize>,
    tip: usize,
}

/// Finds exactly what a walk of the list would. The headers that it relies on are watched.
#[derive(Default)]
pub(super) struct Index {
    entries: Vec<Entry>,
    branches: Vec<Branch>,
    by_word: FxHashMap<u16, usize>,
    by_name: FxHashMap<u64, usize>,
    watched: Vec<std::ops::Range<u32>>,
    links_followed: usize,
    /// How often in a row compiled code has been in the way. Each time doubles the wait for the next attempt, in case
    /// that code is in use and comes back.
    contests: u32,
}

/// A search read bytes whose changes the watch map cannot report.
pub(super) struct Unwatchable;

impl Index {
    /// The newest word of the list at `head` with this name, or 0. The second part is false if the search read the
    /// stacks.
    pub(super) fn find(&mut self, arena: &mut Arena, head: u16, name: &[u8]) -> Result<(u16, bool), Fault> {
        if arena.take_index_staleness() {
            self.clear(arena);
        }
        if head != 0 && self.links_followed >= LINKS_BEFORE_INDEXING << self.contests {
            match self.include(arena, head) {
                Ok(entry) => {
                    self.contests = 0;
                    return Ok((self.look_up(arena.bytes(), entry, name), true));
                }
                Err(Unwatchable) => self.clear(arena),
            }
        }
        self.walk(arena, head, name)
    }

    /// Ends the watch on every header.
    pub(super) fn clear(&mut self, arena: &mut Arena) {
        self.watched.drain(..).for_each(|header| arena.remove_watch(header, Watch::INDEXED));
        self.entries.clear();
        self.branches.clear();
        self.by_word.clear();
        self.by_name.clear();
        self.links_followed = 0;
    }

    fn walk(&mut self, arena: &Arena, head: u16, name: &[u8]) -> Result<(u16, bool), Fault> {
        let memory = arena.bytes();
        let (mut word, mut highest) = (head, 0);
        for links in 0..MOST_WORDS {
            if word != 0 {
                // A header that wraps round the start of memory counts as the highest of all.
                highest = highest.max(if word < 3 { u16::MAX } else { word - 1 });
            }
            if word == 0 || is_named(memory, word, name) {
                self.links_followed += links;
                return Ok((word, !arena.watch(highest.into()).contains(Watch::STACK)));
            }
            word = previous(memory, word);
        }
        Err(Fault::DictionaryLoop)
    }

    /// Indexes the words from `head` down to the first one already known, and returns the entry of `head`.
    fn include(&mut self, arena: &mut Arena, head: u16) -> Result<usize, Unwatchable> {
        if let Some(&entry) = self.by_word.get(&head) {
            return Ok(entry);
        }
        let mut new_words = Vec::new();
        let mut word = head;
        while word != 0 && !self.by_word.contains_key(&word) {
            if new_words.len() == MOST_WORDS {
                return Err(Unwatchable);
            }
            new_words.push(word);
            word = previous(arena.bytes(), word);
        }
        self.contest_claims(arena, &new_words)?;
        let mut parent = self.by_word.get(&word).copied();
        for word in new_words.into_iter().rev() {
            parent = Some(self.add(arena, word, parent)?);
        }
        parent.ok_or(Unwatchable)
    }

    /// A unit may still claim memory as an array or a variable long after the dictionary has grown over it.
    fn contest_claims(&mut self, arena: &mut Arena, words: &[u16]) -> Result<(), Unwatchable> {
        const MOST_CONTESTS: u32 = 12;
        let headers =
            words.iter().filter_map(|&word| Some(name_range(arena.bytes(), word.into())?.start as u32..word.into()));
        let claimed = Vec::from_iter(headers.flatten().filter(|&byte| arena.watch(byte).intersects(Watch::UNCHECKED)));
        if claimed.is_empty() {
            return Ok(());
        }
        claimed.into_iter().for_each(|byte| arena.contest(byte));
        self.contests = MOST_CONTESTS.min(self.contests + 1);
        Err(Unwatchable)
    }

    fn add(&mut self, arena: &mut Arena, word: u16, parent: Option<usize>) -> Result<usize, Unwatchable> {
        let name = name_range(arena.bytes(), word.into()).ok_or(Unwatchable)?;
        let header = name.start as u32..word.into();
        if arena.watches(header.clone()).intersects(Watch::STACK) {
            return Err(Unwatchable);
        }
        arena.add_watch(header.clone(), Watch::INDEXED);
        self.watched.push(header);

        let entry = self.entries.len();
        let extended = parent
            .map(|parent| self.entries[parent].branch)
            .filter(|&branch| Some(self.branches[branch].tip) == parent);
        let branch = extended.unwrap_or_else(|| {
            self.branches.push(Branch { root: parent, tip: entry });
            self.branches.len() - 1
        });
        self.branches[branch].tip = entry;
        let namesake = self.by_name.insert(FxBuildHasher.hash_one(&arena.bytes()[name]), entry);
        self.entries.push(Entry { word, branch, namesake });
        self.by_word.insert(word, entry);
        Ok(entry)
    }

    fn look_up(&self, memory: &[u8], head: usize, name: &[u8]) -> u16 {
        // A word is indexed after all that it links to, so the first match on the way from `head` is the newest.
        let newest = self.by_name.get(&FxBuildHasher.hash_one(name)).copied();
        std::iter::successors(newest, |&entry| self.entries[entry].namesake)
            .find(|&entry| self.reaches(head, entry) && is_named(memory, self.entries[entry].word, name))
            .map_or(0, |entry| self.entries[entry].word)
    }

    fn reaches(&self, head: usize, entry: usize) -> bool {
        std::iter::successors(Some(head), |&step| self.branches[self.entries[step].branch].root)
            .find(|&step| self.entries[step].branch == self.entries[entry].branch)
            .is_some_and(|step| entry <= step)
    }
}

#[inline]
fn is_named(memory: &[u8], word: u16, name: &[u8]) -> bool {
    name_range(memory, word.into())
        .is_some_and(|range| range.len() == name.len() && memory[range].iter().zip(name).all(|(a, b)| a == b))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::AddressSpace;

    #[test]
    fn the_index_agrees_with_a_walk_while_lists_branch_and_change() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut arena = Arena::new(AddressSpace::Bits16).unwrap();
        let (mut index, mut words) = (Index::default(), vec![0u16]);
        let mut indexed_searches = 0;
        for word in (16..8000).step_by(8) {
            let name = [random.u8(b'a'..b'h'), random.u8(b'a'..b'h')];
            let recent = words.len().saturating_sub(3);
            let [low, high] = words[random.usize(recent..words.len())].to_le_bytes();
            arena.write_all(u32::from(word) - 5, &[name[0], name[1], low, high, 2]);
            words.push(word);
            if random.u8(..50) == 0 {
                arena.write(u32::from(words[random.usize(1..words.len())]) - 4, b'a');
            }
            for _ in 0..40 {
                let (head, name) = (words[random.usize(..words.len())], [random.u8(b'a'..b'i'), random.u8(b'a'..b'i')]);
                assert_eq!(index.find(&mut arena, head, &name), Index::default().walk(&arena, head, &name));
                indexed_searches += usize::from(!index.entries.is_empty());
            }
        }
        assert!(indexed_searches > 10_000, "only {indexed_searches} searches used the index");
    }
}
