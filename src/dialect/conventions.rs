//! How one Forth lays out its words, and which of its routines read what follows their call.

use std::collections::HashMap;

use super::System;
use crate::isa::Flow;

pub(crate) struct Conventions {
    pub head: Head,
    /// The size of a thread's cells.
    pub cell: u32,
    /// By the address that a thread holds, or that code calls.
    pub helpers: HashMap<u32, Helper>,
}

/// What a token points at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Head {
    /// Code, which in a colon definition is a call that a thread follows.
    Code,
    /// Code, in a Forth that has no threads.
    Subroutine,
    /// The byte before the code.
    Flags,
    TypeByte,
    CodePointer,
}

#[derive(Clone, Copy)]
pub(crate) struct Helper {
    /// For one that has none in the dictionary.
    pub name: &'static str,
    pub follows: Follows,
}

/// What comes after the call of a helper.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Follows {
    /// More of the same thread or code.
    Rest,
    /// Nothing that runs next.
    Nothing,
    Thread,
    Code,
    Data,
    /// Of this many bytes.
    Number(u32),
    Branch(Aim),
    /// A branch that is always taken.
    Jump(Aim),
    /// Text after a count of this many bytes.
    CountedText(u32),
    ZeroEndedText,
    /// The address and the length of some text.
    TextReference,
}

/// How a branch gives its target.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// A signed distance of this many bytes, from its own address.
    Distance(u32),
    Address,
    AddressLessOne,
}

impl Conventions {
    pub(super) fn new(head: Head, cell: u32) -> Self {
        Self { head, cell, helpers: HashMap::new() }
    }

    pub fn is_threaded(&self) -> bool {
        self.head != Head::Subroutine
    }

    pub(super) fn add(&mut self, address: impl Into<Option<u32>>, name: &'static str, follows: Follows) {
        self.helpers.extend(address.into().map(|address| (address, Helper { name, follows })));
    }

    pub(super) fn add_words(&mut self, system: &System, words: &[(&'static str, Follows)]) {
        words.iter().for_each(|&(name, follows)| self.add(system.token(name), name, follows));
    }

    /// With direct threading, each colon definition starts by calling the same routine.
    pub(super) fn add_nest(&mut self, system: &System) {
        let code = system.token("IF").map(|token| token + u32::from(self.head == Head::Flags));
        if let Some(Flow::Call(routine)) = code.map(|code| system.instruction(code).flow) {
            self.add(routine, "nest", Follows::Thread);
        }
    }
}
