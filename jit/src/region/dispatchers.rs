//! Finds the instructions with which the guest's NEXT reads its thread.
//!
//! Pinning those to the IP folds a thread even where one step along it takes no indirect jump, as into a colon word.
//! Not every load through the IP will do, since machine code borrows that register to walk strings. The ones that count
//! fetch a cell that the next indirect jump then leads to.

use std::collections::VecDeque;

use forthwith_runtime::Guest;
use forthwith_runtime::board::Board;
use forthwith_runtime::cpu::{Reg, Registers};
use rustc_hash::FxHashMap;

use super::place::Holder;
use super::target::Target;

/// How far from the IP a guest reads, or moves it, in one step along a thread.
pub(super) const THREAD_REACH: u32 = 8;
/// A word's machine code starts at most this far from the word's address.
const CODE_FIELD: u16 = 4;
const LARGEST_CELL: u32 = 4;
const MOST_LOADS: usize = 16;

#[derive(Default)]
pub(super) struct Dispatchers {
    holders: FxHashMap<u32, Holder>,
    /// The latest loads since the last indirect jump.
    loads: VecDeque<Load>,
}

/// A load, and the state before its instruction.
pub(super) struct Load {
    pub address: u32,
    pub registers: Registers,
    pub ip: u32,
}

impl Dispatchers {
    #[inline]
    pub fn at(&self, pc: u32) -> Option<Holder> {
        self.holders.get(&pc).copied()
    }

    pub fn forget_loads(&mut self) {
        self.loads.clear();
    }

    #[inline]
    pub fn note(&mut self, load: Load) {
        if self.loads.len() == MOST_LOADS {
            self.loads.pop_front();
        }
        self.loads.push_back(load);
    }

    /// To be called after an indirect jump. Tells whether its target came from a dispatcher not known before.
    pub fn learn(&mut self, board: &Board, target: &Target) -> bool {
        let found = self.find(board, target);
        self.loads.clear();
        found.is_some_and(|(pc, holder)| !self.holders.contains_key(&pc) && self.holders.insert(pc, holder).is_none())
    }

    fn find(&self, board: &Board, target: &Target) -> Option<(u32, Holder)> {
        let cell = |address| {
            let mut bytes = [0; 2];
            board.arena().read_all(address, &mut bytes);
            u16::from_le_bytes(bytes)
        };
        let (pc, ip) = (board.registers.pc as u16, target.ip?.read(&board.registers, board.arena()));
        let leads_here = |word: u16| pc.wrapping_sub(word) <= CODE_FIELD || cell(word.into()) == pc;
        let is_fetch = |load: &&Load| ip.wrapping_sub(load.address) < THREAD_REACH && leads_here(cell(load.address));
        let fetch = self.loads.iter().rev().find(is_fetch)?;
        let first = self.loads.iter().find(|load| load.address.wrapping_sub(fetch.address) < LARGEST_CELL)?;
        let holder = if first.address.wrapping_sub(first.ip) < THREAD_REACH {
            Holder::Home
        } else {
            let mut registers = (0..Registers::SLOTS as u8).map(Reg);
            Holder::Register(registers.find(|&register| first.registers[register] == first.address)?)
        };
        Some((first.registers.pc, holder))
    }
}
