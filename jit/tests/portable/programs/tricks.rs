//! Code that changes code, meddles with the stacks, or fails.

use forthwith_runtime::cvm::Op::*;
use forthwith_runtime::cvm::{Layout, Revision};

use super::{DATA, Generator, ROUNDS};
use crate::assembler::Item::{self, Call, Do, Inline, Number};
use crate::assembler::Thread;

impl Generator<'_> {
    /// Runs `items` in some rounds only, so that the code has time to get hot.
    fn sometimes(&mut self, items: &[Item]) -> Vec<Item> {
        let mask = self.choices.pick(&[0, 0x7, 0xff, 0x3ff]);
        vec![Number(ROUNDS), Do(Fetch), Number(mask), Do(And), Do(Not), self.asm.branch_over(BranchIfZero, items)]
    }

    /// Stores into code, at a constant address, a computed one, or one in a known range.
    pub(super) fn patch(&mut self) -> Vec<Item> {
        let (address, [first, second]) = self.choices.pick(&self.patches);
        let content = [Do(Dup), Number(1), Do(And), Number(first ^ second), Do(Multiply), Number(first), Do(Xor)];
        let zero = [Number(0x9000), Do(Fetch), Number(1), Do(And), Do(Add)];
        let hidden = self.choices.pick(&[Vec::new(), [&zero[..2], &zero[4..]].concat(), zero.to_vec()]);
        let word = self.asm.colon(&[&content[..], &[Number(address)], &hidden, &[Do(Store)]].concat());
        self.sometimes(&[Call(word)])
    }

    pub(super) fn return_trick(&mut self) -> Vec<Item> {
        let skip = [Do(FromR), Number(2), Do(Add), Do(ToR)];
        let (inner, skipped) = (self.choices.pick(&self.words), Call(self.words[0]));
        match self.choices.u8(..6) {
            4 => {
                // A computed jump into one of two threads, whose exit then ends the word.
                let threads = [inner, self.words[0]].map(|word| self.asm.colon(&[Call(word)]) + self.asm.body_offset());
                let table = self.asm.place(threads.map(u16::to_le_bytes).as_flattened());
                vec![Call(self.asm.colon(&[Do(Dup), Number(2), Do(And), Number(table), Do(Add), Do(Fetch), Do(ToR)]))]
            }
            5 => {
                // A jump to the address that follows the call, and from there back to the caller.
                let thread = self.asm.colon(&[Call(inner)]) + self.asm.body_offset();
                let jump = self.asm.colon(&[Do(FromR), Do(Fetch), Do(ToR)]);
                vec![Call(self.asm.colon(&[Call(jump), Inline(Thread(thread.to_le_bytes().into()))]))]
            }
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
    pub(super) fn stack_access(&mut self) -> (Vec<Item>, i32, i32) {
        let second = match self.asm.revision {
            Revision::Y2021 | Revision::Y2021Aug => vec![Do(ParameterPointer), Number(2), Do(Add)],
            _ => vec![Number(Layout::PARAMETER_BASE + 4), Do(ParameterDepth), Do(Dup), Do(Add), Do(Subtract)],
        };
        match self.choices.u8(..3) {
            0 => ([&second[..], &[Do(Store)]].concat(), 2, 1),
            1 => (vec![Number(Layout::PARAMETER_BASE - 2), Do(Fetch)], 1, 2),
            _ => ([&second[..], &[Do(Fetch)]].concat(), 2, 3),
        }
    }

    /// Underflow or overflow in mid-loop, division by zero, a wild jump, or bytes that mean anything.
    pub(super) fn reckless(&mut self) -> Vec<Item> {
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
