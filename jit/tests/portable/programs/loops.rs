//! Loops and recursion, in the shapes that the compiler bounds, unrolls and inlines.

use forthwith_runtime::cvm::Op::*;

use super::{BUFFER, DATA, Generator, RECURSIONS, ROUNDS};
use crate::assembler::Item::{self, Call, Do, Number};
use crate::assembler::Word;

impl Generator<'_> {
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
    pub(super) fn indexed_loop(&mut self) -> Vec<Item> {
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
    pub(super) fn tested_index(&mut self) -> Vec<Item> {
        let less = self.less();
        let (access, limit) = (self.indexed_access(), Number(self.choices.pick(&[1, 9, 0x8000])));
        let (operands, choice) = match self.choices.bool() {
            true => ([Do(Dup), limit], self.asm.if_else(&access, &[Do(Add)])),
            false => ([limit, Do(Over)], self.asm.if_else(&[Do(Add)], &access)),
        };
        [&[Number(self.choices.pick(&[0xf, 0x800f])), Do(And)], &operands[..], &less, &[choice]].concat()
    }

    /// Loops that share a tested index. For some of them the test always passes, and for others it never does.
    pub(super) fn contradictory_word(&mut self) -> Word {
        let (less, access) = (self.less(), self.indexed_access());
        let (limit, choice) = (Number(self.choices.pick(&[0, 1, 9])), self.asm.if_else(&access, &[Do(Add)]));
        let tested = self.asm.colon(&[&[Do(Dup), limit], &less[..], &[choice]].concat());
        let loops = [0, self.choices.pick(&[9, 100, 0xfff0])].map(|start| {
            let step = [Do(Dup), Do(ToR), Call(tested), Do(FromR), Number(1), Do(Add)];
            let has_ended = [Do(Dup), Number(start + 3), Do(Subtract), Do(Not)];
            [Number(start), self.asm.branch_back(&[&step[..], &has_ended].concat(), BranchIfZero), Do(Drop)]
        });
        self.asm.colon(loops.as_flattened())
    }

    /// A loop that fills or copies, up or down, by bytes or cells. It may overlap itself, wrap, or meet code, variables
    /// or the stacks, and may keep its pointer in a variable.
    pub(super) fn block_move_word(&mut self) -> Word {
        let (fetch, store, width) = self.choices.pick(&[(Fetch, Store, 2), (FetchByte, StoreByte, 1)]);
        let stride = self.choices.pick(&[width, width, u16::wrapping_neg(width), 3]);
        let target = self.choices.pick(&[BUFFER, BUFFER, BUFFER, DATA - 120, ROUNDS + 300]);
        let distance = self.choices.pick(&[1, 2, 0xffff, 0xfffe, 0x200, 0xfe00, 0xfe80 - target, 0xffc0 - target]);
        let source = match self.choices.bool() {
            true => vec![Do(Dup), Number(distance), Do(Add), Do(fetch)],
            false => vec![Do(Over)],
        };
        let variable = Number(self.choices.pick(&[DATA + 4, BUFFER + 20]));
        let mut body = [&source[..], &[Do(Over), Do(store), Number(stride), Do(Add)]].concat();
        body.extend(self.choices.bool().then_some([Do(Dup), variable, Do(Store)]).into_iter().flatten());
        let repeated = self.asm.times(self.choices.pick(&[1, 49, 50, 90]), &body);
        let start = [Do(Dup), Number(3), Do(And), Number(target), Do(Add)];
        self.asm.colon(&[&start[..], &[repeated, Number(BUFFER + 7), Do(Fetch), Do(Xor), Do(Xor)]].concat())
    }

    /// Calls itself twice on a quarter of its runs.
    pub(super) fn recursive_word(&mut self) -> Word {
        let [before, between] = [self.balanced(0), self.balanced(0)];
        self.asm.recursive(|asm, itself| {
            let count = [Number(RECURSIONS), Do(Fetch), Number(1), Do(Add), Do(Dup), Number(RECURSIONS), Do(Store)];
            let calls = asm.branch_over(BranchIfZero, &[&[Call(itself)], &between[..], &[Call(itself)]].concat());
            [&before[..], &count, &[Number(3), Do(And), Do(Not), calls]].concat()
        })
    }

    /// Recursion whose base case returns at once, and may or may not have an effect.
    pub(super) fn tree_word(&mut self) -> Word {
        let leaf = if self.choices.bool() { self.balanced(0) } else { Vec::new() };
        let less = self.less();
        let tree = self.asm.recursive(|asm, itself| {
            let base = asm.branch_over(BranchIfZero, &[&leaf[..], &[Do(Exit)]].concat());
            let call = |back| [Number(back), Do(Subtract), Call(itself)];
            [&[Do(Dup), Number(2)], &less[..], &[base, Do(Dup)], &call(1), &[Do(Swap)], &call(2), &[Do(Add)]].concat()
        });
        self.asm.colon(&[Do(Dup), Number(self.choices.pick(&[3, 5])), Do(And), Call(tree), Do(Xor)])
    }

    /// A loop that is long enough to be unrolled, with a pointer on the return stack beside its counter. It is tested
    /// at either end, may leave early, and has its counter, pointer and carry used afterwards.
    pub(super) fn array_word(&mut self) -> Word {
        let (step, rounds) = (self.choices.pick(&[1, 1, 0xffff, 0xffff, 2, 3]), self.choices.u16(2..20));
        let end = self.choices.pick(&[0, 2, 24, 0x8000]);
        let start = u16::wrapping_sub(end, rounds.wrapping_mul(step));
        let hidden = [Number(0x9000), Do(Fetch), Do(Add)];
        let [start, limit] = [start, end].map(|n| [&[Number(n)], &hidden[..3 * self.choices.usize(..2)]].concat());
        let comparison = if step <= 3 && end > 2 && self.choices.bool() { self.less() } else { vec![Do(Subtract)] };
        let goes_on = [&[Do(Dup)], &limit[..], &comparison].concat();

        let access = self.indexed_access();
        let by_counter = self.asm.colon(&[&[Do(Swap), Do(Over)], &access[..], &[Do(Swap)]].concat());
        let by_pointer = self.asm.colon(&[Do(self.choices.pick(&[Fetch, FetchByte])), Do(Rot), Do(Xor), Do(Swap)]);
        let stride = Number(self.choices.pick(&[1, 2, 0xffff, 0x4001]));
        let advance = [Do(FromR), stride, Do(Add), Do(ToR), Number(step), Do(Add)];
        let mut work = vec![Call(by_counter), Do(FirstOfR), Call(by_pointer)];
        work.drain(self.choices.pick(&[0..0, 0..1, 1..3]));

        let is_tested_first = self.choices.bool();
        let mut rest = advance.to_vec();
        if !is_tested_first {
            rest.extend([&goes_on[..], &[Do(Not)]].concat());
        }
        if self.choices.bool() {
            rest = vec![Do(Over), Number(self.choices.pick(&[0x1f, 0x303])), Do(And), self.asm.while_nonzero(&rest)];
        }
        work.extend(rest);
        let repeated = match is_tested_first {
            true => {
                let body = self.asm.while_nonzero(&work);
                self.asm.branch_back(&[&goes_on[..], &[body]].concat(), Branch)
            }
            false => self.asm.branch_back(&work, BranchIfZero),
        };
        let pointer = Number(self.choices.pick(&[DATA, DATA + 24, 4, 0xfef0]));
        let carry = if self.asm.has(PushCarry) { vec![Do(PushCarry), Do(Xor)] } else { Vec::new() };
        let after = [Do(Xor), Do(FromR), Do(Xor)];
        self.asm.colon(&[&[pointer, Do(ToR)], &start[..], &[repeated], &carry, &after].concat())
    }

    fn less(&self) -> Vec<Item> {
        if self.asm.has(Less) { vec![Do(Less)] } else { vec![Do(Subtract), Do(ReplaceWithCarry)] }
    }
}
