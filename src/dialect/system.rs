//! A Forth at rest: its memory, its words and its instruction set.

use forthwith_runtime::Guest;

use super::{Conventions, Dialect, Dictionary};
use crate::isa::{Instruction, Isa, Widths};
use crate::memory::Memory;

pub(crate) struct System<'a> {
    pub dictionary: Dictionary<'a>,
    pub memory: Memory<'a>,
    pub isa: Isa,
    pub dialect: &'a dyn Dialect,
    pub guest: &'a dyn Guest,
}

impl<'a> System<'a> {
    pub fn new(dialect: &'a dyn Dialect, guest: &'a dyn Guest, isa: Isa) -> Self {
        Self { dictionary: dialect.dictionary(guest), memory: Memory::of(guest), isa, dialect, guest }
    }
}

impl System<'_> {
    pub fn conventions(&self) -> Conventions {
        self.dialect.conventions(self)
    }

    /// The token of the system's own word of this name.
    pub fn token(&self, name: &str) -> Option<u32> {
        self.dictionary.original(name).map(|entry| entry.token)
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
