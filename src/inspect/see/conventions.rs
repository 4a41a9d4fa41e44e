//! How one Forth lays out its words, and which of its routines read what follows their call.

use std::collections::HashMap;

use forthwith_runtime::Dialect;
use forthwith_runtime::cvm::Revision;

use super::of816;
use crate::inspect::isa::{Flow, Isa};
use crate::inspect::system::System;

pub(in crate::inspect) struct Conventions {
    pub(super) head: Head,
    /// The size of a thread's cells.
    pub cell: u32,
    /// By the address that a thread holds, or that code calls.
    pub(super) helpers: HashMap<u32, Helper>,
}

/// What a token points at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Head {
    Code,
    /// The byte before the code.
    Flags,
    TypeByte,
    CodePointer,
}

#[derive(Clone, Copy)]
pub(super) struct Helper {
    /// For one that has none in the dictionary.
    pub name: &'static str,
    pub follows: Follows,
}

/// What comes after the call of a helper.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Follows {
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
pub(super) enum Aim {
    /// A signed distance of this many bytes, from its own address.
    Distance(u32),
    Address,
    AddressLessOne,
}

impl Conventions {
    /// Helpers are found from the guest's own words, so that a rebuilt image serves as well as the usual one.
    pub fn learn(system: &System) -> Self {
        let (head, cell) = match system.dialect {
            Dialect::CollapseOs2020 => (Head::CodePointer, 2),
            Dialect::CollapseOs2021 => (Head::TypeByte, 2),
            Dialect::CollapseOs2022 | Dialect::CollapseOs2023 | Dialect::Liara | Dialect::Stc816 => (Head::Code, 2),
            Dialect::Of816 | Dialect::Dtc816 => (Head::Flags, 4),
        };
        let mut conventions = Self { head, cell, helpers: HashMap::new() };
        match system.dialect {
            Dialect::CollapseOs2020 => conventions.learn_collapse_2020(system),
            Dialect::CollapseOs2021 | Dialect::CollapseOs2022 | Dialect::CollapseOs2023 => {
                conventions.learn_collapse(system);
            }
            Dialect::Of816 => of816::learn(&mut conventions, system),
            Dialect::Liara => conventions.learn_liara(system),
            Dialect::Dtc816 => conventions.learn_dtc816(system),
            Dialect::Stc816 => {}
        }
        conventions
    }

    pub(super) fn add(&mut self, address: impl Into<Option<u32>>, name: &'static str, follows: Follows) {
        self.helpers.extend(address.into().map(|address| (address, Helper { name, follows })));
    }

    fn add_words(&mut self, system: &System, words: &[(&'static str, Follows)]) {
        words.iter().for_each(|&(name, follows)| self.add(system.token(name), name, follows));
    }

    /// With direct threading, each colon definition starts by calling the same routine.
    pub fn add_nest(&mut self, system: &System) {
        let code = system.token("IF").map(|token| token + u32::from(self.head == Head::Flags));
        if let Some(Flow::Call(routine)) = code.map(|code| system.instruction(code).flow) {
            self.add(routine, "nest", Follows::Thread);
        }
    }

    fn learn_collapse(&mut self, system: &System) {
        let aim = Aim::Distance(1);
        self.add_words(system, &[("EXIT", Follows::Nothing), ("(br)", Follows::Jump(aim))]);
        self.add_words(system, &["(?br)", "(loop)", "(next)"].map(|name| (name, Follows::Branch(aim))));
        self.add_words(system, &[("(b)", Follows::Number(1)), ("(n)", Follows::Number(2))]);
        self.add_words(system, &[("(s)", Follows::CountedText(1))]);
        if self.head == Head::Code {
            self.add_nest(system);
            // `DOES>` starts with a call, `(n)` and the word that it compiles, which code follows.
            let literal = system.token("DOES>").map(|token| token + system.instruction(token).size + 2);
            self.add(literal.map(|address| system.memory.cell(address)), "(does>)", Follows::Code);
        }
        if let Isa::Bytecode(revision @ (Revision::Y2022 | Revision::Y2023)) = system.isa {
            for (offset, name) in [(0, "next"), (2, "does"), (3, "value")] {
                self.add(revision.next_address().map(|next| u32::from(next) + offset), name, Follows::Data);
            }
        }
    }

    fn learn_collapse_2020(&mut self, system: &System) {
        let aim = Aim::Distance(2);
        self.add_words(system, &[("EXIT", Follows::Nothing), ("(br)", Follows::Jump(aim))]);
        self.add_words(system, &[("(?br)", Follows::Branch(aim))]);
        // Its two literals have no names, but fixed addresses.
        self.add(0x20, "(number)", Follows::Number(2));
        self.add(0x22, "(string)", Follows::ZeroEndedText);
        // A code pointer is to a table of jumps, or to where they lead.
        let kinds = [
            (0x0b, "cell", Follows::Data),
            (0x0e, "colon", Follows::Thread),
            (0x17, "native", Follows::Code),
            (0x3f, "does", Follows::Data),
        ];
        for (jump, name, follows) in kinds {
            self.add(jump, name, follows);
            self.add(system.instruction(jump).flow.target(), name, follows);
        }
    }

    fn learn_dtc816(&mut self, system: &System) {
        let aim = Aim::AddressLessOne;
        self.add_nest(system);
        self.add_words(system, &[("EXIT", Follows::Nothing), ("(LIT)", Follows::Number(4))]);
        self.add_words(system, &[("(BRANCH)", Follows::Jump(aim))]);
        self.add_words(system, &["(0BRANCH)", "(LOOP)", "(+LOOP)"].map(|name| (name, Follows::Branch(aim))));
    }

    /// A word that compiles a call of a helper pushes its address with `pea`.
    fn learn_liara(&mut self, system: &System) {
        let helpers = [
            ("literal", 0, "literal", Follows::Number(2)),
            ("sliteral", 0, "string", Follows::TextReference),
            ("branch", 0, "branch", Follows::Jump(Aim::Address)),
            ("0branch", 0, "0branch", Follows::Branch(Aim::Address)),
            ("does>", 0, "(does>)", Follows::Rest),
            ("does>", 1, "does", Follows::Rest),
        ];
        for (compiler, index, name, follows) in helpers {
            let code = system.token(compiler).map(|token| system.start_of_routine(token)).unwrap_or_default();
            let mut pushes = code.iter().filter(|(_, instruction)| instruction.mnemonic() == "pea");
            self.add(pushes.nth(index).and_then(|(_, instruction)| instruction.operand), name, follows);
        }
    }
}
