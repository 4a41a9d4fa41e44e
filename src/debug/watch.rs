//! Watchpoints. They flag their bytes in the watch map, which then reports a store by the CPU or by any device.

use std::collections::HashSet;
use std::ops::Range;

use forthwith_runtime::{Guest, Watch};

use super::words::Words;
use crate::isa::hex;

#[derive(Default)]
pub(super) struct Watches {
    pub names: Vec<String>,
    pub guards_dictionary: bool,
    /// Addresses that are yet to be flagged. A cell has no end until its size is known.
    wanted: Vec<(u32, Option<u32>)>,
    watched: Vec<Watched>,
}

struct Watched {
    reason: Reason,
    start: u32,
    /// As they were before the present step.
    bytes: Vec<u8>,
}

enum Reason {
    Address,
    Word { name: String, token: u32 },
    Header { name: String },
}

impl Watched {
    fn new(reason: Reason, addresses: Range<u32>, guest: &mut dyn Guest) -> Self {
        let size = guest.arena().bytes().len() as u32;
        let addresses = addresses.start.min(size)..addresses.end.max(addresses.start).min(size);
        guest.arena_mut().add_watch(addresses.clone(), Watch::ASSUMED);
        let bytes = guest.arena().bytes()[addresses.start as usize..addresses.end as usize].into();
        Self { reason, start: addresses.start, bytes }
    }

    fn byte_at(&mut self, address: u32) -> Option<&mut u8> {
        self.bytes.get_mut(address.checked_sub(self.start)? as usize)
    }
}

impl Watches {
    pub fn add_range(&mut self, addresses: Range<u32>) {
        self.wanted.push((addresses.start, Some(addresses.end)));
    }

    pub fn add_cell(&mut self, address: u32) {
        self.wanted.push((address, None));
    }

    pub fn add_word(&mut self, name: &str) {
        self.names.push(name.into());
    }

    pub fn needs_words(&self) -> bool {
        self.guards_dictionary || !self.names.is_empty()
    }

    pub fn is_empty(&self) -> bool {
        !self.needs_words() && self.wanted.is_empty() && self.watched.is_empty()
    }

    /// Flags what has been added, and passes over what the host has changed since the guest last ran.
    pub fn catch_up(&mut self, guest: &mut dyn Guest, cell: u32) {
        guest.arena_mut().reports_equal_stores = !self.is_empty();
        for (start, end) in std::mem::take(&mut self.wanted) {
            self.watched.push(Watched::new(Reason::Address, start..end.unwrap_or(start.saturating_add(cell)), guest));
        }
        self.take_store(guest, None);
    }

    /// Moves the watches on words to where those words are now.
    pub fn follow(&mut self, words: &Words, guest: &mut dyn Guest) {
        self.watched.retain(|watched| matches!(watched.reason, Reason::Address));
        for word in self.names.iter().filter_map(|name| words.find(name)) {
            for addresses in [word.header.clone(), word.token..word.end] {
                let reason = Reason::Word { name: word.name.clone(), token: word.token };
                self.watched.push(Watched::new(reason, addresses, guest));
            }
        }
        for word in words.all.iter().filter(|_| self.guards_dictionary) {
            self.watched.push(Watched::new(Reason::Header { name: word.name.clone() }, word.header.clone(), guest));
        }
    }

    /// Says what the last step has stored, if that is of interest.
    pub fn take_store(&mut self, guest: &mut dyn Guest, words: Option<&Words>) -> Option<String> {
        let mut addresses = guest.arena_mut().take_changes();
        addresses.sort_unstable();
        let mut report = None;
        for watched in &mut self.watched {
            let mut earlier = Vec::new();
            for &address in &addresses {
                let Some(byte) = watched.byte_at(address) else { continue };
                earlier.push((address, std::mem::replace(byte, guest.arena().bytes()[address as usize])));
                guest.arena_mut().add_watch(address..address + 1, Watch::ASSUMED);
            }
            let is_changed = |&(address, byte): &(u32, u8)| guest.arena().bytes()[address as usize] != byte;
            let has_changed = earlier.iter().any(is_changed);
            earlier.retain(|byte| is_changed(byte) == has_changed);
            let Some(&(first, _)) = earlier.first().filter(|_| report.is_none()) else { continue };
            let what = match (&watched.reason, words) {
                (Reason::Address, _) => hex(first),
                (Reason::Word { name, token }, Some(words)) if !words.is_being_defined(*token) => {
                    format!("{name} ({})", hex(first))
                }
                (Reason::Header { name }, Some(words)) if has_changed && has_lost_words(guest, words, &earlier) => {
                    format!("the header of {name} ({})", hex(first))
                }
                _ => continue,
            };
            let now = earlier.iter().map(|&(address, _)| guest.arena().bytes()[address as usize]);
            report = Some(match has_changed {
                true => format!("{what} was changed from {} to {}", show(earlier.iter().map(|it| it.1)), show(now)),
                false => format!("{what} was overwritten with the same {}", show(now)),
            });
        }
        report
    }
}

/// Whether the dictionary had a word with these bytes that it lacks now. Flags are changed on purpose.
fn has_lost_words(guest: &mut dyn Guest, words: &Words, earlier: &[(u32, u8)]) -> bool {
    let list = |guest: &dyn Guest| -> HashSet<(u32, Vec<u8>)> {
        words.dialect.dictionary(guest).entries.iter().map(|entry| (entry.token, entry.name.to_vec())).collect()
    };
    let mut bytes = earlier.to_vec();
    let mut exchange = |guest: &mut dyn Guest| {
        let memory = guest.arena_mut().split().0;
        bytes.iter_mut().for_each(|(address, byte)| std::mem::swap(&mut memory[*address as usize], byte));
    };
    exchange(guest);
    let before = list(guest);
    exchange(guest);
    !before.is_subset(&list(guest))
}

fn show(bytes: impl ExactSizeIterator<Item = u8>) -> String {
    const MOST_SHOWN: usize = 8;
    let more = if bytes.len() > MOST_SHOWN { " .." } else { "" };
    bytes.take(MOST_SHOWN).map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ") + more
}
