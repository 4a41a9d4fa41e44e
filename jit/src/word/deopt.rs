//! Deoptimisation: the part of a side exit that is known at compile time. Keeping it in a table keeps the code small.

use std::sync::atomic::AtomicBool;

use forthwith_runtime::cvm::{Binary, Cvm, Stack};

use crate::word::ir::{Position, Reason, Storage};
use crate::word::source::Entry;

pub struct ExitRecord {
    /// The unit that it belongs to.
    pub entry: Entry,
    pub reason: Reason,
    /// `None` if the interpreter has the state already.
    pub state: Option<DeoptState>,
    /// The guest instructions before it that the code has not counted.
    pub uncounted_work: u32,
    /// No recompilation would avoid it.
    pub is_permanent: AtomicBool,
}

impl ExitRecord {
    pub fn new(entry: Entry, reason: Reason, uncounted_work: u32, state: Option<DeoptState>) -> Self {
        let is_permanent = AtomicBool::new(reason == Reason::TooLarge);
        Self { entry, reason, uncounted_work, state, is_permanent }
    }
}

/// How to get the guest's state from the registers that an exit has saved. Positions count from the exit's anchor.
pub struct DeoptState {
    /// Each uses only those before it.
    pub terms: Box<[Term]>,
    pub cells: Box<[(Storage, Operand)]>,
    pub ip: Operand,
    pub position: Position,
    pub pc: Option<u16>,
}

#[derive(Clone, Copy)]
pub enum Term {
    Binary(Binary, [Operand; 2]),
    Select([Operand; 3]),
}

#[derive(Clone, Copy)]
pub enum Operand {
    Constant(u16),
    Saved(u16),
    Term(u16),
}

impl DeoptState {
    /// Completes the guest's state. `pointers` are the stack pointers at the anchor, by [`Stack`].
    pub fn materialise(&self, cvm: &mut Cvm, saved: &[u16], pointers: [u16; 2]) {
        let value = |operand, results: &[u16]| match operand {
            Operand::Constant(number) => number,
            Operand::Saved(index) => saved[usize::from(index)],
            Operand::Term(index) => results[usize::from(index)],
        };
        let mut results = Vec::with_capacity(self.terms.len());
        for &term in &self.terms {
            results.push(match term {
                Term::Binary(function, [a, b]) => function.apply(value(a, &results), value(b, &results)),
                Term::Select([test, a, b]) => value(if value(test, &results) != 0 { a } else { b }, &results),
            });
        }
        let pointer = |stack: Stack, at: Position| pointers[stack as usize].checked_add_signed(at.offset(stack));
        for &(place, operand) in &self.cells {
            match place {
                // A loop may carry cells from below an empty stack, unchanged. They can lie past the end of memory.
                Storage::Top(stack, position) => {
                    pointer(stack, position).inspect(|&address| cvm.set_stacked(address, value(operand, &results)));
                }
                Storage::Flag(flag) => cvm.registers.flags[flag as usize] = value(operand, &results),
                Storage::Memory(..) => unreachable!("variables are stored at once"),
            }
        }
        let registers = &mut cvm.registers;
        (registers.pc, registers.ip) = (self.pc, value(self.ip, &results));
        [registers.sp, registers.rs] =
            Stack::ALL.map(|stack| pointer(stack, self.position).expect("the depth has been checked"));
    }
}
