//! The part of a side exit that is known at compile time. Keeping it in a table keeps the generated code small.

use std::sync::atomic::{AtomicU32, Ordering};

use forthwith_runtime::cvm::{Binary, Cvm, Stack};

use crate::word::graph::{Place, Position, Reason};
use crate::word::source::Entry;

pub struct ExitRecord {
    /// The unit that it belongs to.
    pub entry: Entry,
    pub reason: Reason,
    /// `None` if the interpreter has the state already.
    pub recipe: Option<Recipe>,
    /// Shared by all VMs, and only approximate.
    times_taken: AtomicU32,
}

/// How to get the guest's state from the registers that an exit has saved. Positions count from the exit's anchor.
pub struct Recipe {
    /// Each uses only those before it.
    pub terms: Box<[Term]>,
    pub cells: Box<[(Place, Operand)]>,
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

impl ExitRecord {
    pub fn new(entry: Entry, reason: Reason, recipe: Option<Recipe>) -> Self {
        Self { entry, reason, recipe, times_taken: AtomicU32::new(0) }
    }

    /// Returns how often it has been taken, with this time.
    pub fn count(&self) -> u32 {
        let times = self.times_taken.load(Ordering::Relaxed).saturating_add(1);
        self.times_taken.store(times, Ordering::Relaxed);
        times
    }

    pub fn reset_count(&self) {
        self.times_taken.store(0, Ordering::Relaxed);
    }
}

impl Recipe {
    /// Completes the guest's state. `pointers` are the stack pointers at the anchor, by [`Stack`].
    pub fn restore(&self, cvm: &mut Cvm, saved: &[u16], pointers: [u16; 2]) {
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
                Place::Top(stack, position) => {
                    pointer(stack, position).inspect(|&address| cvm.set_stacked(address, value(operand, &results)));
                }
                Place::Flag(flag) => cvm.registers.flags[flag as usize] = value(operand, &results),
                Place::Memory(..) => unreachable!("variables are stored at once"),
            }
        }
        let registers = &mut cvm.registers;
        (registers.pc, registers.ip) = (self.pc, value(self.ip, &results));
        [registers.sp, registers.rs] =
            Stack::ALL.map(|stack| pointer(stack, self.position).expect("the depth has been checked"));
    }
}
