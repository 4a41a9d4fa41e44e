//! Random programs, full of what compiled code finds hard.

mod loops;
mod statements;
mod tricks;

use std::ops::Range;

use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::{Image, Revision};

use crate::assembler::Item::{Call, Do, Inline, Number};
use crate::assembler::{Assembler, Thread, Word};
use crate::choices::Choices;
use crate::listing::listing;

/// Variables and an array share these bytes, so that stores to one are seen through the other.
const DATA: u16 = 0x8000;
const DATA_MASK: u16 = 0x1f;
const BUFFER: u16 = 0xa000;
const ROUNDS: u16 = 0x8100;
const RECURSIONS: u16 = 0x8102;

pub struct Program {
    pub image: Image,
    pub listing: String,
}

/// Every word takes one cell and leaves one, unless it misbehaves on purpose.
struct Generator<'a> {
    choices: &'a mut Choices,
    asm: Assembler,
    words: Vec<Word>,
    /// Cells in code or in values, each with the contents that it may be given.
    patches: Vec<(u16, [u16; 2])>,
    value: Word,
    /// The address of a name that is in the dictionary, followed by one that is not.
    names: u16,
    /// One statement in this many does something that is likely to end in an error.
    recklessness: u32,
}

/// A program that calls a few words of well-formed statements, `rounds` times.
pub fn generate(revision: Revision, choices: &mut Choices, rounds: u16) -> Program {
    let mut generator = Generator::new(revision, choices);
    generator.define(1..5, Generator::word);
    generator.define(1..2, Generator::outermost_word);
    generator.finish(rounds)
}

/// The same with words of any bytes, which keep no stack in balance.
pub fn generate_raw(revision: Revision, choices: &mut Choices, rounds: u16) -> Program {
    let mut generator = Generator::new(revision, choices);
    generator.define(1..4, Generator::raw_word);
    generator.finish(rounds)
}

impl<'a> Generator<'a> {
    fn new(revision: Revision, choices: &'a mut Choices) -> Self {
        let recklessness = choices.pick(&[8, 30, 1000]);
        let mut asm = Assembler::new(revision);
        let (value, names) = (asm.value(choices.u16(..)), asm.place(b"abc"));
        let mut generator = Self { choices, asm, words: Vec::new(), patches: Vec::new(), value, names, recklessness };
        generator.define_patchable_words();
        generator
    }

    fn define(&mut self, count: Range<usize>, make: fn(&mut Self) -> Word) {
        for _ in 0..self.choices.usize(count) {
            let word = make(self);
            self.words.push(word);
        }
    }

    fn define_patchable_words(&mut self) {
        let asm = &mut self.asm;
        let body = asm.body_offset();
        let [add, xor] = [Add, Xor].map(|op| asm.primitive(op));
        let literal = asm.colon(&[Number(7), Do(Add)]);
        let operation = asm.colon(&[Number(9), Do(Xor)]);
        let pointer = asm.place(&literal.to_le_bytes());
        let behaviour = asm.colon(&[Do(Fetch), Do(Add)]);
        let does = asm.does(behaviour, 3);
        self.words = vec![literal, operation, asm.indirect_alias(pointer), does];
        self.patches = vec![
            (literal + body + 2, [7, 0x1234]),
            (operation + body + 4, [xor, add]),
            (pointer, [literal, operation]),
            (self.value + body, [1, 600]),
        ];
    }

    /// Calls the last word in each round, and goes on counting after an error.
    fn finish(mut self, rounds: u16) -> Program {
        let last = *self.words.last().expect("there are words");
        self.asm.header(b"ab", 0);
        let named = self.asm.place(&[0]);
        let current = self.asm.revision.usual_current();
        let round = [Number(ROUNDS), Do(Fetch), Number(1), Do(Add), Do(Dup), Number(ROUNDS), Do(Store)];
        let finished = self.asm.branch_over(BranchIfZero, &[Do(Bye)]);
        let check = [Do(Dup), Number(rounds), Do(And), Number(rounds), Do(Xor), Do(Not), finished];
        let body = [&round[..], &check, &[Call(last), Do(Xor)]].concat();
        let forever = self.asm.branch_back(&body, Branch);
        let main = self.asm.colon(&[Number(named), Number(current), Do(Store), Number(5), Number(6), forever]);
        Program { listing: listing(&self.asm), image: self.asm.finish(main) }
    }

    fn word(&mut self) -> Word {
        match self.choices.u8(..12) {
            5 => return self.block_move_word(),
            0 => return self.recursive_word(),
            1 => return self.tree_word(),
            2 | 3 => return self.array_word(),
            4 => return self.contradictory_word(),
            _ => {}
        }
        let body: Vec<_> = (0..self.choices.usize(1..4)).flat_map(|_| self.balanced(2)).collect();
        self.asm.colon(&body)
    }

    /// Calls the newest word, so that the rarer kinds run too.
    fn outermost_word(&mut self) -> Word {
        let newest = Call(*self.words.last().expect("there are words"));
        let patch = if self.choices.u8(..4) == 0 { self.patch() } else { Vec::new() };
        let body = [self.balanced(2), vec![newest, Call(self.choices.pick(&self.words))], patch].concat();
        self.asm.colon(&body)
    }

    /// A thread of bytecode words, numbers, calls and branches, any of which may be nonsense.
    fn raw_word(&mut self) -> Word {
        let mut items = vec![Do(Dup), Do(Dup), Do(Dup)];
        for _ in 0..self.choices.usize(1..24) {
            let item = match self.choices.u8(..8) {
                0 => Inline(Thread(vec![self.choices.u8(..)])),
                1 => Call(self.choices.pick(&self.words)),
                2 => {
                    let branch = self.asm.primitive(self.choices.pick(&[Branch, BranchIfZero]));
                    Inline(Thread([&branch.to_le_bytes()[..], &[self.choices.i8(-24..24) as u8]].concat()))
                }
                3 | 4 => Number(self.number()),
                _ => Call(self.raw_bytecode(8)),
            };
            items.push(item);
        }
        self.asm.colon(&items)
    }

    fn raw_bytecode(&mut self, size_limit: usize) -> Word {
        let code: Vec<_> = (0..self.choices.usize(1..size_limit)).map(|_| self.choices.u8(..73)).collect();
        self.asm.bytecode(&code)
    }
}
