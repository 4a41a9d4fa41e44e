//! Finds and names the words of a VM.

use crate::dialect::{Entry, System, printable};
use crate::isa::{hex, parse_address};
use crate::{Error, Vm};

impl<'a> System<'a> {
    pub fn of(vm: &'a Vm) -> Result<Self, Error> {
        let (dialect, guest) = (vm.dialect().ok_or(Error::NoPrompt)?, vm.guest());
        dialect.check_dictionary(guest)?;
        Ok(Self::new(dialect, guest, vm.isa()))
    }

    /// Of several names for one word, the first.
    pub fn word_at(&self, token: u32) -> Option<&Entry<'a>> {
        self.dictionary.entries.iter().rfind(|entry| entry.token == token)
    }

    /// `DUP`, or `DUP+3` for an address inside that word.
    pub fn locate(&self, address: u32) -> Option<String> {
        let entry = self.word_at(address).or_else(|| self.dictionary.containing(address))?;
        Some(match address - entry.token {
            0 => printable(&entry.name),
            offset => format!("{}+{offset}", printable(&entry.name)),
        })
    }

    /// The word of this name, or the nameless one at an address such as `$1a2b`.
    pub fn find(&self, name: &str) -> Result<Entry<'a>, Error> {
        const LONGEST_NAMELESS: u32 = 0x1000;
        let address = parse_address(name);
        let at_address = || {
            let token = address.filter(|&address| (address as usize) < self.memory.0.len())?;
            let end = self.dictionary.containing(token).map_or(token + LONGEST_NAMELESS, |entry| entry.body.end);
            Some(self.word_at(token).cloned().unwrap_or_else(|| Entry::nameless(token..end)))
        };
        self.dictionary.find(name).cloned().or_else(at_address).ok_or_else(|| {
            let guess = self.dictionary.suggest(name).map(|guess| format!(" (did you mean {guess}?)"));
            Error::unusable(format!("there is no word {name}{}", guess.unwrap_or_default()))
        })
    }
}

/// What a word is called in listings and profiles.
pub(super) fn title(entry: &Entry) -> String {
    if entry.name.is_empty() { hex(entry.token) } else { printable(&entry.name) }
}
