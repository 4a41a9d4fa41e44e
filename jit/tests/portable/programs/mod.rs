//! Random programs, full of what compiled code finds hard.

use std::ops::Range;

use forthwith_runtime::cvm::Op::{self, *};
use forthwith_runtime::cvm::{Image, Layout, Revision};

use crate::assembler::Item::{Call, Do, Inline, Number};
use crate::assembler::{Assembler, Item, Thread, Word};
use crate::choices::Choices;

/// Variables and an array share these bytes, so that stores to one are seen through the other.
const DATA: u16 = 0x8000;
const DATA_MASK: u16 = 0x1f;
const ROUNDS: u16 = 0x8100;
const RECURSIONS: u16 = 0x8102;

/// Operations with how many cells they take and leave.
#[rustfmt::skip]
const PLAIN: &[(Op, i32, i32)] = &[
    (Dup, 1, 2), (Drop, 1, 0), (Swap, 2, 2), (Over, 2, 3), (Rot, 3, 3), (RotBack, 3, 3), (Add, 2, 1), (Subtract, 2, 1),
    (Multiply, 2, 1), (And, 2, 1), (Or, 2, 1), (Xor, 2, 1), (Not, 1, 1), (Equal, 2, 1), (Less, 2, 1), (Increment, 1, 1),
    (Decrement, 1, 1), (ShiftLeft, 1, 1), (ShiftRight, 1, 1), (ShiftLeft8, 1, 1), (ShiftRight8, 1, 1), (Crc16, 2, 1),
    (PushCarry, 0, 1), (ReplaceWithCarry, 1, 1), (TestZero, 1, 1), (SelectZero, 0, 0), (SelectCarry, 0, 0),
    (InvertSelection, 0, 0), (FirstOfR, 0, 1), (ParameterDepth, 0, 1), (ReturnDepth, 0, 1), (ReturnPointer, 0, 1),
];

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
pub fn generate(revision: Revision, choices: &mut Choices, rounds: u16) -> Image {
    let mut generator = Generator::new(revision, choices);
    generator.define(2..6, Generator::word);
    generator.finish(rounds)
}

/// The same with words of any bytes, which keep no stack in balance.
pub fn generate_raw(revision: Revision, choices: &mut Choices, rounds: u16) -> Image {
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
    fn finish(mut self, rounds: u16) -> Image {
        let last = *self.words.last().expect("there are words");
        self.asm.header(b"ab", 0);
        let named = self.asm.place(&[0]);
        let current = if self.asm.revision == Revision::Y2023 { 0xfe02 } else { 0xfe72 };
        let round = [Number(ROUNDS), Do(Fetch), Number(1), Do(Add), Do(Dup), Number(ROUNDS), Do(Store)];
        let finished = self.asm.branch_over(BranchIfZero, &[Do(Bye)]);
        let check = [Do(Dup), Number(rounds), Do(And), Number(rounds), Do(Xor), Do(Not), finished];
        let body = [&round[..], &check, &[Call(last), Do(Xor)]].concat();
        let forever = self.asm.branch_back(&body, Branch);
        let main = self.asm.colon(&[Number(named), Number(current), Do(Store), Number(5), Number(6), forever]);
        self.asm.finish(main)
    }

    fn word(&mut self) -> Word {
        if self.choices.u8(..5) == 0 {
            return self.recursive_word();
        }
        let body: Vec<_> = (0..self.choices.usize(1..4)).flat_map(|_| self.balanced(2)).collect();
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

    /// Calls itself twice on a quarter of its runs.
    fn recursive_word(&mut self) -> Word {
        let [before, between] = [self.balanced(0), self.balanced(0)];
        self.asm.recursive(|asm, itself| {
            let count = [Number(RECURSIONS), Do(Fetch), Number(1), Do(Add), Do(Dup), Number(RECURSIONS), Do(Store)];
            let calls = asm.branch_over(BranchIfZero, &[&[Call(itself)], &between[..], &[Call(itself)]].concat());
            [&before[..], &count, &[Number(3), Do(And), Do(Not), calls]].concat()
        })
    }

    /// Statements that take one cell and leave one, and fit in half a branch.
    fn balanced(&mut self, nesting: u8) -> Vec<Item> {
        loop {
            let (mut items, mut depth) = (Vec::new(), 1);
            for _ in 0..self.choices.usize(1..5) {
                let (statement, takes, leaves) = self.statement(nesting);
                while depth < takes {
                    items.push(self.operand(depth));
                    depth += 1;
                }
                items.extend(statement);
                depth += leaves - takes;
            }
            items.extend((1..depth).map(|_| Do([Add, Xor][self.choices.usize(..2)])));
            items.extend((depth..1).map(|_| Number(1)));
            if self.asm.thread(&items).0.len() <= [44, 104, 400][usize::from(nesting)] {
                return items;
            }
        }
    }

    fn operand(&mut self, depth: i32) -> Item {
        match self.choices.u8(..4) {
            0 if depth > 0 => Do(Dup),
            1 => Inline(self.asm.thread(&[Number(ROUNDS), Do(Fetch)])),
            _ => Number(self.number()),
        }
    }

    fn number(&mut self) -> u16 {
        [0, 1, 2, 8, 0xff, 0x7fff, 0x8000, 0xffff, self.choices.u16(..), self.choices.u16(..20)]
            [self.choices.usize(..10)]
    }

    fn statement(&mut self, nesting: u8) -> (Vec<Item>, i32, i32) {
        if self.choices.u32(..self.recklessness) == 0 {
            return (self.reckless(), 1, 1);
        }
        let variable = Number(DATA + self.choices.u16(..8));
        let element = [Number(DATA_MASK), Do(And), Number(DATA), Do(Add)];
        let (fetch, store) = self.choices.pick(&[(Fetch, Store), (FetchByte, StoreByte)]);
        let word = self.choices.pick(&self.words);
        match self.choices.u8(..if nesting > 0 { 34 } else { 21 }) {
            0..=4 => {
                let (op, takes, leaves) = self.plain();
                (vec![Do(op)], takes, leaves)
            }
            5 => (vec![Number(self.number().max(1)), Do(DivMod)], 1, 2),
            6 => (vec![variable, Do(fetch)], 0, 1),
            7 => (vec![variable, Do(store)], 1, 0),
            8 => ([&element[..], &[Do(fetch)]].concat(), 1, 1),
            9 => ([&element[..], &[Do(store)]].concat(), 2, 0),
            10 => (vec![Call(self.value)], 0, 1),
            11 | 12 => (vec![Call(word)], 1, 1),
            13 if self.choices.bool() => {
                // The table's later entries come into use when the code has been compiled for the earlier ones.
                let words = [(); 4].map(|()| self.choices.pick(&self.words));
                let table = self.asm.place(&words.map(u16::to_le_bytes).concat());
                let phase =
                    [Number(ROUNDS), Do(Fetch), Number(512), Do(DivMod), Do(Swap), Do(Drop), Number(4), Do(And)];
                (
                    [
                        &[Do(Dup), Number(2), Do(And)],
                        &phase[..],
                        &[Do(Or), Number(table), Do(Add), Do(Fetch), Do(Execute)],
                    ]
                    .concat(),
                    1,
                    1,
                )
            }
            13 => {
                let other = self.choices.pick(&self.words);
                let choice = self.asm.if_else(&[Number(word)], &[Number(other)]);
                (vec![Do(Dup), Number(1), Do(And), choice, Do(Execute)], 1, 1)
            }
            14 => (self.patch(), 1, 1),
            15 => (self.return_trick(), 1, 1),
            16 => self.stack_access(),
            17 => self.service(),
            18 if self.asm.has(DupIfNonzero) => {
                let if_nonzero = self.asm.if_else(&[Call(word)], &[Number(4)]);
                (vec![Number(3), Do(And), Do(DupIfNonzero), if_nonzero], 1, 1)
            }
            18 | 19 if self.asm.revision != Revision::Y2021 => self.random_bytecode(),
            20 if self.asm.revision == Revision::Y2023 => {
                (vec![Number(1), Number(0xfe18), Do(StoreByte), Call(self.value)], 1, 0)
            }
            18..=20 => (vec![Do(Dup), Do(ToR), Call(word), Do(FromR)], 1, 2),
            21..=24 => {
                let (if_true, if_false) = (self.balanced(0), self.balanced(0));
                let mask = self.choices.pick(&[1, 6, 0x3ff, 0x0800]);
                (vec![Number(mask), Do(And), self.asm.if_else(&if_true, &if_false)], 2, 1)
            }
            28..=30 => (self.indexed_loop(), 1, 1),
            31..=33 => (self.tested_index(), 2, 1),
            25 => {
                // Each loop changes the depth, and the second undoes the first.
                let count = self.choices.u16(1..20);
                (vec![self.asm.times(count, &[Do(Dup), Call(self.words[0])]), self.asm.times(count, &[Do(Add)])], 1, 1)
            }
            _ => {
                let body = self.balanced(nesting - 1);
                (vec![self.asm.times(self.choices.u16(1..5), &body)], 1, 1)
            }
        }
    }

    /// `x index -- x`: a fetch or a store whose address may wrap, or run into the stacks.
    fn indexed_access(&mut self) -> Vec<Item> {
        let mut items = vec![Number(self.choices.pick(&[0, 0, 1, 0xffff])), Do(Add)];
        items.extend(self.choices.bool().then_some([Do(Dup), Do(Add)]).into_iter().flatten());
        let (fetch, store) = self.choices.pick(&[(Fetch, Store), (FetchByte, StoreByte)]);
        items.extend(match self.choices.u8(..3) {
            0 => vec![Number(DATA - 2), Do(Add), Do(Over), Do(Swap), Do(store)],
            _ => vec![Number(self.choices.pick(&[DATA, DATA, 2, 0xfef8, 0xfffe])), Do(Add), Do(fetch), Do(Add)],
        });
        items
    }

    /// A loop whose counter, on either stack, goes up or down and is used as an index.
    fn indexed_loop(&mut self) -> Vec<Item> {
        let access = self.indexed_access();
        if self.choices.bool() {
            return vec![self.asm.times(self.choices.u16(1..9), &[&[Do(FirstOfR)], &access[..]].concat())];
        }
        let (start, step, end) =
            self.choices.pick(&[(0, 1, 4), (0xfffc, 1, 2), (4, 0xffff, 0), (5, 0xffff, 2), (2, 0xffff, 0xfffe)]);
        let first = if self.choices.bool() {
            vec![Number(start)]
        } else {
            vec![Do(Dup), Number(1), Do(And), Number(start), Do(Add)]
        };
        let round = [&[Do(Dup), Do(ToR)], &access[..], &[Do(FromR), Number(step), Do(Add)]].concat();
        let has_ended = [Do(Dup), Number(end), Do(Subtract), Do(Not)];
        [&first[..], &[self.asm.branch_back(&[&round[..], &has_ended].concat(), BranchIfZero), Do(Drop)]].concat()
    }

    /// An index that is used only once it has been compared with a limit.
    fn tested_index(&mut self) -> Vec<Item> {
        let less = if self.asm.has(Less) { vec![Do(Less)] } else { vec![Do(Subtract), Do(ReplaceWithCarry)] };
        let (access, limit) = (self.indexed_access(), Number(self.choices.pick(&[1, 9, 0x8000])));
        let (operands, choice) = match self.choices.bool() {
            true => ([Do(Dup), limit], self.asm.if_else(&access, &[Do(Add)])),
            false => ([limit, Do(Over)], self.asm.if_else(&[Do(Add)], &access)),
        };
        [&[Number(self.choices.pick(&[0xf, 0x800f])), Do(And)], &operands[..], &less, &[choice]].concat()
    }

    fn plain(&mut self) -> (Op, i32, i32) {
        loop {
            let choice = self.choices.pick(PLAIN);
            if self.asm.has(choice.0) {
                return choice;
            }
        }
    }

    /// Runs `items` in some rounds only, so that the code has time to get hot.
    fn sometimes(&mut self, items: &[Item]) -> Vec<Item> {
        let mask = self.choices.pick(&[0, 0x7, 0xff, 0x3ff]);
        vec![Number(ROUNDS), Do(Fetch), Number(mask), Do(And), Do(Not), self.asm.branch_over(BranchIfZero, items)]
    }

    /// Stores into code, at a constant address or a computed one.
    fn patch(&mut self) -> Vec<Item> {
        let (address, [first, second]) = self.choices.pick(&self.patches);
        let content = [Do(Dup), Number(1), Do(And), Number(first ^ second), Do(Multiply), Number(first), Do(Xor)];
        let hidden = if self.choices.bool() { vec![Number(0x9000), Do(Fetch), Do(Add)] } else { Vec::new() };
        let word = self.asm.colon(&[&content[..], &[Number(address)], &hidden, &[Do(Store)]].concat());
        self.sometimes(&[Call(word)])
    }

    fn return_trick(&mut self) -> Vec<Item> {
        let skip = [Do(FromR), Number(2), Do(Add), Do(ToR)];
        let (inner, skipped) = (self.choices.pick(&self.words), Call(self.words[0]));
        match self.choices.u8(..4) {
            0 => {
                let literal = self.asm.colon(&[&[Do(FirstOfR), Do(Fetch)], &skip[..]].concat());
                vec![Call(literal), Inline(Thread(self.number().to_le_bytes().into())), Do(Add)]
            }
            1 => {
                let maybe = self.asm.branch_over(BranchIfZero, &[Do(FromR), Do(Drop)]);
                let leaves_caller = self.asm.colon(&[Do(Dup), Number(2), Do(And), maybe]);
                vec![Call(self.asm.colon(&[Call(leaves_caller), Call(inner)]))]
            }
            choice => {
                // Through EXECUTE of a variable, the callee cannot be inlined, and changes an address that was.
                let maybe = self.asm.branch_over(BranchIfZero, &[&[Do(FromR)], &skip[..], &[Do(ToR)]].concat());
                let meddler = self.asm.colon(&[Do(Dup), Number(4), Do(And), maybe]);
                let pointer = self.asm.place(&meddler.to_le_bytes());
                let call =
                    if choice == 2 { vec![Call(meddler)] } else { vec![Number(pointer), Do(Fetch), Do(Execute)] };
                vec![Call(self.asm.colon(&call)), skipped]
            }
        }
    }

    /// Fetches or stores the second cell of the stack through its address.
    fn stack_access(&mut self) -> (Vec<Item>, i32, i32) {
        let second = match self.asm.revision {
            Revision::Y2021 => vec![Do(ParameterPointer), Number(2), Do(Add)],
            _ => vec![Number(Layout::PARAMETER_BASE + 4), Do(ParameterDepth), Do(Dup), Do(Add), Do(Subtract)],
        };
        match self.choices.u8(..3) {
            0 => ([&second[..], &[Do(Store)]].concat(), 2, 1),
            1 => (vec![Number(Layout::PARAMETER_BASE - 2), Do(Fetch)], 1, 2),
            _ => ([&second[..], &[Do(Fetch)]].concat(), 2, 3),
        }
    }

    fn service(&mut self) -> (Vec<Item>, i32, i32) {
        let [from, to] = [(); 2].map(|()| Number(DATA + self.choices.u16(..12)));
        let count = Number(self.choices.u16(..9));
        match self.choices.pick(&[Move, MoveDown, Fill, Compare, Find]) {
            op if !self.asm.has(op) => (vec![Number(0), Do(PortOut)], 1, 0),
            Fill => (vec![to, count, Do(Rot), Do(Fill)], 1, 0),
            Compare => (vec![from, to, count, Do(Compare)], 0, 1),
            Find => {
                let found = self.asm.if_else(&[], &[Number(2)]);
                (vec![Number(1), Do(And), Number(self.names), Do(Add), Number(2), Do(Find), found], 1, 1)
            }
            op => (vec![from, to, count, Do(op)], 0, 0),
        }
    }

    /// A word of bytecode, with a branch or a loop on the machine that has them.
    fn random_bytecode(&mut self) -> (Vec<Item>, i32, i32) {
        let (mut code, mut depth, mut takes) = (Vec::new(), 0, 0);
        for _ in 0..self.choices.usize(1..6) {
            let (op, pops, pushes) = match self.choices.u8(..4) {
                0 => self.choices.pick(&[
                    (PushVariable, 0, 1),
                    (PopVariable, 1, 0),
                    (IncrementVariable, 0, 0),
                    (DecrementVariable, 0, 0),
                ]),
                _ => self.plain(),
            };
            if self.asm.has(op) {
                let has_operand = matches!(op, PushVariable | PopVariable | IncrementVariable | DecrementVariable);
                code.extend(if has_operand {
                    self.asm.with_operand(op, DATA + self.choices.u16(..8))
                } else {
                    self.asm.code(op)
                });
                takes = takes.max(pops - depth);
                depth += pushes - pops;
            }
        }
        if self.asm.has(JumpIfSelected) {
            let ops = |ops: &[Op]| ops.iter().flat_map(|&op| self.asm.code(op)).collect::<Vec<_>>();
            code.extend(match self.choices.bool() {
                true => [ops(&[JumpIfSelected]), vec![2], ops(&[Increment])].concat(),
                false => [ops(&[ShiftRight, SelectCarry, JumpIfSelected]), vec![-3i8 as u8]].concat(),
            });
            takes = takes.max(1 - depth);
        }
        (vec![Call(self.asm.bytecode(&code))], takes, takes + depth)
    }

    /// Underflow or overflow in mid-loop, division by zero, a wild jump, or bytes that mean anything.
    fn reckless(&mut self) -> Vec<Item> {
        let count = self.choices.u16(1..200);
        let counter = Number(DATA + 2);
        let noted = [counter.clone(), Do(Fetch), Number(1), Do(Add), counter, Do(Store)];
        let items = match self.choices.u8(..8) {
            0 => vec![self.asm.times(count, &[&noted[..], &[Do(Drop)]].concat())],
            1 => vec![self.asm.times(count, &[&noted[..], &[Do(Dup)]].concat())],
            2 => vec![Call(self.asm.recursive(|_, itself| [&noted[..], &[Call(itself)]].concat()))],
            3 => vec![self.asm.branch_back(&[&noted[..], &[Do(FromR), Do(Drop)]].concat(), Branch)],
            4 => vec![Do(Dup), Number(3), Do(And), Do(DivMod), Do(Add)],
            5 => vec![Number(self.choices.u16(..self.asm.here())), Do(Execute)],
            6 => vec![Do(self.choices.pick(&[Rot, Add, Quit, Abort]))],
            _ => vec![Call(self.raw_bytecode(12))],
        };
        let word = self.asm.colon(&items);
        self.sometimes(&[Call(word)])
    }
}
