//! The steps that several instructions share.

use super::Binary::{self, *};
use super::Stack::{self, Data, Return};
use super::{Comparison, Content, Conversion, Division, Exception, Outcome, Service, Shuffle, StackMachine, Width};

pub(super) trait Steps: StackMachine {
    #[inline(always)]
    fn with(&mut self, function: Binary, a: Self::Cell, b: u64) -> Self::Cell {
        let b = self.constant(b);
        self.apply(function, a, b)
    }

    #[inline(always)]
    fn negate(&mut self, a: Self::Cell) -> Self::Cell {
        let zero = self.constant(0);
        self.apply(Subtract, zero, a)
    }

    #[inline(always)]
    fn transfer<const N: usize>(&mut self, from: Stack, to: Stack) -> Result<(), Self::Break> {
        let cells = self.pop::<N>(from)?;
        self.push(to, cells)
    }

    /// Copies a cell to the data stack.
    #[inline(always)]
    fn copy(&mut self, from: Stack, depth: usize) -> Result<(), Self::Break> {
        let cell = self.peek(from, depth)?;
        self.push(Data, [cell])
    }

    #[inline(always)]
    fn push_return_address(&mut self, pc: u32) -> Result<(), Self::Break> {
        let address = self.return_address(pc);
        self.push(Return, [address])
    }

    #[inline(always)]
    fn push_float_of(&mut self, conversion: Conversion, cell: Self::Cell) -> Result<(), Self::Break> {
        let float = self.float_of(conversion, cell);
        self.push_floats([float])
    }

    #[inline(always)]
    fn branch_if(&mut self, is_taken: bool, pc: u32, target: Self::Cell, next: u32) -> Outcome<Self> {
        if is_taken {
            return self.branch_to(pc, target);
        }
        let next = self.constant(next.into());
        self.branch_to(pc, next)
    }

    /// Branches if the cell is nonzero, or else if it is zero.
    #[inline(always)]
    fn branch_on(
        &mut self,
        cell: Self::Cell,
        if_nonzero: bool,
        pc: u32,
        target: Self::Cell,
        next: u32,
    ) -> Outcome<Self> {
        self.fork(
            cell,
            #[inline(always)]
            |m, is_nonzero| m.branch_if(is_nonzero == if_nonzero, pc, target, next),
        )
    }

    /// Whether a step takes the index across the boundary just below the limit. Added to the index's distance from the
    /// limit, a step up then carries, and a step down does not.
    #[inline(always)]
    fn crosses_limit(&mut self, limit: Self::Cell, index: Self::Cell, step: Self::Cell) -> Self::Cell {
        let next = self.apply(Add, index, step);
        let distance = self.apply(Subtract, next, limit);
        let (carries, is_down) = (self.apply(Less, distance, step), self.with(LessSigned, step, 0));
        self.apply(Xor, carries, is_down)
    }

    /// All ones for true, and zero for false.
    #[inline(always)]
    fn flag(&mut self, bit: Self::Cell, is_negated: bool) -> Self::Cell {
        let bit = if is_negated { self.with(Equal, bit, 0) } else { bit };
        self.negate(bit)
    }

    #[inline(always)]
    fn compare(&mut self, comparison: Comparison<Binary>, a: Self::Cell, b: Self::Cell) -> Self::Cell {
        let (a, b) = comparison.order([a, b]);
        let bit = self.apply(comparison.relation, a, b);
        self.flag(bit, comparison.is_negated)
    }

    #[inline(always)]
    fn quotient(&mut self, division: Division, a: Self::Cell, b: Self::Cell) -> Result<Self::Cell, Self::Break> {
        self.fault_if_zero(b, Exception::DivisionByZero)?;
        if division != Division::Unsigned {
            // Only the lowest number over -1 has no quotient. A known divisor folds this test away.
            let (is_lowest, is_minus_one) = (self.with(Equal, a, 1 << 63), self.with(Equal, b, u64::MAX));
            let overflows = self.apply(And, is_lowest, is_minus_one);
            let fits = self.with(Equal, overflows, 0);
            self.fault_if_zero(fits, Exception::OutOfRange)?;
        }
        Ok(self.apply(Quotient(division), a, b))
    }

    /// The remainder that goes with a quotient. It fits a cell, so the low cell of the dividend is enough.
    #[inline(always)]
    fn left_over(&mut self, dividend: Self::Cell, divisor: Self::Cell, quotient: Self::Cell) -> Self::Cell {
        let product = self.apply(Multiply, quotient, divisor);
        self.apply(Subtract, dividend, product)
    }

    #[inline(always)]
    fn store_top(&mut self, width: Width, content: Content) -> Result<(), Self::Break> {
        let [cell, address] = self.pop(Data)?;
        self.store(width, address, cell, content)
    }

    /// A service cannot be undone, so the room for its results is tried first, with dead cells.
    #[inline(always)]
    fn serve_top(&mut self, service: Service) -> Result<(), Self::Break> {
        let ((takes, gives), zero) = (service.signature(), self.constant(0));
        let mut arguments = [zero; Service::MOST_ARGUMENTS];
        for (index, argument) in arguments[..takes].iter_mut().enumerate() {
            *argument = self.peek(Data, takes - 1 - index)?;
        }
        for _ in takes..gives {
            self.push(Data, [zero])?;
        }
        let results = self.serve(service, arguments)?;
        self.discard(Data, takes.max(gives))?;
        for &result in &results[..gives] {
            self.push(Data, [result])?;
        }
        Ok(())
    }
}

impl<M: StackMachine> Steps for M {}

/// A stack that can be shuffled.
pub(super) trait Items<M: StackMachine> {
    type Item: Copy;
    fn pop<const N: usize>(m: &mut M) -> Result<[Self::Item; N], M::Break>;
    fn push<const N: usize>(m: &mut M, items: [Self::Item; N]) -> Result<(), M::Break>;
}

pub(super) struct Cells;
pub(super) struct Floats;

impl<M: StackMachine> Items<M> for Cells {
    type Item = M::Cell;

    #[inline(always)]
    fn pop<const N: usize>(m: &mut M) -> Result<[M::Cell; N], M::Break> {
        m.pop(Data)
    }

    #[inline(always)]
    fn push<const N: usize>(m: &mut M, cells: [M::Cell; N]) -> Result<(), M::Break> {
        m.push(Data, cells)
    }
}

impl<M: StackMachine> Items<M> for Floats {
    type Item = M::Float;

    #[inline(always)]
    fn pop<const N: usize>(m: &mut M) -> Result<[M::Float; N], M::Break> {
        m.pop_floats()
    }

    #[inline(always)]
    fn push<const N: usize>(m: &mut M, floats: [M::Float; N]) -> Result<(), M::Break> {
        m.push_floats(floats)
    }
}

#[inline(always)]
pub(super) fn shuffle<M: StackMachine, S: Items<M>>(m: &mut M, kind: Shuffle) -> Result<(), M::Break> {
    macro_rules! effect {
        ($before:pat => $after:expr) => {{
            let $before = S::pop(m)?;
            S::push(m, $after)
        }};
    }
    match kind {
        Shuffle::Dup => effect!([a] => [a, a]),
        Shuffle::Drop => effect!([_] => []),
        Shuffle::Swap => effect!([a, b] => [b, a]),
        Shuffle::Over => effect!([a, b] => [a, b, a]),
        Shuffle::Rot => effect!([a, b, c] => [b, c, a]),
        Shuffle::RotBack => effect!([a, b, c] => [c, a, b]),
        Shuffle::Nip => effect!([_, b] => [b]),
        Shuffle::Tuck => effect!([a, b] => [b, a, b]),
        Shuffle::DupPair => effect!([a, b] => [a, b, a, b]),
        Shuffle::DropPair => effect!([_, _] => []),
        Shuffle::SwapPairs => effect!([a, b, c, d] => [c, d, a, b]),
        Shuffle::OverPair => effect!([a, b, c, d] => [a, b, c, d, a, b]),
    }
}
