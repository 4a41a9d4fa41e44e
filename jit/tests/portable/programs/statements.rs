//! Well-formed statements, each with the cells that it takes and leaves.

use forthwith_runtime::cvm::Op::{self, *};
use forthwith_runtime::cvm::Revision;

use super::{DATA, DATA_MASK, Generator, ROUNDS};
use crate::assembler::Item::{self, Call, Do, Inline, Number};

/// Operations with how many cells they take and leave.
#[rustfmt::skip]
const PLAIN: &[(Op, i32, i32)] = &[
    (Dup, 1, 2), (Drop, 1, 0), (Swap, 2, 2), (Over, 2, 3), (Rot, 3, 3), (RotBack, 3, 3), (Add, 2, 1), (Subtract, 2, 1),
    (Multiply, 2, 1), (And, 2, 1), (Or, 2, 1), (Xor, 2, 1), (Not, 1, 1), (Equal, 2, 1), (Less, 2, 1), (Increment, 1, 1),
    (Decrement, 1, 1), (ShiftLeft, 1, 1), (ShiftRight, 1, 1), (ShiftLeft8, 1, 1), (ShiftRight8, 1, 1), (Crc16, 2, 1),
    (PushCarry, 0, 1), (ReplaceWithCarry, 1, 1), (TestZero, 1, 1), (SelectZero, 0, 0), (SelectCarry, 0, 0),
    (InvertSelection, 0, 0), (FirstOfR, 0, 1), (ParameterDepth, 0, 1), (ReturnDepth, 0, 1), (ReturnPointer, 0, 1),
];

impl Generator<'_> {
    /// Statements that take one cell and leave one, and fit in half a branch.
    pub(super) fn balanced(&mut self, nesting: u8) -> Vec<Item> {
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

    pub(super) fn number(&mut self) -> u16 {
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
            18 | 19 if !self.asm.revision.has_typed_words() => self.random_bytecode(),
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

    fn plain(&mut self) -> (Op, i32, i32) {
        loop {
            let choice = self.choices.pick(PLAIN);
            if self.asm.has(choice.0) {
                return choice;
            }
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
}
