//! Deoptimisation: the part of a side exit that is known at compile time. Keeping it in a table keeps the code small.

use std::sync::atomic::AtomicBool;

use crate::word::ir::{Binary, CellSize, FloatFunction, Position, Reason, Storage};
use crate::word::source::Entry;

pub struct ExitRecord {
    /// The unit that it belongs to.
    pub entry: Entry,
    pub reason: Reason,
    /// `None` if the interpreter has the state already.
    pub state: Option<DeoptState>,
    /// The guest instructions before it that the code has not counted.
    pub uncounted_work: u32,
    /// The fixed part of [`Exit::uncharged`](crate::word::ir::Exit::uncharged).
    pub uncharged_steps: i64,
    /// No recompilation would avoid it.
    pub is_permanent: AtomicBool,
}

impl ExitRecord {
    pub fn new(
        entry: Entry,
        reason: Reason,
        uncounted_work: u32,
        uncharged_steps: i64,
        state: Option<DeoptState>,
    ) -> Self {
        let is_permanent = AtomicBool::new(matches!(reason, Reason::TooLarge | Reason::Throw));
        Self { entry, reason, uncounted_work, uncharged_steps, state, is_permanent }
    }
}

/// How to get the guest's state from the registers that an exit has saved. Positions count from the exit's anchor.
pub struct DeoptState {
    /// Each uses only those before it.
    pub terms: Box<[Term]>,
    pub cells: Box<[(Storage, Operand)]>,
    pub ip: Operand,
    pub position: Position,
    pub pc: Option<u32>,
    /// The iterations of a counted loop that have not been charged, and the steps of each.
    pub uncharged_iterations: (Operand, i64),
}

#[derive(Clone, Copy)]
pub enum Term {
    Binary(Binary, [Operand; 2]),
    Float(FloatFunction, [Operand; 2]),
    Select([Operand; 3]),
}

#[derive(Clone, Copy)]
pub enum Operand {
    Constant(u64),
    Saved(u16),
    Term(u16),
}

impl DeoptState {
    /// Gives the value of any of its operands. `saved` is in the order of [`Scratch::saved`](super::abi::Scratch).
    #[inline]
    pub fn evaluate<'a>(&self, cell: CellSize, saved: &'a [u64]) -> impl Fn(Operand) -> u64 + 'a {
        let value = move |operand, results: &[u64]| match operand {
            Operand::Constant(number) => number,
            Operand::Saved(index) => saved[saved.len() - 1 - usize::from(index)] & cell.largest(),
            Operand::Term(index) => results[usize::from(index)],
        };
        let mut results = Vec::with_capacity(self.terms.len());
        for &term in &self.terms {
            results.push(match term {
                Term::Binary(function, [a, b]) => cell.apply(function, value(a, &results), value(b, &results)),
                Term::Float(function, [a, b]) => function.apply(value(a, &results), value(b, &results)),
                Term::Select([test, a, b]) => value(if value(test, &results) != 0 { a } else { b }, &results),
            });
        }
        move |operand| value(operand, &results)
    }
}
