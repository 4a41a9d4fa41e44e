//! A Forth at rest: its memory, its words and its instruction set.

use forthwith_runtime::Dialect;

use super::isa::{Instruction, Isa, Widths, hex};
use crate::dialect::{Dictionary, Entry, Memory, printable};
use crate::{Error, Vm};

pub(super) struct System<'a> {
    pub dictionary: Dictionary<'a>,
    pub memory: Memory<'a>,
    pub isa: Isa,
    pub dialect: Dialect,
}

impl<'a> System<'a> {
    pub fn of(vm: &'a Vm) -> Result<Self, Error> {
        let (dictionary, forth) = vm.dictionary().zip(vm.guest().forth()).ok_or(Error::NoPrompt)?;
        Ok(Self { dictionary, memory: Memory::of(vm.guest()), isa: Isa::of(vm.machine()), dialect: forth.dialect })
    }

    /// The token of the system's own word of this name.
    pub fn token(&self, name: &str) -> Option<u32> {
        self.dictionary.original(name).map(|entry| entry.token)
    }

    /// Of several names for one word, the first.
    pub fn word_at(&self, token: u32) -> Option<&Entry<'a>> {
        self.dictionary.entries.iter().rfind(|entry| entry.token == token)
    }

    /// `DUP`, or `DUP+3` for an address inside that word.
    pub fn locate(&self, address: u32) -> Option<String> {
        let entry = self.word_at(address).or_else(|| self.dictionary.containing(address))?;
        Some(match address - entry.token {
            0 => printable(entry.name),
            offset => format!("{}+{offset}", printable(entry.name)),
        })
    }

    /// The word of this name, or the nameless one at an address such as `$1a2b`.
    pub fn find(&self, name: &str) -> Result<Entry<'a>, Error> {
        const LONGEST_NAMELESS: u32 = 0x1000;
        let address = name.strip_prefix('$').and_then(|digits| u32::from_str_radix(digits, 16).ok());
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

    pub fn instruction(&self, address: u32) -> Instruction {
        self.isa.decode(self.memory, address, &mut Widths::default())
    }

    /// The first instructions of a routine with their addresses, up to one that does not go on.
    pub fn start_of_routine(&self, address: u32) -> Vec<(u32, Instruction)> {
        const MOST: usize = 64;
        let (mut instructions, mut address, mut widths) = (Vec::new(), Some(address), Widths::default());
        while let Some(here) = address.filter(|_| instructions.len() < MOST) {
            let instruction = self.isa.decode(self.memory, here, &mut widths);
            address = instruction.flow.goes_on().then_some(here + instruction.size);
            instructions.push((here, instruction));
        }
        instructions
    }
}

/// What a word is called in listings and profiles.
pub(super) fn title(entry: &Entry) -> String {
    if entry.name.is_empty() { hex(entry.token) } else { printable(entry.name) }
}
