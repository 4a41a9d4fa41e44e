//! A copy of the dictionary that is quick to search, and is kept up to date while the guest runs.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use forthwith_runtime::Guest;

use crate::dialect::{Dialect, Head, System, printable};
use crate::isa::Isa;

/// No header has more bytes besides its name.
const LONGEST_FIELDS: u32 = 32;

pub(super) struct Word {
    pub name: String,
    pub token: u32,
    pub body: Range<u32>,
    /// Where its data ends.
    pub end: u32,
    /// Its name and the fields around that, as far as their place can be told.
    pub header: Range<u32>,
    /// Whether it has been defined since the first prompt.
    pub is_programs: bool,
    pub is_private: bool,
}

pub(super) struct Words {
    pub dialect: &'static dyn Dialect,
    head: Head,
    /// Newest first.
    pub all: Vec<Arc<Word>>,
    /// By token. Of several names for one word, the first.
    sorted: Vec<Arc<Word>>,
    by_token: HashMap<u32, Arc<Word>>,
    ignores_case: bool,
    system_tokens: HashSet<u32>,
    here: u32,
    /// What has been compiled since the dictionary was read. A word there may not have been linked in by then.
    recent: Range<u32>,
    is_stale: bool,
    /// The newest word, once it has run.
    finished: Option<u32>,
}

impl Words {
    pub fn new(dialect: &'static dyn Dialect, guest: &dyn Guest, isa: Isa) -> Self {
        let (system, here) = (System::new(dialect, guest, isa), dialect.here(guest));
        Self {
            dialect,
            head: system.conventions().head,
            all: Vec::new(),
            sorted: Vec::new(),
            by_token: HashMap::new(),
            ignores_case: system.dictionary.ignores_case,
            system_tokens: system.dictionary.entries.iter().map(|entry| entry.token).collect(),
            here,
            recent: here..here,
            is_stale: true,
            finished: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    pub fn mark_stale(&mut self) {
        self.is_stale = true;
    }

    /// Looks at what the last step has done. Unless `is_urgent`, new words are read only when one is about to run.
    pub fn note_progress(&mut self, guest: &dyn Guest, is_urgent: bool) {
        let here = self.dialect.here(guest);
        let earlier = std::mem::replace(&mut self.here, here);
        if earlier != here {
            let start = if self.recent.is_empty() { earlier } else { self.recent.start };
            self.recent = start.min(here)..here;
            self.is_stale |= is_urgent || here < earlier;
        }
        if self.head_read(guest).into_iter().chain(guest.ip()).any(|address| self.recent.contains(&address)) {
            (self.is_stale, self.recent) = (true, here..here);
        }
    }

    /// Returns whether it was stale.
    pub fn read_if_stale(&mut self, guest: &dyn Guest) -> bool {
        if !std::mem::take(&mut self.is_stale) {
            return false;
        }
        let dictionary = self.dialect.dictionary(guest);
        let mut ends: Vec<_> = dictionary.entries.iter().map(|entry| entry.end).collect();
        ends.sort_unstable();
        let words = dictionary.entries.iter().map(|entry| {
            let name = entry.name_address;
            let name_end = name + entry.name.len() as u32;
            let start =
                ends[..ends.partition_point(|&end| end <= name)].last().filter(|&end| name - end <= LONGEST_FIELDS);
            let end = Some(entry.token).filter(|token| (name_end..=name_end + LONGEST_FIELDS).contains(token));
            Arc::new(Word {
                name: printable(&entry.name),
                token: entry.token,
                body: entry.body.clone(),
                end: entry.end,
                header: start.copied().unwrap_or(name.saturating_sub(1))..end.unwrap_or(name_end),
                is_programs: !self.system_tokens.contains(&entry.token),
                is_private: entry.is_private,
            })
        });
        self.all = words.collect();
        self.by_token = self.all.iter().map(|word| (word.token, Arc::clone(word))).collect();
        self.sorted = self.by_token.values().cloned().collect();
        self.sorted.sort_unstable_by_key(|word| word.token);
        true
    }

    pub fn is_named(&self, word: &Word, name: &str) -> bool {
        if self.ignores_case { word.name.eq_ignore_ascii_case(name) } else { word.name == name }
    }

    pub fn find(&self, name: &str) -> Option<&Arc<Word>> {
        self.all.iter().find(|word| self.is_named(word, name))
    }

    pub fn containing(&self, address: u32) -> Option<&Arc<Word>> {
        let before = &self.sorted[..self.sorted.partition_point(|word| word.token <= address)];
        before.last().filter(|word| word.body.contains(&address))
    }

    /// The token that the guest would be at, if it has just come to a word.
    fn head_read(&self, guest: &dyn Guest) -> Option<u32> {
        match (self.head, guest.board()) {
            // The CPU never goes there, but reads there what to do.
            (Head::TypeByte | Head::CodePointer, Some(board)) => board.last_loads().next(),
            (Head::Flags, _) => guest.pc()?.checked_sub(1),
            _ => guest.pc(),
        }
    }

    pub fn entered(&self, guest: &dyn Guest) -> Option<&Arc<Word>> {
        self.by_token.get(&self.head_read(guest)?)
    }

    /// Whether the thread that has called `EXECUTE` may be running a word of the source.
    pub fn is_interpreting(&self, guest: &dyn Guest) -> bool {
        let caller = guest.ip().and_then(|ip| self.containing(ip.wrapping_sub(1)));
        self.dialect.interpreter_words().zip(caller).is_none_or(|(names, caller)| names.contains(&&*caller.name))
    }

    pub fn note_entry(&mut self, word: &Word) {
        if self.all.first().is_some_and(|newest| newest.token == word.token) {
            self.finished = Some(word.token);
        }
    }

    /// Whether changes to a word may be the compiler's own work.
    pub fn is_being_defined(&self, token: u32) -> bool {
        self.all.first().is_some_and(|newest| newest.token == token && newest.is_programs)
            && self.finished != Some(token)
    }
}
