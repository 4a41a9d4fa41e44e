//! Finds the instructions with which the guest's NEXT reads its thread.
//!
//! Pinning those to the IP folds a thread even where one step along it takes no indirect jump, as into a colon word.
//! Not every load through the IP will do, since machine code borrows that register to walk strings. The ones that count
//! fetch a cell that an indirect jump then leads to.

use std::collections::VecDeque;

use forthwith_runtime::Arena;
use forthwith_runtime::cpu::{Reg, Registers};
use rustc_hash::FxHashMap;

use crate::region::place::{Holder, THREAD_REACH};

/// A word's machine code starts at most this far from the word's address.
const CODE_FIELD: u16 = 4;
pub const LARGEST_CELL: u32 = 4;
const MOST_LOADS: usize = 16;

#[derive(Default)]
pub struct Dispatchers {
    holders: FxHashMap<u32, Holder>,
    /// The latest loads since the last step along a thread.
    loads: VecDeque<Load>,
}

struct Load {
    pc: u32,
    address: u32,
    /// Where the address came from.
    holder: Holder,
}

impl Dispatchers {
    #[inline]
    pub fn at(&self, pc: u32) -> Option<Holder> {
        self.holders.get(&pc).copied()
    }

    pub fn forget_loads(&mut self) {
        self.loads.clear();
    }

    /// Notes a load by the instruction at `pc`, which has just run.
    #[inline]
    pub fn note(&mut self, pc: u32, address: u32, ip: u32, registers: &Registers) {
        let holder = if address.abs_diff(ip) < THREAD_REACH {
            Holder::Home
        } else {
            let Some(slot) = registers.file.iter().position(|&value| value == address) else { return };
            Holder::Register(Reg(slot as u8))
        };
        if self.loads.len() == MOST_LOADS {
            self.loads.pop_front();
        }
        self.loads.push_back(Load { pc, address, holder });
    }

    /// To be called after an indirect jump. Tells whether its target came from a dispatcher not known before.
    #[inline]
    pub fn learn(&mut self, pc: u32, ip: u32, arena: &Arena) -> bool {
        // A NEXT that calls a check returns from it between the fetch and the jump, so other jumps leave the loads.
        let Some(&Load { pc, holder, .. }) = self.find(pc, ip, arena) else { return false };
        self.loads.clear();
        let is_new = !self.holders.contains_key(&pc);
        self.holders.entry(pc).or_insert(holder);
        is_new
    }

    /// The load of the first byte of the cell that has led to `pc`.
    fn find(&self, pc: u32, ip: u32, arena: &Arena) -> Option<&Load> {
        let is_fetch = |load: &&Load| ip.wrapping_sub(load.address) < THREAD_REACH && leads_to(pc, load.address, arena);
        let fetch = self.loads.iter().rev().find(is_fetch)?;
        self.loads.iter().find(|load| load.address.wrapping_sub(fetch.address) < LARGEST_CELL)
    }
}

/// The low 16 bits of the cell at an address.
pub fn cell(address: u32, arena: &Arena) -> u16 {
    let byte = |address: u32| arena.bytes().get(address as usize).copied().unwrap_or(0);
    u16::from_le_bytes([byte(address), byte(address + 1)])
}

/// Whether the cell at `address` is a word whose machine code starts at `pc`, in direct or indirect threading.
pub fn leads_to(pc: u32, address: u32, arena: &Arena) -> bool {
    let word = cell(address, arena);
    (pc as u16).wrapping_sub(word) <= CODE_FIELD || cell(word.into(), arena) == pc as u16
}
